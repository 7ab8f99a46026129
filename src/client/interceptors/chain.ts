import { is, type Rules } from '../../base/options.js';
import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import { withAuthentication } from './auth/interceptor.js';
import { withProxyAuthentication } from './auth/proxy-interceptor.js';
import { AUTHENTICATION_RULE, type Authentication } from './auth/registry.js';
import { COOKIE_JAR_RULE, type CookieJar, withCookies } from './cookies/interceptor.js';
import type { Dispatch } from './interceptor.js';
import { withRedirects } from './redirect/interceptor.js';

/** The options of the layers, for a client and for each of its origins. */
export interface LayerOptions {
  /** Default true. */
  followRedirects?: boolean | undefined;
  /** One more is an error. Default 20. */
  maxRedirects?: number | undefined;
  /** True for the client's own jar in memory, or a jar such as `tough-cookie`'s; false for none, the default. */
  cookieJar?: CookieJar | boolean | undefined;
  /** Such as `{ scheme: 'basic', username, password }`; false for none. An Authorization field takes precedence. */
  auth?: Authentication | false | undefined;
}

/** The options of the layers, for one request. They are in `ClientRequest.options`. */
export interface LayerRequestOptions extends LayerOptions {
  /** @internal The caller follows redirects itself, so a server may have chosen this URL. */
  mayBeRedirected?: boolean | undefined;
}

export const LAYER_RULES: Rules<LayerOptions> = {
  followRedirects: is.boolean,
  maxRedirects: is.integer(0),
  cookieJar: COOKIE_JAR_RULE,
  auth: is.either(AUTHENTICATION_RULE, is.oneOf(false)),
};

export const LAYER_REQUEST_RULES: Rules<LayerRequestOptions> = { ...LAYER_RULES, mayBeRedirected: is.boolean };

/** What a client tells its layers. */
export interface LayerContext {
  /** The client's own options, then those of each origin that has overrides. */
  readonly all: readonly Settings[];
  /** The client's options, with the overrides of `origin` applied. */
  optionsFor(origin: Origin): Settings;
}

/**
 * Wraps `send`, which makes one exchange, in the layers that the options call for. Called once for a client.
 * The inner layers add their fields to a copy of the request, so each hop and each answer to a challenge starts
 * from the caller's own.
 */
export function stackLayers(send: Dispatch, context: LayerContext): Dispatch {
  const innermostFirst = [withProxyAuthentication, withCookies, withAuthentication, withRedirects];
  return innermostFirst.reduce((next, layer) => layer(context, next), send);
}
