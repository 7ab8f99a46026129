import type { Socket } from 'node:net';
import type { RequestMetaData } from '../http/meta-data.js';
import type { ConnectionInfo } from '../server/listen/connection-info.js';
import type { Protocols } from '../server/transport/tcp/protocols.js';
import type { NodeServer, Strictness } from './options.js';
import type { RequestEvents } from './request-events.js';

/** A connection in any version of HTTP, as its server sees it. */
export interface NodeConnection {
  /** For `close()`: answers the requests that have arrived, and then closes. */
  drain(): void;
  /** For `closeIdleConnections()`. */
  closeIfIdle(): void;
  /** For `closeAllConnections()`. */
  close(): void;
}

/** A server, as its connections see it. */
export interface Adapter {
  readonly server: NodeServer;
  readonly events: RequestEvents;
  readonly protocols: Protocols;
  readonly strictness: Strictness;
  /** `connection`, or with TLS `secureConnection`. */
  readonly connectionEvent: string;
  serveHttp2(socket: Socket, info: ConnectionInfo): void;
  /** If `head` is a valid offer of h2c, returns a function that accepts it, given the bytes after the request. */
  h2cUpgradeOf(socket: Socket, info: ConnectionInfo, head: RequestMetaData): ((unread: Buffer) => void) | undefined;
  remove(connection: NodeConnection): void;
}
