import type { Socket } from 'node:net';
import type { ServerConfig } from '../config.js';
import type { ConnectionOwner, ServerConnection } from '../transport/server-connection.js';

/** The open connections of one connector. */
export class ConnectionSet implements ConnectionOwner, Iterable<ServerConnection> {
  readonly config: ServerConfig;
  keepsAlive = true;
  isDraining = false;
  readonly #connections = new Set<ServerConnection>();
  /** Those that have sent nothing yet. */
  readonly #silent = new Set<ServerConnection>();
  #onEmpty: (() => void) | undefined;

  constructor(config: ServerConfig) {
    this.config = config;
  }

  get size(): number {
    return this.#connections.size;
  }

  [Symbol.iterator](): Iterator<ServerConnection> {
    return this.#connections.values();
  }

  add(connection: ServerConnection): void {
    this.#connections.add(connection);
    // It is still being constructed.
    if (this.isDraining) queueMicrotask(() => this.#shutDown(connection));
  }

  remove(connection: ServerConnection): void {
    this.#connections.delete(connection);
    this.#silent.delete(connection);
    if (this.size === 0) this.#onEmpty?.();
  }

  /** Keeps `drain` from closing `connection` as idle before the first bytes of `socket` have come. */
  expectInput(connection: ServerConnection, socket: Socket): void {
    this.#silent.add(connection);
    socket.once('data', () => {
      if (this.#silent.delete(connection) && this.isDraining) this.#shutDown(connection);
    });
  }

  /**
   * Asks each connection to finish, and resolves when none is left. Until `grace` resolves, new ones may still
   * come, and one that has sent nothing may still send a request.
   */
  async drain(grace: Promise<unknown>): Promise<void> {
    this.keepsAlive = false;
    this.isDraining = true;
    for (const connection of [...this]) this.#shutDown(connection);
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

  #shutDown(connection: ServerConnection): void {
    if (this.#connections.has(connection) && !this.#silent.has(connection)) connection.shutdown();
  }
}
