import type { Dumpable } from '../../base/dump.js';
import type { HttpField } from '../../http/http-field.js';
import type { ServerConfig } from '../config.js';
import type { ListenAddress } from '../listen/address.js';
import type { ConnectionLimit } from '../listen/connection-limit.js';
import type { Connector, ConnectorOptions } from '../listen/connector.js';
import type { ServerTlsOptions } from '../listen/tls-options.js';

/** What the acceptors of one connector share. */
export interface AcceptorContext {
  readonly connector: Connector;
  readonly options: ConnectorOptions;
  readonly config: ServerConfig;
  readonly limit: ConnectionLimit | undefined;
  /** For responses over TCP. The acceptor that it names sets it. */
  altSvc?: HttpField | undefined;
  /** For when `node:cluster` takes the port away. */
  onDismissed(): void;
}

/** Listens for a connector with one kind of transport, such as TCP, and owns the connections that arrive by it. */
export interface Acceptor {
  readonly connections: Iterable<Dumpable> & { readonly size: number };
  /** Resolves to the port that was bound, or to 0 for a path. */
  listen(address: ListenAddress): Promise<number>;
  /** Throws if `tls` cannot be used. Otherwise the result puts it in use for the handshakes that begin from then on. */
  prepareTls(tls: ServerTlsOptions): () => void;
  /** Goes on serving, but asks clients not to keep their connections. */
  stopKeepAlive(): void;
  /** The first step of `stop`: takes no new connection, once all that has reached the port has been taken in. */
  closePort(): Promise<void>;
  /** Resolves when every connection has answered its requests and closed. Does nothing unless it is listening. */
  stop(): Promise<void>;
  /** Cuts a stop short. */
  closeConnections(error: Error): void;
}
