import type { Dumpable } from '../../base/dump.js';
import { Link } from '../../base/linked-list.js';
import type { EndPoint } from '../../io/end-point.js';
import type { ServerConfig } from '../config.js';
import type { TakeBack } from './tcp/socket-source.js';

/** The place of a connection among those of its connector. */
export class ConnectionLink extends Link<ServerConnection> {
  /** Set for the first connection on a socket. */
  endPoint: EndPoint | undefined;
}

/** A connection, as its connector sees it. */
export interface ServerConnection extends Dumpable {
  readonly link: ConnectionLink;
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
  /** If set, a connection that can move to another server stays open during a stop, and goes here between requests. */
  readonly takeBack?: TakeBack | undefined;
  /** If set, how long an idle connection stays open during a stop. */
  readonly drainIdleTimeout?: number | undefined;
  /** A connection that takes over from another is added before that one is removed. */
  add(connection: ServerConnection): void;
  remove(connection: ServerConnection): void;
  /** After `add`, for the first connection on a socket. */
  onAccepted?(connection: ServerConnection, endPoint: EndPoint): void;
}
