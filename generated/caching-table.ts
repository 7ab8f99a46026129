// Generated from spec/caching.json by `npm run codegen`. Do not edit.

/** The directives of Cache-Control. `key` is the name in camel case. */
export const CACHE_DIRECTIVES = [
  { name: 'public', key: 'public', argument: 'none' },
  { name: 'private', key: 'private', argument: 'field-names' },
  { name: 'no-cache', key: 'noCache', argument: 'field-names' },
  { name: 'no-store', key: 'noStore', argument: 'none' },
  { name: 'max-age', key: 'maxAge', argument: 'seconds' },
  { name: 's-maxage', key: 'sMaxage', argument: 'seconds' },
  { name: 'max-stale', key: 'maxStale', argument: 'optional-seconds' },
  { name: 'min-fresh', key: 'minFresh', argument: 'seconds' },
  { name: 'stale-while-revalidate', key: 'staleWhileRevalidate', argument: 'seconds' },
  { name: 'stale-if-error', key: 'staleIfError', argument: 'seconds' },
  { name: 'must-revalidate', key: 'mustRevalidate', argument: 'none' },
  { name: 'proxy-revalidate', key: 'proxyRevalidate', argument: 'none' },
  { name: 'must-understand', key: 'mustUnderstand', argument: 'none' },
  { name: 'no-transform', key: 'noTransform', argument: 'none' },
  { name: 'only-if-cached', key: 'onlyIfCached', argument: 'none' },
  { name: 'immutable', key: 'immutable', argument: 'none' },
] as const;

/** A response with one may be stored without explicit freshness (RFC 9110 section 15.1). */
export const HEURISTIC_STATUSES: ReadonlySet<number> = new Set([200, 203, 204, 206, 300, 301, 308, 404, 405, 410, 414, 501]);

/** They answer one request's credentials, conditions, range, size or connection, so they are never stored. See also RFC 6585. */
export const UNSTORED_STATUSES: ReadonlySet<number> = new Set([206, 304, 401, 407, 408, 412, 413, 416, 417, 421, 425, 428, 429, 431, 511]);

/** stale-if-error applies to them (RFC 5861 section 4). */
export const ERROR_STATUSES: ReadonlySet<number> = new Set([500, 502, 503, 504]);

/** A 304 repeats them (RFC 9110 section 15.4.5). */
export const NOT_MODIFIED_HEADERS: ReadonlySet<string> = new Set(['cache-control', 'cdn-cache-control', 'content-location', 'date', 'etag', 'expires', 'last-modified', 'vary']);

/** They describe the stored bytes, so a 304 does not replace them (RFC 9111 section 3.2). */
export const NOT_UPDATED_HEADERS: ReadonlySet<string> = new Set(['content-digest', 'content-encoding', 'content-length', 'content-md5', 'content-range']);

/** They are true of one exchange only, and are left out of a stored response. */
export const PER_RESPONSE_HEADERS: ReadonlySet<string> = new Set(['age', 'content-length', 'ratelimit', 'ratelimit-limit', 'ratelimit-policy', 'ratelimit-remaining', 'ratelimit-reset', 'server-timing', 'traceparent', 'traceresponse', 'trailer', 'x-correlation-id', 'x-ratelimit-limit', 'x-ratelimit-remaining', 'x-ratelimit-reset', 'x-request-id']);

/** An application may take the URL or the method from them, so a stored response is only for requests with the same values. */
export const ROUTING_HEADERS: ReadonlySet<string> = new Set(['x-forwarded-host', 'x-forwarded-port', 'x-forwarded-prefix', 'x-forwarded-proto', 'x-forwarded-scheme', 'x-forwarded-ssl', 'x-host', 'x-http-method', 'x-http-method-override', 'x-method-override', 'x-original-url', 'x-rewrite-url']);

/** A request header whose name has one of them counts as a credential, as a sensitive header does. */
export const CREDENTIAL_WORDS: ReadonlySet<string> = new Set(['account', 'auth', 'cert', 'cookie', 'credential', 'email', 'identity', 'jwt', 'key', 'login', 'password', 'principal', 'secret', 'session', 'signature', 'tenant', 'token', 'user']);

/** They have such a word, but identify nobody. */
export const NOT_CREDENTIAL_HEADERS: ReadonlySet<string> = new Set(['idempotency-key', 'sec-fetch-user', 'user-agent']);

/** A header that an interceptor adds, and that no spec knows, counts as a credential unless its name has one of them. */
export const TRACING_WORDS: ReadonlySet<string> = new Set(['b3', 'baggage', 'correlation', 'request-id', 'span', 'trace']);
