import { is, type Rules } from '../../base/options.js';
import type { EndpointInit, HttpClient, Upstreams } from '../../client/index.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import type { PoolStrategyChoice } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { CLIENT_RULE } from '../client-rule.js';
import type { StickyCookieOptions } from './sticky-cookie.js';

/** A request as the reverse proxy is about to send it. */
export interface UpstreamRequest {
  /** The path and query, encoded. The upstream's own path goes before it. */
  target: string;
  readonly headers: MutableHttpFields;
}

/** Where `reverseProxy()` sends requests, and what it changes on the way. */
export interface ReverseProxyOptions<Extra = unknown> {
  /** Its options set the timeouts, protocols, TLS and pool. It is the caller's to close. By default the proxy has its own. */
  client?: HttpClient;
  /** What `upstreams()` returns, or URLs such as `http://10.0.0.1:8080` or `https://api.internal/v2`. A request's `pathInContext` is appended. */
  upstreams: Upstreams | readonly EndpointInit[];
  /** For an array of URLs: any pool strategy, built in or registered. `round-robin` by default. */
  strategy?: PoolStrategyChoice;
  /** For the strategy: `consistent-hash` and `affinity` give the same upstream for the same key. */
  poolKey?: (request: ServerRequest & Extra) => unknown;
  /** For an array of URLs: how long one that fails is skipped at first. 10 s by default. */
  downTime?: number;
  /** Keeps each visitor with one upstream, while that is up. */
  stickyCookie?: boolean | StickyCookieOptions;
  /** Whether Host is the client's, and not the upstream's. False by default. */
  preserveHost?: boolean;
  /** How long a WebSocket or another tunnel may pass no byte in either direction. An hour by default; 0 is for ever. */
  tunnelIdleTimeout?: number;
  /** May change what is sent. A promise is awaited. */
  onRequest?: (outgoing: UpstreamRequest, request: ServerRequest & Extra) => unknown;
  /** May change the status and headers that came from the upstream. A promise is awaited. */
  onResponse?: (response: ServerResponse, request: ServerRequest & Extra) => unknown;
}

export const REVERSE_PROXY_RULES: Rules<ReverseProxyOptions> = {
  client: CLIENT_RULE,
  upstreams: is.required(
    is.rule(
      'an array of URLs, or what upstreams() returns',
      (value) => Array.isArray(value) || is.function.test((value as Upstreams | null | undefined)?.update),
    ),
  ),
  strategy: is.either(is.string, is.object),
  poolKey: is.function,
  downTime: is.duration,
  stickyCookie: is.either(is.boolean, is.object),
  preserveHost: is.boolean,
  tunnelIdleTimeout: is.duration,
  onRequest: is.function,
  onResponse: is.function,
};
