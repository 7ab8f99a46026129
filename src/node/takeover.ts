import type { ServerOptions } from 'node:http';
import type { ServerOptions as SecureServerOptions } from 'node:https';
import type { Socket } from 'node:net';
import { SocketInfo } from '../server/listen/connection-info.js';
import { Protocols } from '../server/listen/protocols.js';
import { NodeConnection } from './connection.js';
import { removeNodeParser } from './internals.js';
import { complianceOf, configOf, type NodeServer, type NodeServerOptions } from './options.js';
import { RequestEvents } from './request-events.js';

/** The arguments of Node's `createServer` and `new Server`. */
export type ServerArguments = readonly [optionsOrListener?: unknown, listener?: unknown];

/** The options among `args`. Node itself reports a first argument of the wrong type. */
export function optionsAmong([first]: ServerArguments): SecureServerOptions & NodeServerOptions {
  return typeof first === 'object' && first !== null ? first : {};
}

/**
 * Makes a real server of node:http or node:https, and puts Pierhead's protocols in place of Node's. Listening, TLS,
 * the defaults and the checks of the options thus stay those of the running version of Node.
 *
 * @param construct Calls Node's constructor.
 */
export function createOnPierhead<Server extends object>(
  construct: (args: ServerArguments) => Server,
  args: ServerArguments,
  own: NodeServerOptions,
  isSecure: boolean,
): Server {
  const protocols = new Protocols(own, isSecure);
  const server = construct(isSecure ? withAlpn(args, protocols) : args);
  takeOver(server as NodeServer, isSecure ? 'secureConnection' : 'connection', optionsAmong(args), own, protocols);
  return server;
}

function withAlpn(args: ServerArguments, { alpnNames }: Protocols): ServerArguments {
  const [first, second] = args;
  const options = optionsAmong(args);
  const isListenerFirst = typeof first === 'function';
  const isInvalid = !isListenerFirst && first !== undefined && typeof first !== 'object';
  if (isInvalid || options.ALPNProtocols || options.ALPNCallback) return args;
  return [{ ...options, ALPNProtocols: alpnNames }, isListenerFirst ? first : second];
}

function takeOver(
  server: NodeServer,
  connectionEvent: string,
  { IncomingMessage, ServerResponse }: ServerOptions,
  own: NodeServerOptions,
  protocols: Protocols,
): void {
  const events = new RequestEvents(server, IncomingMessage, ServerResponse);
  const connections = new Set<NodeConnection>();
  const settled = { ...own, compliance: complianceOf(server, own) };
  let isClosed = false;
  let isInsideClose = false;

  removeNodeParser(server, connectionEvent);
  server.on('listening', () => {
    isClosed = false;
  });
  server.on(connectionEvent, (socket: Socket) => {
    const connection = new NodeConnection(events, Object.assign(socket, { server }), configOf(server, settled));
    connections.add(connection);
    socket.on('close', () => connections.delete(connection));
    protocols.open(connection, socket, new SocketInfo(socket));
    // A TLS handshake can end after close().
    if (isClosed) connection.drain();
  });

  extend(server, 'close', (inherited) => {
    isClosed = true;
    for (const connection of connections) connection.drain();
    // Node's close() calls closeIdleConnections(), which would lose a request that is on its way.
    isInsideClose = true;
    try {
      return inherited();
    } finally {
      isInsideClose = false;
    }
  });
  extend(server, 'closeIdleConnections', (inherited) => {
    if (!isInsideClose) for (const connection of connections) connection.closeIfIdle();
    return inherited();
  });
  extend(server, 'closeAllConnections', (inherited) => {
    for (const connection of connections) connection.close();
    return inherited();
  });
}

/** Wraps a method of this one object, so that its class, or the app's subclass, stays as it is. */
function extend(server: NodeServer, name: keyof NodeServer, wrapper: (inherited: () => unknown) => unknown): void {
  const value = (...args: unknown[]): unknown => wrapper(() => Object.getPrototypeOf(server)[name].apply(server, args));
  Object.defineProperty(server, name, { value, writable: true, configurable: true });
}
