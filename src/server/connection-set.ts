import type { ServerConfig } from './config.js';
import type { ConnectionOwner, ServerConnection } from './transport.js';

/** The open connections of one connector. */
export class ConnectionSet implements ConnectionOwner, Iterable<ServerConnection> {
  readonly config: ServerConfig;
  readonly #connections = new Set<ServerConnection>();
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
  }

  remove(connection: ServerConnection): void {
    this.#connections.delete(connection);
    if (this.size === 0) this.#onEmpty?.();
  }

  /** Asks each connection to finish, and resolves when none is left. */
  async drain(): Promise<void> {
    for (const connection of [...this]) connection.shutdown();
    if (this.size === 0) return;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
    });
    this.#onEmpty = undefined;
  }

  close(error: Error): void {
    for (const connection of this) connection.close(error);
  }
}
