import { is, type Rules } from '../../base/options.js';
import { CACHE_MODES, type CacheMode } from '../../cache/options.js';
import { AUTHENTICATION_RULE, type Authentication } from './auth/registry.js';
import { COOKIE_JAR_RULE, type CookieJar } from './cookies/jar.js';
import { RETRY_RULE, type RetryOptions } from './retry/options.js';

/** The options of the built-in interceptors, for a client and for each of its origins. */
export interface LayerOptions {
  /** Default true. */
  followRedirects?: boolean | undefined;
  /** One more is an error. Default 20. */
  maxRedirects?: number | undefined;
  /** Whether a redirect from https to http may send the request's body again, in cleartext. Default false. */
  allowInsecureRedirects?: boolean | undefined;
  /** True for the client's own jar in memory, or a jar such as `tough-cookie`'s; false for none, the default. */
  cookieJar?: CookieJar | boolean | undefined;
  /** Such as `{ scheme: 'basic', username, password }`; false for none. An Authorization field takes precedence. */
  auth?: Authentication | false | undefined;
  /** Sends an idempotent request again after some statuses and errors, such as `{ limit: 2 }`. Off by default. */
  retry?: RetryOptions | false | undefined;
  /** Whether a status of 400 or above rejects, with a `ResponseStatusError`. Default false. */
  throwOnError?: boolean | undefined;
}

/** The options of the built-in interceptors, for one request. They are in `ClientRequest.options`. */
export interface LayerRequestOptions extends LayerOptions {
  /** How it uses the client's `cache`, as in the Fetch standard. Default `'default'`. */
  cache?: CacheMode | undefined;
  /** @internal The caller follows redirects itself, so a server may have chosen this URL. */
  mayBeRedirected?: boolean | undefined;
  /** @internal The sensitive fields of the client's `headers` stay out. */
  omitsCredentials?: boolean | undefined;
  /** @internal Is called before a redirect is followed, and may throw to refuse it. */
  checkRedirect?: ((status: number, location: URL) => void) | undefined;
}

export const BUILT_IN_RULES: Rules<LayerOptions> = {
  followRedirects: is.boolean,
  maxRedirects: is.integer(0),
  allowInsecureRedirects: is.boolean,
  cookieJar: COOKIE_JAR_RULE,
  auth: is.either(AUTHENTICATION_RULE, is.oneOf(false)),
  retry: RETRY_RULE,
  throwOnError: is.boolean,
};

export const BUILT_IN_REQUEST_RULES: Rules<LayerRequestOptions> = {
  ...BUILT_IN_RULES,
  cache: is.oneOf(...CACHE_MODES),
  mayBeRedirected: is.boolean,
  omitsCredentials: is.boolean,
  checkRedirect: is.function,
};
