import { type Dumpable, dumpTree } from '../../base/dump.js';
import { InvalidArgumentError } from '../../base/errors.js';
import type { ConnectionBudget } from '../../pool/connection-budget.js';
import { ConnectionPool } from '../../pool/connection-pool.js';
import type { ConnectionFactory } from '../../pool/connection-pool-options.js';
import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import type { ClientConnection } from '../transport/client-connection.js';
import { possibleTransports } from '../transport/protocols.js';
import type { Transport } from '../transport/transport.js';
import { Connector } from './connector.js';
import type { Route, RouteFactory } from './route.js';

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
  readonly forwarding: Route['forwarding'];
  /** @internal Whether the user has asked for it by name, and so may have changed its pool. */
  isPinned = false;
  readonly #settings: Settings;
  readonly #connector: Connector;
  readonly #budget: ConnectionBudget | undefined;
  #fallbackPool: ConnectionPool<ClientConnection> | undefined;

  /** @internal */
  constructor(origin: Origin, settings: Settings, budget: ConnectionBudget | undefined, routeTo?: RouteFactory) {
    this.origin = origin;
    this.#settings = settings;
    this.#budget = budget;
    this.#connector = new Connector(origin, settings, false, routeTo);
    this.forwarding = this.#connector.route.forwarding;
    this.pool = this.#createPool(this.#connector, this.#connector.transports);
  }

  /** @internal */
  get settings(): Settings {
    return this.#settings;
  }

  /** @internal Whether one of its transports carries connection-specific fields. */
  get hasFallback(): boolean {
    return this.#fallbackTransports().length > 0;
  }

  /**
   * @internal For the requests that `pool` cannot carry: those that its transport does not support, and upgrades
   * behind a forwarding proxy, which need a tunnel.
   */
  get fallbackPool(): ConnectionPool<ClientConnection> {
    this.#fallbackPool ??= this.#createPool(
      this.forwarding ? new Connector(this.origin, this.#settings, true) : this.#connector,
      this.#fallbackTransports(),
    );
    return this.#fallbackPool;
  }

  /** @internal */
  get isEmpty(): boolean {
    return this.#pools().every((pool) => pool.connections.length + pool.pendingCount + pool.queuedCount === 0);
  }

  dump(): string {
    return dumpTree(this.origin.href, this.#pools());
  }

  /** @internal */
  async close(): Promise<void> {
    await Promise.all(this.#pools().map((pool) => pool.close()));
  }

  #fallbackTransports(): Transport[] {
    return this.#connector.transports.filter(({ carriesConnectionFields }) => carriesConnectionFields);
  }

  #pools(): ConnectionPool<ClientConnection>[] {
    return this.#fallbackPool ? [this.pool, this.#fallbackPool] : [this.pool];
  }

  #createPool(connector: Connector, transports: readonly Transport[]): ConnectionPool<ClientConnection> {
    const choice = this.#settings.pool;
    const mayMultiplex = possibleTransports(this.origin, transports).some(({ multiplexes }) => multiplexes);
    const factory: ConnectionFactory<ClientConnection> = {
      connect: (signal) => connector.connect(transports, pool, signal),
      expectedMultiplex: mayMultiplex ? Number.POSITIVE_INFINITY : 1,
      budget: this.#budget,
    };
    const pool = typeof choice === 'function' ? choice(factory, this.origin) : new ConnectionPool(factory, choice);
    if (pool instanceof ConnectionPool) return pool;
    throw new InvalidArgumentError('The pool function of HttpClient must return a new ConnectionPool');
  }
}
