// Generated from spec/headers.json by `npm run codegen`. Do not edit.

/**
 * Known field names, in their canonical spelling.
 * @example
 * response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');
 */
export enum HttpHeader {
  /**
   * Media types that the client prefers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-12.5.1
   */
  ACCEPT = 'Accept',
  /**
   * Client hints that the server asks for.
   * @see https://www.rfc-editor.org/rfc/rfc8942#section-3.1
   */
  ACCEPT_CH = 'Accept-CH',
  /**
   * Charsets that the client prefers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-12.5.2
   */
  ACCEPT_CHARSET = 'Accept-Charset',
  /**
   * Content codings that the sender can decode.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-12.5.3
   */
  ACCEPT_ENCODING = 'Accept-Encoding',
  /**
   * Languages that the client prefers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-12.5.4
   */
  ACCEPT_LANGUAGE = 'Accept-Language',
  /**
   * Patch formats that the resource takes.
   * @see https://www.rfc-editor.org/rfc/rfc5789#section-3.1
   */
  ACCEPT_PATCH = 'Accept-Patch',
  /**
   * Media types that the resource takes in a POST.
   * @see https://www.w3.org/TR/ldp/
   */
  ACCEPT_POST = 'Accept-Post',
  /**
   * Range units that the resource supports.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-14.3
   */
  ACCEPT_RANGES = 'Accept-Ranges',
  /**
   * Lets a cross-origin request with credentials read the response.
   * @see https://fetch.spec.whatwg.org/#http-access-control-allow-credentials
   */
  ACCESS_CONTROL_ALLOW_CREDENTIALS = 'Access-Control-Allow-Credentials',
  /**
   * Fields that a cross-origin request may carry.
   * @see https://fetch.spec.whatwg.org/#http-access-control-allow-headers
   */
  ACCESS_CONTROL_ALLOW_HEADERS = 'Access-Control-Allow-Headers',
  /**
   * Methods that a cross-origin request may use.
   * @see https://fetch.spec.whatwg.org/#http-access-control-allow-methods
   */
  ACCESS_CONTROL_ALLOW_METHODS = 'Access-Control-Allow-Methods',
  /**
   * The origin that may read the response.
   * @see https://fetch.spec.whatwg.org/#http-access-control-allow-origin
   */
  ACCESS_CONTROL_ALLOW_ORIGIN = 'Access-Control-Allow-Origin',
  /** Lets a public page reach a private address. */
  ACCESS_CONTROL_ALLOW_PRIVATE_NETWORK = 'Access-Control-Allow-Private-Network',
  /**
   * Response fields that a cross-origin script may read.
   * @see https://fetch.spec.whatwg.org/#http-access-control-expose-headers
   */
  ACCESS_CONTROL_EXPOSE_HEADERS = 'Access-Control-Expose-Headers',
  /**
   * Seconds for which a preflight's answer may be reused.
   * @see https://fetch.spec.whatwg.org/#http-access-control-max-age
   */
  ACCESS_CONTROL_MAX_AGE = 'Access-Control-Max-Age',
  /**
   * Fields that the request after this preflight will carry.
   * @see https://fetch.spec.whatwg.org/#http-access-control-request-headers
   */
  ACCESS_CONTROL_REQUEST_HEADERS = 'Access-Control-Request-Headers',
  /**
   * The method of the request after this preflight.
   * @see https://fetch.spec.whatwg.org/#http-access-control-request-method
   */
  ACCESS_CONTROL_REQUEST_METHOD = 'Access-Control-Request-Method',
  /** Marks a preflight from a public page to a private address. */
  ACCESS_CONTROL_REQUEST_PRIVATE_NETWORK = 'Access-Control-Request-Private-Network',
  /** An access token for an API. */
  ACCESS_TOKEN = 'Access-Token',
  /**
   * Seconds since the origin made or validated the response.
   * @see https://www.rfc-editor.org/rfc/rfc9111#section-5.1
   */
  AGE = 'Age',
  /**
   * Methods that the resource supports.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.1
   */
  ALLOW = 'Allow',
  /**
   * Other protocols and addresses that serve this origin.
   * @see https://www.rfc-editor.org/rfc/rfc7838#section-3
   */
  ALT_SVC = 'Alt-Svc',
  /**
   * The alternative service that the client chose.
   * @see https://www.rfc-editor.org/rfc/rfc7838#section-5
   */
  ALT_USED = 'Alt-Used',
  /** A key for an API, as Azure OpenAI takes it. */
  API_KEY = 'API-Key',
  /** A token for an API. */
  API_TOKEN = 'API-Token',
  /** A key for an API, as Kong and Supabase take it. */
  APIKEY = 'Apikey',
  /** A token that proves who the sender is. */
  AUTH_TOKEN = 'Auth-Token',
  /**
   * Parameters that follow a successful authentication.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.6.3
   */
  AUTHENTICATION_INFO = 'Authentication-Info',
  /**
   * Credentials for the origin server.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.6.2
   */
  AUTHORIZATION = 'Authorization',
  /**
   * Application properties that travel with a trace.
   * @see https://www.w3.org/TR/baggage/
   */
  BAGGAGE = 'Baggage',
  /**
   * Directives for caches.
   * @see https://www.rfc-editor.org/rfc/rfc9111#section-5.2
   */
  CACHE_CONTROL = 'Cache-Control',
  /**
   * How each cache handled the request.
   * @see https://www.rfc-editor.org/rfc/rfc9211#section-2
   */
  CACHE_STATUS = 'Cache-Status',
  /**
   * Directives for CDN caches only.
   * @see https://www.rfc-editor.org/rfc/rfc9213
   */
  CDN_CACHE_CONTROL = 'CDN-Cache-Control',
  /**
   * CDNs that the request has passed.
   * @see https://www.rfc-editor.org/rfc/rfc8586#section-2
   */
  CDN_LOOP = 'CDN-Loop',
  /** The secret of a Cloudflare Access service token. */
  CF_ACCESS_CLIENT_SECRET = 'CF-Access-Client-Secret',
  /**
   * Stored data that the browser should erase.
   * @see https://www.w3.org/TR/clear-site-data/
   */
  CLEAR_SITE_DATA = 'Clear-Site-Data',
  /**
   * Options and fields that apply to this connection only.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-7.6.1
   */
  CONNECTION = 'Connection',
  /**
   * Digests of the content as sent.
   * @see https://www.rfc-editor.org/rfc/rfc9530#section-2
   */
  CONTENT_DIGEST = 'Content-Digest',
  /**
   * Whether to show or save the content, and its file name.
   * @see https://www.rfc-editor.org/rfc/rfc6266#section-4
   */
  CONTENT_DISPOSITION = 'Content-Disposition',
  /**
   * Codings applied to the content, in order.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.4
   */
  CONTENT_ENCODING = 'Content-Encoding',
  /**
   * Languages of the intended readers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.5
   */
  CONTENT_LANGUAGE = 'Content-Language',
  /**
   * The size of the content in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.6
   */
  CONTENT_LENGTH = 'Content-Length',
  /**
   * A URI for this very representation.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.7
   */
  CONTENT_LOCATION = 'Content-Location',
  /**
   * An obsolete digest of the content.
   * @see https://www.rfc-editor.org/rfc/rfc1864
   */
  CONTENT_MD5 = 'Content-MD5',
  /**
   * Where partial content lies in the whole.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-14.4
   */
  CONTENT_RANGE = 'Content-Range',
  /**
   * What a page may load and run.
   * @see https://www.w3.org/TR/CSP3/
   */
  CONTENT_SECURITY_POLICY = 'Content-Security-Policy',
  /**
   * A content security policy that is reported on but not enforced.
   * @see https://www.w3.org/TR/CSP3/
   */
  CONTENT_SECURITY_POLICY_REPORT_ONLY = 'Content-Security-Policy-Report-Only',
  /**
   * The MIME encoding of a body part.
   * @see https://www.rfc-editor.org/rfc/rfc2045#section-6
   */
  CONTENT_TRANSFER_ENCODING = 'Content-Transfer-Encoding',
  /**
   * The media type of the content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.3
   */
  CONTENT_TYPE = 'Content-Type',
  /**
   * Cookies for the server, separated by semicolons.
   * @see https://www.rfc-editor.org/rfc/rfc6265#section-5.4
   */
  COOKIE = 'Cookie',
  /**
   * Whether embedded cross-origin resources must opt in.
   * @see https://html.spec.whatwg.org/multipage/
   */
  CROSS_ORIGIN_EMBEDDER_POLICY = 'Cross-Origin-Embedder-Policy',
  /**
   * Whether cross-origin windows may keep a handle on the page.
   * @see https://html.spec.whatwg.org/multipage/
   */
  CROSS_ORIGIN_OPENER_POLICY = 'Cross-Origin-Opener-Policy',
  /**
   * Which sites may embed the resource.
   * @see https://fetch.spec.whatwg.org/
   */
  CROSS_ORIGIN_RESOURCE_POLICY = 'Cross-Origin-Resource-Policy',
  /**
   * When the message was made.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-6.6.1
   */
  DATE = 'Date',
  /** A Datadog API key. */
  DD_API_KEY = 'DD-API-Key',
  /** A Datadog application key. */
  DD_APPLICATION_KEY = 'DD-Application-Key',
  /** A GitLab deploy token. */
  DEPLOY_TOKEN = 'Deploy-Token',
  /**
   * When the resource was or will be deprecated.
   * @see https://www.rfc-editor.org/rfc/rfc9745
   */
  DEPRECATION = 'Deprecation',
  /**
   * An obsolete form of Repr-Digest.
   * @see https://www.rfc-editor.org/rfc/rfc3230#section-4.3.2
   */
  DIGEST = 'Digest',
  /** The user's wish not to be tracked. */
  DNT = 'DNT',
  /**
   * Marks a request that came in TLS early data.
   * @see https://www.rfc-editor.org/rfc/rfc8470#section-5.1
   */
  EARLY_DATA = 'Early-Data',
  /**
   * An opaque validator of the representation.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.8.3
   */
  ETAG = 'ETag',
  /**
   * Behaviour that the client needs from the server.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.1
   */
  EXPECT = 'Expect',
  /**
   * When the response becomes stale.
   * @see https://www.rfc-editor.org/rfc/rfc9111#section-5.3
   */
  EXPIRES = 'Expires',
  /**
   * What each proxy saw of the client, host and scheme.
   * @see https://www.rfc-editor.org/rfc/rfc7239#section-4
   */
  FORWARDED = 'Forwarded',
  /**
   * The e-mail address of whoever runs the client.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.2
   */
  FROM = 'From',
  /**
   * The host and port of the target.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-7.2
   */
  HOST = 'Host',
  /**
   * The client's settings in an upgrade to h2c.
   * @see https://www.rfc-editor.org/rfc/rfc7540#section-3.2.1
   */
  HTTP2_SETTINGS = 'HTTP2-Settings',
  /** A key by which the server recognises a repeated request. */
  IDEMPOTENCY_KEY = 'Idempotency-Key',
  /**
   * Proceed only if one of these entity tags is current.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-13.1.1
   */
  IF_MATCH = 'If-Match',
  /**
   * Proceed only if changed after this date.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-13.1.3
   */
  IF_MODIFIED_SINCE = 'If-Modified-Since',
  /**
   * Proceed only if none of these entity tags is current.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-13.1.2
   */
  IF_NONE_MATCH = 'If-None-Match',
  /**
   * Send the range only if this validator is current.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-13.1.5
   */
  IF_RANGE = 'If-Range',
  /**
   * Proceed only if unchanged since this date.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-13.1.4
   */
  IF_UNMODIFIED_SINCE = 'If-Unmodified-Since',
  /** The token of a GitLab CI job. */
  JOB_TOKEN = 'Job-Token',
  /**
   * Hints on how long the connection stays open.
   * @see https://www.rfc-editor.org/rfc/rfc2068#section-19.7.1.1
   */
  KEEP_ALIVE = 'Keep-Alive',
  /**
   * The last server-sent event that the client received.
   * @see https://html.spec.whatwg.org/multipage/
   */
  LAST_EVENT_ID = 'Last-Event-ID',
  /**
   * When the representation last changed.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.8.2
   */
  LAST_MODIFIED = 'Last-Modified',
  /**
   * Typed links to other resources.
   * @see https://www.rfc-editor.org/rfc/rfc8288#section-3
   */
  LINK = 'Link',
  /**
   * The target of a redirect, or a new resource.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.2
   */
  LOCATION = 'Location',
  /**
   * How many more proxies may forward a TRACE or OPTIONS.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-7.6.2
   */
  MAX_FORWARDS = 'Max-Forwards',
  /**
   * The MIME version that the message follows.
   * @see https://www.rfc-editor.org/rfc/rfc9112#appendix-B.1
   */
  MIME_VERSION = 'MIME-Version',
  /**
   * A policy for logging network errors.
   * @see https://www.w3.org/TR/network-error-logging/
   */
  NEL = 'NEL',
  /** A subscription key for Azure API Management. */
  OCP_APIM_SUBSCRIPTION_KEY = 'Ocp-Apim-Subscription-Key',
  /**
   * The origin that caused the request.
   * @see https://www.rfc-editor.org/rfc/rfc6454#section-7
   */
  ORIGIN = 'Origin',
  /**
   * Asks the browser to isolate the page by origin.
   * @see https://html.spec.whatwg.org/multipage/
   */
  ORIGIN_AGENT_CLUSTER = 'Origin-Agent-Cluster',
  /**
   * Browser features that the page may use.
   * @see https://www.w3.org/TR/permissions-policy/
   */
  PERMISSIONS_POLICY = 'Permissions-Policy',
  /**
   * Cache directives of HTTP/1.0.
   * @see https://www.rfc-editor.org/rfc/rfc9111#section-5.4
   */
  PRAGMA = 'Pragma',
  /**
   * Optional behaviour that the client would like.
   * @see https://www.rfc-editor.org/rfc/rfc7240#section-2
   */
  PREFER = 'Prefer',
  /**
   * Preferences that the server honoured.
   * @see https://www.rfc-editor.org/rfc/rfc7240#section-3
   */
  PREFERENCE_APPLIED = 'Preference-Applied',
  /**
   * The urgency of a response and whether it is incremental.
   * @see https://www.rfc-editor.org/rfc/rfc9218#section-5
   */
  PRIORITY = 'Priority',
  /** A GitLab access token. */
  PRIVATE_TOKEN = 'Private-Token',
  /** No standard field. A CGI program sees it as the variable HTTP_PROXY. */
  PROXY = 'Proxy',
  /**
   * Challenges from a proxy.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.7.1
   */
  PROXY_AUTHENTICATE = 'Proxy-Authenticate',
  /**
   * Parameters that follow a successful proxy authentication.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.7.3
   */
  PROXY_AUTHENTICATION_INFO = 'Proxy-Authentication-Info',
  /**
   * Credentials for a proxy.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.7.2
   */
  PROXY_AUTHORIZATION = 'Proxy-Authorization',
  /**
   * An obsolete form of Connection, sent to proxies.
   * @see https://www.rfc-editor.org/rfc/rfc9112#appendix-C.2.2
   */
  PROXY_CONNECTION = 'Proxy-Connection',
  /**
   * How each intermediary handled the response.
   * @see https://www.rfc-editor.org/rfc/rfc9209#section-2
   */
  PROXY_STATUS = 'Proxy-Status',
  /**
   * The parts of the representation to send.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-14.2
   */
  RANGE = 'Range',
  /**
   * What is left of each quota, and when more is given.
   * @see https://datatracker.ietf.org/doc/draft-ietf-httpapi-ratelimit-headers/
   */
  RATELIMIT = 'RateLimit',
  /**
   * The quotas that apply to the client, and their windows.
   * @see https://datatracker.ietf.org/doc/draft-ietf-httpapi-ratelimit-headers/
   */
  RATELIMIT_POLICY = 'RateLimit-Policy',
  /**
   * The URI from which the target was obtained.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.3
   */
  REFERER = 'Referer',
  /**
   * How much the browser tells in Referer.
   * @see https://www.w3.org/TR/referrer-policy/
   */
  REFERRER_POLICY = 'Referrer-Policy',
  /**
   * Reloads or redirects after a delay.
   * @see https://html.spec.whatwg.org/multipage/
   */
  REFRESH = 'Refresh',
  /**
   * Where the browser sends reports.
   * @see https://www.w3.org/TR/reporting-1/
   */
  REPORTING_ENDPOINTS = 'Reporting-Endpoints',
  /**
   * Digests of the whole representation.
   * @see https://www.rfc-editor.org/rfc/rfc9530#section-3
   */
  REPR_DIGEST = 'Repr-Digest',
  /**
   * When to try again, in seconds or as a date.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.3
   */
  RETRY_AFTER = 'Retry-After',
  /**
   * The browser's brands and major versions.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA = 'Sec-CH-UA',
  /**
   * The processor architecture.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_ARCH = 'Sec-CH-UA-Arch',
  /**
   * The processor's word size.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_BITNESS = 'Sec-CH-UA-Bitness',
  /**
   * The kinds of device.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_FORM_FACTORS = 'Sec-CH-UA-Form-Factors',
  /**
   * The browser's full version.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_FULL_VERSION = 'Sec-CH-UA-Full-Version',
  /**
   * The browser's brands and full versions.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_FULL_VERSION_LIST = 'Sec-CH-UA-Full-Version-List',
  /**
   * Whether the browser prefers a mobile page.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_MOBILE = 'Sec-CH-UA-Mobile',
  /**
   * The device model.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_MODEL = 'Sec-CH-UA-Model',
  /**
   * The operating system.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_PLATFORM = 'Sec-CH-UA-Platform',
  /**
   * The version of the operating system.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_PLATFORM_VERSION = 'Sec-CH-UA-Platform-Version',
  /**
   * Whether a 32-bit browser runs on 64-bit Windows.
   * @see https://wicg.github.io/ua-client-hints/
   */
  SEC_CH_UA_WOW64 = 'Sec-CH-UA-WoW64',
  /**
   * How the response will be used.
   * @see https://www.w3.org/TR/fetch-metadata/
   */
  SEC_FETCH_DEST = 'Sec-Fetch-Dest',
  /**
   * The mode of the request, such as cors or navigate.
   * @see https://www.w3.org/TR/fetch-metadata/
   */
  SEC_FETCH_MODE = 'Sec-Fetch-Mode',
  /**
   * How the initiator's origin relates to the target's.
   * @see https://www.w3.org/TR/fetch-metadata/
   */
  SEC_FETCH_SITE = 'Sec-Fetch-Site',
  /**
   * Marks a navigation that the user started.
   * @see https://www.w3.org/TR/fetch-metadata/
   */
  SEC_FETCH_USER = 'Sec-Fetch-User',
  /** The user's wish that their data not be sold or shared. */
  SEC_GPC = 'Sec-GPC',
  /**
   * Marks a speculative request, such as a prefetch.
   * @see https://fetch.spec.whatwg.org/
   */
  SEC_PURPOSE = 'Sec-Purpose',
  /**
   * Proof that the server read the WebSocket handshake.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-11.3.3
   */
  SEC_WEBSOCKET_ACCEPT = 'Sec-WebSocket-Accept',
  /**
   * WebSocket extensions offered or agreed.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-11.3.2
   */
  SEC_WEBSOCKET_EXTENSIONS = 'Sec-WebSocket-Extensions',
  /**
   * The nonce of a WebSocket handshake.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-11.3.1
   */
  SEC_WEBSOCKET_KEY = 'Sec-WebSocket-Key',
  /**
   * WebSocket subprotocols offered, or the one chosen.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-11.3.4
   */
  SEC_WEBSOCKET_PROTOCOL = 'Sec-WebSocket-Protocol',
  /**
   * The WebSocket version asked for, or those supported.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-11.3.5
   */
  SEC_WEBSOCKET_VERSION = 'Sec-WebSocket-Version',
  /**
   * The software of the origin server.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.2.4
   */
  SERVER = 'Server',
  /**
   * Durations measured on the server.
   * @see https://www.w3.org/TR/server-timing/
   */
  SERVER_TIMING = 'Server-Timing',
  /**
   * The widest scope that a service worker may claim.
   * @see https://www.w3.org/TR/service-workers/
   */
  SERVICE_WORKER_ALLOWED = 'Service-Worker-Allowed',
  /**
   * One cookie to store; it may repeat but is never joined with commas.
   * @see https://www.rfc-editor.org/rfc/rfc6265#section-4.1
   */
  SET_COOKIE = 'Set-Cookie',
  /**
   * Signatures over parts of the message.
   * @see https://www.rfc-editor.org/rfc/rfc9421#section-4.2
   */
  SIGNATURE = 'Signature',
  /**
   * What each signature covers.
   * @see https://www.rfc-editor.org/rfc/rfc9421#section-4.1
   */
  SIGNATURE_INPUT = 'Signature-Input',
  /**
   * Tells the browser to use only HTTPS for this host.
   * @see https://www.rfc-editor.org/rfc/rfc6797#section-6.1
   */
  STRICT_TRANSPORT_SECURITY = 'Strict-Transport-Security',
  /**
   * When the resource will go away.
   * @see https://www.rfc-editor.org/rfc/rfc8594#section-3
   */
  SUNSET = 'Sunset',
  /**
   * Transfer codings that the client takes, and whether it reads trailers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.4
   */
  TE = 'TE',
  /**
   * Origins that may see detailed timings.
   * @see https://www.w3.org/TR/resource-timing/
   */
  TIMING_ALLOW_ORIGIN = 'Timing-Allow-Origin',
  /**
   * The trace and span that caused the request.
   * @see https://www.w3.org/TR/trace-context/
   */
  TRACEPARENT = 'Traceparent',
  /**
   * Vendors' data for the trace.
   * @see https://www.w3.org/TR/trace-context/
   */
  TRACESTATE = 'Tracestate',
  /**
   * Fields to expect in the trailers.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-6.6.2
   */
  TRAILER = 'Trailer',
  /**
   * Codings that frame the body on this hop.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  TRANSFER_ENCODING = 'Transfer-Encoding',
  /**
   * Protocols to switch this connection to.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-7.8
   */
  UPGRADE = 'Upgrade',
  /**
   * The browser would rather have HTTPS.
   * @see https://www.w3.org/TR/upgrade-insecure-requests/
   */
  UPGRADE_INSECURE_REQUESTS = 'Upgrade-Insecure-Requests',
  /**
   * The software of the client.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.5
   */
  USER_AGENT = 'User-Agent',
  /**
   * Request fields that chose this response.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-12.5.5
   */
  VARY = 'Vary',
  /**
   * Intermediaries that the message has passed.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-7.6.3
   */
  VIA = 'Via',
  /**
   * Algorithms preferred for Content-Digest.
   * @see https://www.rfc-editor.org/rfc/rfc9530#section-4
   */
  WANT_CONTENT_DIGEST = 'Want-Content-Digest',
  /**
   * Algorithms preferred for Repr-Digest.
   * @see https://www.rfc-editor.org/rfc/rfc9530#section-4
   */
  WANT_REPR_DIGEST = 'Want-Repr-Digest',
  /**
   * Obsolete notes on the state of a cached response.
   * @see https://www.rfc-editor.org/rfc/rfc7234#section-5.5
   */
  WARNING = 'Warning',
  /**
   * Challenges from the origin server.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-11.6.1
   */
  WWW_AUTHENTICATE = 'WWW-Authenticate',
  /** Tells nginx whether to buffer the response. */
  X_ACCEL_BUFFERING = 'X-Accel-Buffering',
  /** An access token for an API. */
  X_ACCESS_TOKEN = 'X-Access-Token',
  /** The session token of temporary AWS credentials. */
  X_AMZ_SECURITY_TOKEN = 'X-Amz-Security-Token',
  /** A key that identifies the caller of an API. */
  X_API_KEY = 'X-API-Key',
  /** A token for an API. */
  X_API_TOKEN = 'X-API-Token',
  /** A key for an API. */
  X_APIKEY = 'X-Apikey',
  /** A Cloudflare API key. */
  X_AUTH_KEY = 'X-Auth-Key',
  /** A token that authenticates the caller. */
  X_AUTH_TOKEN = 'X-Auth-Token',
  /** A Consul access token. */
  X_CONSUL_TOKEN = 'X-Consul-Token',
  /**
   * Stops the browser from guessing the media type.
   * @see https://fetch.spec.whatwg.org/
   */
  X_CONTENT_TYPE_OPTIONS = 'X-Content-Type-Options',
  /** An identifier that related requests share. */
  X_CORRELATION_ID = 'X-Correlation-ID',
  /** A token against cross-site request forgery. */
  X_CSRF_TOKEN = 'X-CSRF-Token',
  /** Whether the browser resolves linked names early. */
  X_DNS_PREFETCH_CONTROL = 'X-DNS-Prefetch-Control',
  /** Addresses of the client and of the proxies passed. */
  X_FORWARDED_FOR = 'X-Forwarded-For',
  /** The host that the client asked for. */
  X_FORWARDED_HOST = 'X-Forwarded-Host',
  /** The port that the client connected to. */
  X_FORWARDED_PORT = 'X-Forwarded-Port',
  /** The path prefix that a proxy removed. */
  X_FORWARDED_PREFIX = 'X-Forwarded-Prefix',
  /** The scheme that the client used. */
  X_FORWARDED_PROTO = 'X-Forwarded-Proto',
  /** Names of the proxies passed. */
  X_FORWARDED_SERVER = 'X-Forwarded-Server',
  /**
   * Whether the page may be shown in a frame.
   * @see https://www.rfc-editor.org/rfc/rfc7034#section-2
   */
  X_FRAME_OPTIONS = 'X-Frame-Options',
  /** An access key for Azure Functions. */
  X_FUNCTIONS_KEY = 'X-Functions-Key',
  /** A Google API key. */
  X_GOOG_API_KEY = 'X-Goog-API-Key',
  /** The method meant by a client that can only POST. */
  X_HTTP_METHOD_OVERRIDE = 'X-HTTP-Method-Override',
  /** An Artifactory API key. */
  X_JFROG_ART_API = 'X-JFrog-Art-API',
  /** The framework behind the response. */
  X_POWERED_BY = 'X-Powered-By',
  /** A RapidAPI key. */
  X_RAPIDAPI_KEY = 'X-RapidAPI-Key',
  /** Requests allowed in the current window. */
  X_RATELIMIT_LIMIT = 'X-RateLimit-Limit',
  /** Requests left in the current window. */
  X_RATELIMIT_REMAINING = 'X-RateLimit-Remaining',
  /** When the current window ends. */
  X_RATELIMIT_RESET = 'X-RateLimit-Reset',
  /** The client's address as a proxy saw it. */
  X_REAL_IP = 'X-Real-IP',
  /** An identifier for this request in logs. */
  X_REQUEST_ID = 'X-Request-ID',
  /** Marks a request that a script made. */
  X_REQUESTED_WITH = 'X-Requested-With',
  /** Directives for search engines. */
  X_ROBOTS_TAG = 'X-Robots-Tag',
  /** The token of a session with an API. */
  X_SESSION_TOKEN = 'X-Session-Token',
  /** A Shopify access token. */
  X_SHOPIFY_ACCESS_TOKEN = 'X-Shopify-Access-Token',
  /** A Vault token. */
  X_VAULT_TOKEN = 'X-Vault-Token',
  /** A token against cross-site request forgery, copied from a cookie. */
  X_XSRF_TOKEN = 'X-XSRF-Token',
  /** An obsolete switch for the browser's script filter. */
  X_XSS_PROTECTION = 'X-XSS-Protection'
}
