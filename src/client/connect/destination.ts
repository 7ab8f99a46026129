import { type Dumpable, dumpTree } from '../../base/dump.js';
import { InvalidArgumentError } from '../../base/errors.js';
import type { ConnectionBudget } from '../../pool/connection-budget.js';
import { ConnectionPool } from '../../pool/connection-pool.js';
import type { ConnectionFactory } from '../../pool/connection-pool-options.js';
import type { ClientProtocol, Settings } from '../client-options.js';
import type { Exchange } from '../exchange/exchange.js';
import type { Origin } from '../request/origin.js';
import type { ClientConnection } from '../transport/client-connection.js';
import { Connector } from './connector.js';
import type { Route } from './route.js';

/**
 * One origin of a client, with its pool.
 *
 * @example
 * for (const { origin, pool } of client.destinations) console.log(origin.href, pool.activeCount, pool.queuedCount);
 */
export class Destination implements Dumpable {
  readonly origin: Origin;
  readonly pool: ConnectionPool<ClientConnection>;
  /** @internal */
  readonly settings: Settings;
  /** @internal */
  readonly forwarding: Route['forwarding'];
  /** @internal */
  readonly onExchangeEnd: (exchange: Exchange) => void;
  /** @internal Whether the user has asked for it by name, and so may have changed its pool. */
  isPinned = false;
  readonly #connector: Connector;
  readonly #budget: ConnectionBudget | undefined;
  #http1Pool: ConnectionPool<ClientConnection> | undefined;

  /** @internal */
  constructor(
    origin: Origin,
    settings: Settings,
    budget: ConnectionBudget | undefined,
    onExchangeEnd: (exchange: Exchange) => void,
  ) {
    this.origin = origin;
    this.settings = settings;
    this.onExchangeEnd = onExchangeEnd;
    this.#budget = budget;
    this.#connector = new Connector(origin, settings);
    this.forwarding = this.#connector.route.forwarding;
    this.pool = this.#createPool(this.#connector, this.#connector.protocols);
  }

  /** @internal */
  get speaksHttp1(): boolean {
    return this.#connector.protocols.includes('http/1.1');
  }

  /** @internal For upgrades, where the origin speaks HTTP/2 but has no extended CONNECT, or is behind a forwarding proxy. */
  get http1Pool(): ConnectionPool<ClientConnection> {
    this.#http1Pool ??= this.#createPool(
      this.forwarding ? new Connector(this.origin, this.settings, true) : this.#connector,
      ['http/1.1'],
    );
    return this.#http1Pool;
  }

  /** @internal */
  get isEmpty(): boolean {
    return this.#pools.every((pool) => pool.connections.length + pool.pendingCount + pool.queuedCount === 0);
  }

  dump(): string {
    return dumpTree(this.origin.href, this.#pools);
  }

  /** @internal */
  async close(): Promise<void> {
    await Promise.all(this.#pools.map((pool) => pool.close()));
  }

  get #pools(): ConnectionPool<ClientConnection>[] {
    return this.#http1Pool ? [this.pool, this.#http1Pool] : [this.pool];
  }

  #createPool(connector: Connector, protocols: readonly ClientProtocol[]): ConnectionPool<ClientConnection> {
    const choice = this.settings.pool;
    const mayMultiplex = protocols.includes('h2') || protocols[0] === 'h2c';
    const factory: ConnectionFactory<ClientConnection> = {
      connect: (signal) => connector.connect(protocols, pool, signal),
      expectedMultiplex: mayMultiplex ? Number.POSITIVE_INFINITY : 1,
      budget: this.#budget,
    };
    const pool = typeof choice === 'function' ? choice(factory, this.origin) : new ConnectionPool(factory, choice);
    if (pool instanceof ConnectionPool) return pool;
    throw new InvalidArgumentError('The pool function of HttpClient must return a new ConnectionPool');
  }
}
