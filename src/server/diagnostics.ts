import { channel } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { HandlerFunction } from './handler.js';
import { type ConnectionInfo, remember } from './listen/connection-info.js';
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

interface Channel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
  runStores<Result>(message: Message, action: () => Result): Result;
}

const named = <Name extends keyof ServerChannels>(name: Name): Channel<ServerChannels[Name]> =>
  channel(name) as unknown as Channel<ServerChannels[Name]>;

const requestStart = named('pierhead:server:request:start');
const requestError = named('pierhead:server:request:error');
const requestEnd = named('pierhead:server:request:end');
const connectionOpen = named('pierhead:server:connection:open');
const connectionClose = named('pierhead:server:connection:close');
const connectionError = named('pierhead:server:connection:error');

/** Calls `handle`, and tells the subscribers, if there are any. */
export function handleObserved(handle: HandlerFunction, request: ServerRequest, response: ServerResponse): unknown {
  return requestStart.hasSubscribers || requestEnd.hasSubscribers
    ? observe(handle, request, response)
    : handle(request, response);
}

export function publishThrown(request: ServerRequest | undefined, error: Error): void {
  if (request && requestError.hasSubscribers) requestError.publish({ request, error });
}

/** Tells of `connection` now, and again when it closes. */
export function publishConnection(connector: Connector, connection: ConnectionInfo, socket: Socket): void {
  if (!connectionOpen.hasSubscribers && !connectionClose.hasSubscribers) return;
  remember(connection);
  socket.once('close', () => connectionClose.publish({ connector, connection }));
  connectionOpen.publish({ connector, connection });
}

export function publishRefusal(connector: Connector, socket: Socket, error: Error): void {
  if (connectionError.hasSubscribers)
    connectionError.publish({ connector, remoteAddress: socket.remoteAddress, error });
}

function observe(handle: HandlerFunction, request: ServerRequest, response: ServerResponse): unknown {
  remember(request.connection);
  return requestStart.runStores({ request, response }, () => {
    request.addCompletionListener((error) => {
      // An error response takes the place of the handler's.
      const sent = request.exchange.response;
      requestEnd.publish({ request, response: sent, error, duration: performance.now() - request.headersTime });
    });
    return handle(request, response);
  });
}
