import type { Dumpable } from '../../base/dump.js';
import { Link } from '../../base/linked-list.js';
import type { HttpError } from '../../http/errors.js';
import type { EndPoint } from '../../io/end-point.js';
import type { ServerConfig } from '../config.js';
import type { Exchange } from '../exchange/exchange.js';
import type { TakeBack } from '../listen/socket-source.js';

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

/** Takes the requests of a connection in place of the handler. The adapter for Node's API is one. */
export interface ConnectionDelegate {
  /** In HTTP/1.x. The delegate writes the response to the socket itself, and then calls `endResponse`. */
  onRequest(exchange: Exchange, offersUpgrade: boolean): void;
  /** In HTTP/1.x: a head or content is malformed or late. The delegate must refuse, release or close the connection. */
  onBadRequest(error: HttpError): void;
  /** In HTTP/1.x: the client stopped sending before the response ended. Returns whether that ended the response. */
  onInputEnded(): boolean;
  /** In HTTP/2. The delegate answers through `exchange.response`. */
  onStream(exchange: Exchange): void;
}

/** A connector, as its connections see it. */
export interface ConnectionOwner {
  readonly config: ServerConfig;
  readonly delegate?: ConnectionDelegate;
  /**
   * False once the server is about to stop, which may be long before `shutdown()`. A protocol that can announce the
   * end of a connection only in a response should do so from then on.
   */
  readonly keepsAlive: boolean;
  /** Whether the port has closed, and the server is waiting for its connections to finish. */
  readonly isDraining: boolean;
  /** If set, a connection that can move to another server stays open during a stop, and goes here between requests. */
  readonly takeBack?: TakeBack | undefined;
  /** A connection that takes over from another is added before that one is removed. */
  add(connection: ServerConnection): void;
  remove(connection: ServerConnection): void;
  /** After `add`, for the first connection on a socket. */
  onAccepted?(connection: ServerConnection, endPoint: EndPoint): void;
}
