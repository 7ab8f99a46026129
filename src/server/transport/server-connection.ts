import type { Dumpable } from '../../base/dump.js';
import type { ServerConfig } from '../config.js';

/** A connection, as its connector sees it. */
export interface ServerConnection extends Dumpable {
  /** Answers the requests that have already arrived, and then closes. */
  shutdown(): void;
  /** Closes at once. */
  close(error: Error): void;
}

/** A connector, as its connections see it. */
export interface ConnectionOwner {
  readonly config: ServerConfig;
  /**
   * False once the server is about to stop, which may be long before `shutdown()`. A protocol that can announce the
   * end of a connection only in a response should do so from then on.
   */
  readonly keepsAlive: boolean;
  /** Whether the port has closed, and the server is waiting for its connections to finish. */
  readonly isDraining: boolean;
  /** A connection that takes over from another is added before that one is removed. */
  add(connection: ServerConnection): void;
  remove(connection: ServerConnection): void;
}
