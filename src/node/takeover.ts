import type { ServerOptions as SecureServerOptions } from 'node:https';
import { Protocols } from '../server/transport/tcp/protocols.js';
import type { NodeServer, NodeServerOptions } from './options.js';
import { ServerAdapter } from './server-adapter.js';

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
  const server = construct(protocols.names.includes('h2') ? withAlpn(args, protocols) : args);
  new ServerAdapter(server as NodeServer, { ...optionsAmong(args), ...own }, protocols, isSecure).takeOver();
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
