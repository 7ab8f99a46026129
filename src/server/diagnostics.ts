import { type EventEmitter, errorMonitor } from 'node:events';
import { describeError, traceConnection } from '../base/trace.js';
import { typedChannel } from '../base/typed-channel.js';
import type { HttpError } from '../http/errors.js';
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
  /** A request broke the protocol or a limit. `request` has what was read of it, and `-` for a missing method or target. */
  'pierhead:server:request:refused': { connection: ConnectionInfo; request: ServerRequest; error: HttpError };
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

/** Traces that `connection` has opened, and that `socket` closes. */
export const traceServerConnection =
  traceConnection &&
  ((connection: ConnectionInfo, socket: EventEmitter): void => {
    const { id, remoteAddress = 'local', remotePort = '', tls } = connection;
    const handshake = tls ? ` ${tls.version} alpn=${tls.alpnProtocol ?? '-'} sni=${tls.serverName ?? '-'}` : '';
    let cause = '';
    traceConnection?.(`server connection ${id} opened from ${remoteAddress}:${remotePort}${handshake}`);
    socket.once(errorMonitor, (error: Error) => {
      cause = `, ${describeError(error)}`;
    });
    socket.once('close', () => traceConnection?.(`server connection ${id} closed${cause}`));
  });

/** Tells of `connection` now, and again when `socket` emits `close`. */
export function publishConnection(connector: Connector, connection: ConnectionInfo, socket: EventEmitter): void {
  traceServerConnection?.(connection, socket);
  if (!connectionOpen.hasSubscribers && !connectionClose.hasSubscribers) return;
  cacheConnectionInfo(connection);
  socket.once('close', () => connectionClose.publish({ connector, connection }));
  connectionOpen.publish({ connector, connection });
}

export function publishConnectionError(
  connector: Connector,
  peer: { readonly remoteAddress?: string | undefined },
  error: Error,
): void {
  traceConnection?.(
    `server connection from ${peer.remoteAddress ?? 'a peer that has left'} failed, ${describeError(error)}`,
  );
  if (connectionError.hasSubscribers) connectionError.publish({ connector, remoteAddress: peer.remoteAddress, error });
}
