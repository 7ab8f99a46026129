import { type Dumpable, dumpTree } from '../../base/dump.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { continuesLogin, logsInConnection } from '../../http/connection-login.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import type { ConnectionBudget } from '../../pool/connection-budget.js';
import { ConnectionPool } from '../../pool/connection-pool.js';
import type { ConnectionFactory, ConnectionPoolOptions } from '../../pool/connection-pool-options.js';
import type { Endpoint } from '../../pool/endpoint.js';
import type { Settings } from '../client-options.js';
import { type ClientRequest, offersUpgrade } from '../request/client-request.js';
import type { Origin } from '../request/origin.js';
import type { ClientConnection } from '../transport/client-connection.js';
import type { DialProgress, Forwarding } from '../transport/transport.js';
import { Addresses } from '../upstreams/addresses.js';
import type { Member } from '../upstreams/member.js';
import { OriginDialer, type Purpose } from './origin-dialer.js';
import { isEmptyPool, PrivatePools } from './private-pools.js';

type ClientPool = ConnectionPool<ClientConnection>;

/**
 * One origin of a client, with its pool.
 *
 * @example
 * for (const { origin, pool } of client.destinations) console.log(origin.href, pool.activeCount, pool.queuedCount);
 */
export class Destination implements Dumpable {
  readonly origin: Origin;
  /** Where its connections lead, if the origin has `upstreams`. Each endpoint has a destination of its own. */
  readonly endpoint: Endpoint | undefined;
  /** @internal */
  readonly addresses = new Addresses((address) => this.retireConnections(address));
  readonly pool: ConnectionPool<ClientConnection>;
  /** @internal Whether the user has asked for it by name, and so may have changed its pool. */
  isPinned = false;
  readonly #settings: Settings;
  readonly #dialer: OriginDialer;
  readonly #forwarding: Forwarding | undefined;
  readonly #budget: ConnectionBudget | undefined;
  readonly #privatePools: PrivatePools;
  #fallbackPool: ClientPool | undefined;
  /** For requests that log in a connection and name no user. A connection stays in it only between two steps of a login. */
  #loginPool: ClientPool | undefined;

  /** @internal */
  constructor(origin: Origin, settings: Settings, budget: ConnectionBudget | undefined, endpoint?: Member) {
    this.endpoint = endpoint;
    this.origin = origin;
    this.#settings = settings;
    this.#budget = budget;
    this.#dialer = new OriginDialer(origin, settings, this.addresses, endpoint);
    this.#forwarding = this.#dialer.preferred.forwarding;
    this.#privatePools = new PrivatePools(settings.maxPrivateConnections, (options) =>
      this.#createPrivatePool(options),
    );
    this.pool = this.#createPool('shared', settings.pool);
  }

  /** @internal */
  get settings(): Settings {
    return this.#settings;
  }

  /** @internal */
  get isEmpty(): boolean {
    return this.#pools().every(isEmptyPool);
  }

  /**
   * @internal Where `request` is to queue, at once. Throws if it needs a private connection and none can be had.
   * @param isUnsupported Whether a connection has turned it away for its protocol, and `hasFallback` is true.
   */
  poolFor(request: ClientRequest, isUnsupported: boolean): ClientPool {
    if (isUnsupported || (this.#forwarding && offersUpgrade(request))) {
      this.#fallbackPool ??= this.#createPool('fallback', this.#settings.pool);
      return this.#fallbackPool;
    }
    const { privateConnection } = request.options;
    if (privateConnection) return this.#privatePools.poolOf(privateConnection);
    if (!this.#settings.logsInConnections && !logsInConnection(request.headers)) return this.pool;
    this.#loginPool ??= this.#createPrivatePool({ maxMultiplex: 1 });
    return this.#loginPool;
  }

  /** @internal Whether there is a protocol for what the connections of `pool` cannot carry. */
  hasFallback(pool: ClientPool): boolean {
    return pool === this.pool && this.#dialer.fallback !== undefined;
  }

  /** @internal */
  forwardingOf(pool: ClientPool): Forwarding | undefined {
    return pool === this.#fallbackPool ? undefined : this.#forwarding;
  }

  /** @internal What a request waits for while `pool` opens a connection. */
  dialPhaseOf(pool: ClientPool): DialProgress['phase'] {
    return this.#dialer.phaseOf(pool);
  }

  /** @internal For a request that may have logged `connection` in. No other user's request may have that afterwards. */
  onLoginAnswered(pool: ClientPool, connection: ClientConnection, status: number): void {
    const isShared = pool === this.pool || pool === this.#fallbackPool;
    if (isShared || (pool === this.#loginPool && !continuesLogin(status))) pool.retire(connection);
  }

  /** @internal */
  onResponse(connection: ClientConnection, head: ResponseMetaData): void {
    if (!this.#dialer.learn(connection, head)) return;
    const outdated = this.pool.connections.filter(({ protocol }) => protocol === connection.protocol);
    for (const each of outdated) this.pool.retire(each);
  }

  /** @internal Each closes when its requests have ended. Those of one `address` only, except the ones that hold a login. */
  retireConnections(address?: string): void {
    const pools = address === undefined ? this.#pools() : [this.pool, this.#fallbackPool ?? []].flat();
    for (const pool of pools) {
      for (const each of pool.connections)
        if (address === undefined || each.remoteAddress === address) pool.retire(each);
    }
  }

  dump(): string {
    const label = this.endpoint ? `${this.origin.href} -> ${this.endpoint.id}` : this.origin.href;
    return dumpTree(label, [...this.#pools(), ...this.addresses.describe()]);
  }

  /** @internal */
  async close(): Promise<void> {
    await Promise.all([this.#privatePools.close(), ...this.#pools().map((pool) => pool.close())]);
  }

  #pools(): ClientPool[] {
    return [this.pool, this.#fallbackPool ?? [], this.#loginPool ?? [], this.#privatePools.pools].flat();
  }

  /** The user's strategy and spreading would part the steps of a login, so only the limits apply. */
  #createPrivatePool(options: ConnectionPoolOptions<ClientConnection>): ClientPool {
    const { maxConnections, maxQueued } = typeof this.#settings.pool === 'object' ? this.#settings.pool : {};
    return this.#createPool('private', { maxConnections, maxQueued, ...options });
  }

  #createPool(purpose: Purpose, choice: Settings['pool']): ClientPool {
    const mayMultiplex = purpose === 'shared' && this.#dialer.preferred.mayMultiplex;
    const factory: ConnectionFactory<ClientConnection> = {
      connect: (signal) => this.#dialer.connect(purpose, pool, signal),
      expectedMultiplex: mayMultiplex ? Number.POSITIVE_INFINITY : 1,
      budget: this.#budget,
    };
    const pool = typeof choice === 'function' ? choice(factory, this.origin) : new ConnectionPool(factory, choice);
    if (pool instanceof ConnectionPool) return pool;
    throw new InvalidArgumentError('The pool function of HttpClient must return a new ConnectionPool');
  }
}
