import { LinkedList } from '../../base/linked-list.js';
import type { EndPoint } from '../../io/end-point.js';
import type { ServerConfig } from '../config.js';
import type { ConnectionOwner, ServerConnection } from './server-connection.js';
import type { TakeBack } from './tcp/socket-source.js';

/** The open connections of one connector. */
export class ConnectionSet implements ConnectionOwner, Iterable<ServerConnection> {
  readonly config: ServerConfig;
  keepsAlive = true;
  isDraining = false;
  drainIdleTimeout: number | undefined;
  /** Not a `Set`, whose old tables keep short-lived connections from being collected young. */
  readonly #connections = new LinkedList<ServerConnection>();
  /** During a drain, those that have sent nothing yet. */
  readonly #silent = new Set<ServerConnection>();
  readonly #getTakeBack: (() => TakeBack | undefined) | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(config: ServerConfig, getTakeBack?: () => TakeBack | undefined) {
    this.config = config;
    this.#getTakeBack = getTakeBack;
  }

  get takeBack(): TakeBack | undefined {
    return this.#getTakeBack?.();
  }

  get size(): number {
    return this.#connections.size;
  }

  [Symbol.iterator](): Iterator<ServerConnection> {
    return this.#connections.toArray().values();
  }

  add(connection: ServerConnection): void {
    this.#connections.push(connection.link);
    // It is still being constructed.
    if (this.isDraining) queueMicrotask(() => this.#shutDown(connection));
  }

  remove(connection: ServerConnection): void {
    this.#connections.remove(connection.link);
    if (this.isDraining) this.#silent.delete(connection);
    if (this.size === 0) this.#onEmpty?.();
  }

  onAccepted(connection: ServerConnection, endPoint: EndPoint): void {
    connection.link.endPoint = endPoint;
    if (this.isDraining) this.#expectInput(connection);
  }

  /**
   * Asks each connection to finish, and resolves when none is left. Until `grace` resolves, new ones may still
   * come, and one that has sent nothing may still send a request.
   */
  async drain(grace: Promise<unknown>): Promise<void> {
    this.keepsAlive = false;
    this.isDraining = true;
    for (const connection of this) {
      this.#expectInput(connection);
      this.#shutDown(connection);
    }
    await grace;
    const silent = [...this.#silent];
    this.#silent.clear();
    for (const connection of silent) this.#shutDown(connection);
    while (this.size > 0) {
      await new Promise<void>((resolve) => {
        this.#onEmpty = resolve;
      });
    }
    this.#onEmpty = undefined;
    this.isDraining = false;
    this.keepsAlive = true;
  }

  close(error: Error): void {
    for (const connection of this) connection.close(error);
  }

  /** Keeps a drain from closing `connection` as idle before its first bytes have come. */
  #expectInput(connection: ServerConnection): void {
    const { endPoint, isLinked } = connection.link;
    if (!isLinked || !endPoint || endPoint.input.hasReceived || this.takeBack) return;
    this.#silent.add(connection);
    endPoint.socket.once('data', () => {
      if (this.#silent.delete(connection) && this.isDraining) this.#shutDown(connection);
    });
  }

  #shutDown(connection: ServerConnection): void {
    if (connection.link.isLinked && !this.#silent.has(connection)) connection.shutdown();
  }
}
