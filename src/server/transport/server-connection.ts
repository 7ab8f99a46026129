import type { Dumpable } from '../../base/dump.js';
import type { ServerConfig } from '../config.js';

/** A connection, as its connector sees it. */
export interface ServerConnection extends Dumpable {
  /** Takes no new request, and closes when those in flight have finished. */
  shutdown(): void;
  /** Closes at once. */
  close(error: Error): void;
}

/** A connector, as its connections see it. */
export interface ConnectionOwner {
  readonly config: ServerConfig;
  /** A connection that takes over from another is added before that one is removed. */
  add(connection: ServerConnection): void;
  remove(connection: ServerConnection): void;
}
