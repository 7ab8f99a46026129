import http, { type IncomingMessage, type RequestListener, type ServerOptions, type ServerResponse } from 'node:http';
import https from 'node:https';
import { type NodeServerOptions, ownOptionsOf } from './options.js';
import { createOnPierhead, optionsAmong, type ServerArguments } from './takeover.js';

/**
 * A drop-in for `createServer` of node:http that runs on Pierhead's parser, and speaks HTTP/2 on the same port.
 *
 * @example
 * createServer(expressApp).listen(8080);
 */
export function createServer(listener?: RequestListener): http.Server;
/** The same, with Node's options and Pierhead's. */
export function createServer<
  Request extends typeof IncomingMessage = typeof IncomingMessage,
  Response extends typeof ServerResponse<InstanceType<Request>> = typeof ServerResponse,
>(
  options: ServerOptions<Request, Response> & NodeServerOptions,
  listener?: RequestListener<Request, Response>,
): http.Server<Request, Response>;
export function createServer(...args: ServerArguments): object {
  return create(http.Server, args, false);
}

/**
 * A drop-in for `createServer` of node:https. Clients choose between HTTP/2 and HTTP/1.1 by ALPN.
 *
 * @example
 * createSecureServer({ key, cert }, expressApp).listen(8443);
 */
export function createSecureServer(listener?: RequestListener): https.Server;
/** The same, with Node's options and Pierhead's. */
export function createSecureServer<
  Request extends typeof IncomingMessage = typeof IncomingMessage,
  Response extends typeof ServerResponse<InstanceType<Request>> = typeof ServerResponse,
>(
  options: https.ServerOptions<Request, Response> & NodeServerOptions,
  listener?: RequestListener<Request, Response>,
): https.Server<Request, Response>;
export function createSecureServer(...args: ServerArguments): object {
  return create(https.Server, args, true);
}

function create(Server: new () => object, args: ServerArguments, isSecure: boolean): object {
  const own = ownOptionsOf(optionsAmong(args));
  return createOnPierhead((given) => Reflect.construct(Server, given), args, own, isSecure);
}
