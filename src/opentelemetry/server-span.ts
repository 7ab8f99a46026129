import type { Attributes, Context } from '@opentelemetry/api';
import type { ServerRequest } from '../server/index.js';
import { isIgnored, type Recorder, type Recording, redacted } from './recorder.js';

/** `path` is as it was sent, without the query. */
export type IncomingFilter = (request: { readonly method: string; readonly path: string }) => boolean;

/** A request to a `Server`, or to a server of `pierhead/node`. */
export interface Incoming {
  readonly method: string | undefined;
  readonly path: string | undefined;
  readonly query: string | undefined;
  readonly scheme: string;
  readonly host: string | undefined;
  readonly port: number | undefined;
  readonly peer: { readonly remoteAddress?: string | undefined; readonly remotePort?: number | undefined };
  readonly userAgent: string | undefined;
}

/** `undefined` if the request is ignored. */
export function startServerSpan(
  recorder: Recorder,
  { method, path, query, scheme, host, port, peer, userAgent }: Incoming,
  ignores: IncomingFilter | undefined,
  parent: Context,
): Recording | undefined {
  if (ignores && isIgnored('ignoreIncoming', ignores, { method: method ?? '', path: path ?? '' })) return undefined;
  const attributes: Attributes = { 'url.scheme': scheme };
  if (path !== undefined) attributes['url.path'] = path;
  if (query) attributes['url.query'] = redacted(`?${query}`).slice(1);
  if (host !== undefined) {
    attributes['server.address'] = withoutBrackets(host);
    attributes['server.port'] = port;
  }
  const { remoteAddress } = peer;
  if (remoteAddress !== undefined) {
    attributes['client.address'] = attributes['network.peer.address'] = remoteAddress;
    attributes['network.peer.port'] = peer.remotePort;
  }
  if (userAgent !== undefined) attributes['user_agent.original'] = userAgent;
  return recorder.start(method, attributes, { 'url.scheme': scheme }, parent);
}

/** The conventions want what the client asked for. Only `network.peer.*` stays the proxy's. */
export function applyForwarded({ span, labels }: Recording, request: ServerRequest): void {
  const { scheme, serverName, serverPort, connection } = request;
  labels['url.scheme'] = scheme;
  span.setAttributes({
    'url.scheme': scheme,
    'server.address': withoutBrackets(serverName),
    'server.port': serverPort,
    'client.address': connection.remoteAddress,
  });
}

function withoutBrackets(host: string): string {
  return host.startsWith('[') ? host.slice(1, -1) : host;
}
