import { unwatch, watch } from '../../base/abort-watch.js';
import { ignorable } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import type { ConnectionPool } from '../../pool/connection-pool.js';
import type { ConnectionPoolOptions } from '../../pool/connection-pool-options.js';
import type { ClientConnection } from '../transport/client-connection.js';

type ClientPool = ConnectionPool<ClientConnection>;
type CreatePool = (options: ConnectionPoolOptions<ClientConnection>) => ClientPool;

/** How long one response may keep its user's other requests waiting, before they get another connection. */
const MAX_BLOCKING_TIME = 1000;

export function isEmptyPool(pool: ClientPool): boolean {
  return pool.connections.length + pool.pendingCount + pool.queuedCount === 0;
}

/** The connections to one origin that each belong to one user, by the signal of the option `privateConnection`. */
export class PrivatePools {
  readonly #createPool: CreatePool;
  readonly #max: number;
  /** The longest unused first. */
  readonly #byUser = new Map<AbortSignal, UserPool>();
  /** The sum of their `maxConnections`. */
  #reserved = 0;

  constructor(max: number, createPool: CreatePool) {
    this.#max = max;
    this.#createPool = createPool;
  }

  get pools(): ClientPool[] {
    return [...this.#byUser.values()].map(({ pool }) => pool);
  }

  /** The caller must queue in it at once, because a pool with no work may be closed to make room. */
  poolOf(signal: AbortSignal): ClientPool {
    const user = this.#byUser.get(signal) ?? this.#add(signal);
    this.#byUser.delete(signal);
    this.#byUser.set(signal, user);
    if (!user.blocking.isScheduled) user.blocking.schedule(MAX_BLOCKING_TIME);
    return user.pool;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#byUser.values()].map((user) => this.#remove(user)));
  }

  #add(signal: AbortSignal): UserPool {
    if (!this.#reserve(undefined)) {
      const message = `All ${this.#max} private connections are in use. Raise maxPrivateConnections.`;
      throw new PierheadError('ERR_QUEUE_FULL', message);
    }
    const removeIfEmpty = (): void => void (isEmptyPool(pool) && ignorable(this.#remove(user)));
    const blocking = new Timeout({ onTimeout: () => this.#grow(user) });
    const pool = this.#createPool({
      maxConnections: 1,
      onAcquired: () => blocking.schedule(MAX_BLOCKING_TIME),
      onRemoved: removeIfEmpty,
    });
    /** Each connection closes after the request that it has, or gets. */
    const abort = (): void => {
      pool.maxUsageCount = 1;
    };
    const user: UserPool = { signal, pool, blocking, abort };
    if (signal.aborted) abort();
    else watch(signal, user);
    return user;
  }

  #grow(user: UserPool): void {
    const { pool } = user;
    if (isEmptyPool(pool)) ignorable(this.#remove(user));
    if (pool.queuedCount + pool.pendingCount === 0) return;
    user.blocking.schedule(MAX_BLOCKING_TIME);
    if (pool.pendingCount === 0 && pool.activeCount === pool.maxConnections && this.#reserve(user))
      pool.maxConnections++;
  }

  /** Takes one place, if need be from the user who has been idle longest. That user must then log in again. */
  #reserve(asker: UserPool | undefined): boolean {
    for (const user of this.#byUser.values()) {
      if (this.#reserved < this.#max) break;
      const { activeCount, pendingCount, queuedCount } = user.pool;
      if (user !== asker && activeCount + pendingCount + queuedCount === 0) ignorable(this.#remove(user));
    }
    if (this.#reserved >= this.#max) return false;
    this.#reserved++;
    return true;
  }

  async #remove(user: UserPool): Promise<void> {
    if (this.#byUser.get(user.signal) !== user) return;
    this.#byUser.delete(user.signal);
    this.#reserved -= user.pool.maxConnections;
    user.blocking.cancel();
    unwatch(user.signal, user);
    await user.pool.close();
  }
}

interface UserPool {
  readonly signal: AbortSignal;
  readonly pool: ClientPool;
  /** Expires when no request has got a connection for `MAX_BLOCKING_TIME`. */
  readonly blocking: Timeout;
  abort(): void;
}
