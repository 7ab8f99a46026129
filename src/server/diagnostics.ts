import type { EventEmitter } from 'node:events';
import { typedChannel } from '../base/typed-channel.js';
import { type ConnectionInfo, cacheConnectionInfo } from './listen/connection-info.js';
import type { Connector } from './listen/connector.js';
import type { ServerRequest } from './request/request.js';
import type { ServerResponse } from './response/response.js';

/**
 * What a server publishes through `node:diagnostics_channel`, by the name of the channel.
 *
 * @example
 * subscribe('pierhead:server:request:end', (message) => {
 *   const { response, duration } = message as ServerChannels['pierhead:server:request:end'];
 *   console.log(response.status, duration);
 * });
 */
export interface ServerChannels {
  /** Before the handler. A store that is bound to this channel holds for the whole request. */
  'pierhead:server:request:start': { request: ServerRequest; response: ServerResponse };
  /** The handler threw or rejected. */
  'pierhead:server:request:error': { request: ServerRequest; error: Error };
  /** The response has left, or, with `error`, never will. `duration` is in milliseconds. */
  'pierhead:server:request:end': {
    request: ServerRequest;
    response: ServerResponse;
    error: Error | undefined;
    duration: number;
  };
  /** A connection is ready for HTTP: its PROXY header and TLS handshake are over. */
  'pierhead:server:connection:open': { connector: Connector; connection: ConnectionInfo };
  'pierhead:server:connection:close': { connector: Connector; connection: ConnectionInfo };
  /** A socket never became a connection: for `maxConnections`, its PROXY header or its TLS handshake. */
  'pierhead:server:connection:error': { connector: Connector; remoteAddress: string | undefined; error: Error };
}

const named = <Name extends keyof ServerChannels>(name: Name) => typedChannel<ServerChannels[Name]>(name);

const connectionOpen = named('pierhead:server:connection:open');
const connectionClose = named('pierhead:server:connection:close');
const connectionError = named('pierhead:server:connection:error');

/** Tells of `connection` now, and again when `socket` emits `close`. */
export function publishConnection(connector: Connector, connection: ConnectionInfo, socket: EventEmitter): void {
  if (!connectionOpen.hasSubscribers && !connectionClose.hasSubscribers) return;
  cacheConnectionInfo(connection);
  socket.once('close', () => connectionClose.publish({ connector, connection }));
  connectionOpen.publish({ connector, connection });
}

export function publishRefusal(
  connector: Connector,
  peer: { readonly remoteAddress?: string | undefined },
  error: Error,
): void {
  if (connectionError.hasSubscribers) connectionError.publish({ connector, remoteAddress: peer.remoteAddress, error });
}
