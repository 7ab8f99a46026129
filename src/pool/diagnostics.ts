import { runDetached } from '../base/async-context.js';
import { notify } from '../base/notify.js';
import { tracePool } from '../base/trace.js';
import { type TypedChannel, typedChannel } from '../base/typed-channel.js';
import type { ConnectionPool } from './connection-pool.js';
import type { ConnectionPoolOptions, PoolableConnection } from './connection-pool-options.js';

interface ConnectionMessage {
  readonly pool: ConnectionPool<PoolableConnection>;
  readonly connection: PoolableConnection;
}

/** The message of each `diagnostics_channel` that connection pools publish on, outside any request's async context. */
export interface PoolChannels {
  'pierhead:pool:connection:create': ConnectionMessage;
  'pierhead:pool:connection:acquire': ConnectionMessage;
  'pierhead:pool:connection:release': ConnectionMessage;
  'pierhead:pool:connection:remove': ConnectionMessage;
  /** An acquisition has to wait. */
  'pierhead:pool:queue': { readonly pool: ConnectionPool<PoolableConnection> };
}

const named = <Name extends keyof PoolChannels>(name: Name): TypedChannel<PoolChannels[Name]> => typedChannel(name);

const CHANNELS = {
  onCreated: named('pierhead:pool:connection:create'),
  onAcquired: named('pierhead:pool:connection:acquire'),
  onReleased: named('pierhead:pool:connection:release'),
  onRemoved: named('pierhead:pool:connection:remove'),
};
const queue = named('pierhead:pool:queue');

/** Tells a pool's listeners and subscribers. One caller's release is another's acquisition, so it tells them detached. */
export class PoolEvents<Connection extends PoolableConnection> {
  readonly #pool: ConnectionPool<PoolableConnection>;
  readonly #listeners: ConnectionPoolOptions<Connection>;

  constructor(pool: ConnectionPool<Connection>, listeners: ConnectionPoolOptions<Connection>) {
    this.#pool = pool as unknown as ConnectionPool<PoolableConnection>;
    this.#listeners = listeners;
  }

  onQueued(): void {
    tracePool?.(`pool queued a request, ${this.#pool.describeCounts()}`);
    if (queue.hasSubscribers) runDetached(() => queue.publish({ pool: this.#pool }));
  }

  onCreated(connection: Connection): void {
    tracePool?.(this.#describe('added', connection));
    this.#emit('onCreated', connection);
  }

  onAcquired(connection: Connection): void {
    tracePool?.(this.#describe('lent', connection));
    if (this.#listeners.onAcquired || CHANNELS.onAcquired.hasSubscribers) this.#emit('onAcquired', connection);
  }

  onReleased(connection: Connection): void {
    tracePool?.(this.#describe('got back', connection));
    if (this.#listeners.onReleased || CHANNELS.onReleased.hasSubscribers) this.#emit('onReleased', connection);
  }

  onRemoved(connection: Connection): void {
    tracePool?.(this.#describe('removed', connection));
    this.#emit('onRemoved', connection);
  }

  #describe(event: string, connection: Connection): string {
    const { id = '' } = connection as { id?: unknown };
    return `pool ${event} ${`connection ${id}`.trim()}, ${this.#pool.describeCounts()}`;
  }

  #emit(name: keyof typeof CHANNELS, connection: Connection): void {
    runDetached(() => {
      if (CHANNELS[name].hasSubscribers) CHANNELS[name].publish({ pool: this.#pool, connection });
      notify(this.#listeners, name, connection);
    });
  }
}
