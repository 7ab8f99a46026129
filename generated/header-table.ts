// Generated from spec/headers.json by `npm run codegen`. Do not edit.

import { HttpHeader } from './http-header.js';

/** How a field's value is read and written. The `sf-` types are those of RFC 9651. */
export type HeaderType = 'string' | 'integer' | 'date' | 'list' | 'sf-item' | 'sf-list' | 'sf-dictionary';

/** What is known about a field. */
export interface HeaderInfo {
  readonly header: HttpHeader;
  readonly lowerCaseName: string;
  readonly type: HeaderType;
  /** The value is a comma-separated list, so lines may be joined. */
  readonly list: boolean;
  /** The field holds one value only. Set-Cookie is neither `list` nor `single`. */
  readonly single: boolean;
  /** A proxy does not forward it. */
  readonly hopByHop: boolean;
  /** HTTP/2 forbids it (RFC 9113 8.2.2). */
  readonly connectionSpecific: boolean;
  /** It must be known before the content (RFC 9110 6.5.1). */
  readonly forbiddenInTrailers: boolean;
  /** It holds a secret. */
  readonly sensitive: boolean;
}

/** The type of each built-in header, by its name in lower case. */
export interface BuiltInHeaderTypes {
  'accept': 'list';
  'accept-ch': 'sf-list';
  'accept-charset': 'list';
  'accept-encoding': 'list';
  'accept-language': 'list';
  'accept-patch': 'list';
  'accept-post': 'list';
  'accept-ranges': 'list';
  'access-control-allow-credentials': 'string';
  'access-control-allow-headers': 'list';
  'access-control-allow-methods': 'list';
  'access-control-allow-origin': 'string';
  'access-control-allow-private-network': 'string';
  'access-control-expose-headers': 'list';
  'access-control-max-age': 'integer';
  'access-control-request-headers': 'list';
  'access-control-request-method': 'string';
  'access-control-request-private-network': 'string';
  'access-token': 'string';
  'age': 'integer';
  'allow': 'list';
  'alt-svc': 'list';
  'alt-used': 'string';
  'api-key': 'string';
  'api-token': 'string';
  'apikey': 'string';
  'auth-token': 'string';
  'authentication-info': 'list';
  'authorization': 'string';
  'baggage': 'list';
  'cache-control': 'list';
  'cache-status': 'sf-list';
  'cdn-cache-control': 'sf-dictionary';
  'cdn-loop': 'list';
  'cf-access-client-secret': 'string';
  'clear-site-data': 'list';
  'connection': 'list';
  'content-digest': 'sf-dictionary';
  'content-disposition': 'string';
  'content-encoding': 'list';
  'content-language': 'list';
  'content-length': 'integer';
  'content-location': 'string';
  'content-md5': 'string';
  'content-range': 'string';
  'content-security-policy': 'list';
  'content-security-policy-report-only': 'list';
  'content-transfer-encoding': 'string';
  'content-type': 'string';
  'cookie': 'string';
  'cross-origin-embedder-policy': 'sf-item';
  'cross-origin-opener-policy': 'sf-item';
  'cross-origin-resource-policy': 'string';
  'date': 'date';
  'dd-api-key': 'string';
  'dd-application-key': 'string';
  'deploy-token': 'string';
  'deprecation': 'sf-item';
  'dnt': 'string';
  'early-data': 'string';
  'etag': 'string';
  'expect': 'list';
  'expires': 'date';
  'forwarded': 'list';
  'from': 'string';
  'host': 'string';
  'http2-settings': 'string';
  'idempotency-key': 'string';
  'if-match': 'list';
  'if-modified-since': 'date';
  'if-none-match': 'list';
  'if-range': 'string';
  'if-unmodified-since': 'date';
  'job-token': 'string';
  'keep-alive': 'list';
  'last-event-id': 'string';
  'last-modified': 'date';
  'link': 'list';
  'location': 'string';
  'max-forwards': 'integer';
  'mime-version': 'string';
  'nel': 'string';
  'ocp-apim-subscription-key': 'string';
  'origin': 'string';
  'origin-agent-cluster': 'sf-item';
  'permissions-policy': 'sf-dictionary';
  'pragma': 'list';
  'prefer': 'list';
  'preference-applied': 'list';
  'priority': 'sf-dictionary';
  'private-token': 'string';
  'proxy-authenticate': 'string';
  'proxy-authentication-info': 'list';
  'proxy-authorization': 'string';
  'proxy-connection': 'list';
  'proxy-status': 'sf-list';
  'range': 'string';
  'referer': 'string';
  'referrer-policy': 'list';
  'refresh': 'string';
  'reporting-endpoints': 'sf-dictionary';
  'repr-digest': 'sf-dictionary';
  'retry-after': 'string';
  'sec-ch-ua': 'sf-list';
  'sec-ch-ua-arch': 'sf-item';
  'sec-ch-ua-bitness': 'sf-item';
  'sec-ch-ua-form-factors': 'sf-list';
  'sec-ch-ua-full-version': 'sf-item';
  'sec-ch-ua-full-version-list': 'sf-list';
  'sec-ch-ua-mobile': 'sf-item';
  'sec-ch-ua-model': 'sf-item';
  'sec-ch-ua-platform': 'sf-item';
  'sec-ch-ua-platform-version': 'sf-item';
  'sec-ch-ua-wow64': 'sf-item';
  'sec-fetch-dest': 'sf-item';
  'sec-fetch-mode': 'sf-item';
  'sec-fetch-site': 'sf-item';
  'sec-fetch-user': 'sf-item';
  'sec-gpc': 'string';
  'sec-purpose': 'sf-list';
  'sec-websocket-accept': 'string';
  'sec-websocket-extensions': 'list';
  'sec-websocket-key': 'string';
  'sec-websocket-protocol': 'list';
  'sec-websocket-version': 'list';
  'server': 'string';
  'server-timing': 'list';
  'service-worker-allowed': 'string';
  'set-cookie': 'list';
  'signature': 'sf-dictionary';
  'signature-input': 'sf-dictionary';
  'strict-transport-security': 'string';
  'sunset': 'date';
  'te': 'list';
  'timing-allow-origin': 'list';
  'traceparent': 'string';
  'tracestate': 'list';
  'trailer': 'list';
  'transfer-encoding': 'list';
  'upgrade': 'list';
  'upgrade-insecure-requests': 'integer';
  'user-agent': 'string';
  'vary': 'list';
  'via': 'list';
  'want-content-digest': 'sf-dictionary';
  'want-repr-digest': 'sf-dictionary';
  'warning': 'list';
  'www-authenticate': 'string';
  'x-accel-buffering': 'string';
  'x-access-token': 'string';
  'x-amz-security-token': 'string';
  'x-api-key': 'string';
  'x-api-token': 'string';
  'x-apikey': 'string';
  'x-auth-key': 'string';
  'x-auth-token': 'string';
  'x-consul-token': 'string';
  'x-content-type-options': 'string';
  'x-correlation-id': 'string';
  'x-csrf-token': 'string';
  'x-dns-prefetch-control': 'string';
  'x-forwarded-for': 'list';
  'x-forwarded-host': 'list';
  'x-forwarded-port': 'list';
  'x-forwarded-prefix': 'list';
  'x-forwarded-proto': 'list';
  'x-forwarded-server': 'list';
  'x-frame-options': 'string';
  'x-functions-key': 'string';
  'x-goog-api-key': 'string';
  'x-http-method-override': 'string';
  'x-jfrog-art-api': 'string';
  'x-powered-by': 'string';
  'x-rapidapi-key': 'string';
  'x-ratelimit-limit': 'integer';
  'x-ratelimit-remaining': 'integer';
  'x-ratelimit-reset': 'integer';
  'x-real-ip': 'string';
  'x-request-id': 'string';
  'x-requested-with': 'string';
  'x-robots-tag': 'string';
  'x-session-token': 'string';
  'x-shopify-access-token': 'string';
  'x-vault-token': 'string';
  'x-xsrf-token': 'string';
  'x-xss-protection': 'string';
}

const LIST = 1;
const SINGLE = 2;
const HOP_BY_HOP = 4;
const CONNECTION_SPECIFIC = 8;
const FORBIDDEN_IN_TRAILERS = 16;
const SENSITIVE = 32;

/** Rows are calls because object literals would make a bundle 25 kB larger. */
function row(header: HttpHeader, traits: number, type: HeaderType = 'string'): HeaderInfo {
  return {
    header,
    // V8 interns a property key, so these compare by address, as literals do.
    lowerCaseName: Object.keys({ [header.toLowerCase()]: 0 })[0] as string,
    type,
    list: (traits & LIST) !== 0,
    single: (traits & SINGLE) !== 0,
    hopByHop: (traits & HOP_BY_HOP) !== 0,
    connectionSpecific: (traits & CONNECTION_SPECIFIC) !== 0,
    forbiddenInTrailers: (traits & FORBIDDEN_IN_TRAILERS) !== 0,
    sensitive: (traits & SENSITIVE) !== 0,
  };
}

/** Every known field. */
export const HEADER_TABLE: readonly HeaderInfo[] = [
  row(HttpHeader.ACCEPT, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCEPT_CH, LIST, 'sf-list'),
  row(HttpHeader.ACCEPT_CHARSET, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCEPT_ENCODING, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCEPT_LANGUAGE, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCEPT_PATCH, LIST, 'list'),
  row(HttpHeader.ACCEPT_POST, LIST, 'list'),
  row(HttpHeader.ACCEPT_RANGES, LIST, 'list'),
  row(HttpHeader.ACCESS_CONTROL_ALLOW_CREDENTIALS, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ACCESS_CONTROL_ALLOW_HEADERS, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCESS_CONTROL_ALLOW_METHODS, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCESS_CONTROL_ALLOW_ORIGIN, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ACCESS_CONTROL_ALLOW_PRIVATE_NETWORK, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ACCESS_CONTROL_EXPOSE_HEADERS, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCESS_CONTROL_MAX_AGE, SINGLE | FORBIDDEN_IN_TRAILERS, 'integer'),
  row(HttpHeader.ACCESS_CONTROL_REQUEST_HEADERS, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.ACCESS_CONTROL_REQUEST_METHOD, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ACCESS_CONTROL_REQUEST_PRIVATE_NETWORK, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ACCESS_TOKEN, SENSITIVE),
  row(HttpHeader.AGE, SINGLE | FORBIDDEN_IN_TRAILERS, 'integer'),
  row(HttpHeader.ALLOW, LIST, 'list'),
  row(HttpHeader.ALT_SVC, LIST, 'list'),
  row(HttpHeader.ALT_USED, SINGLE),
  row(HttpHeader.API_KEY, SENSITIVE),
  row(HttpHeader.API_TOKEN, SENSITIVE),
  row(HttpHeader.APIKEY, SENSITIVE),
  row(HttpHeader.AUTH_TOKEN, SENSITIVE),
  row(HttpHeader.AUTHENTICATION_INFO, LIST | SENSITIVE, 'list'),
  row(HttpHeader.AUTHORIZATION, SINGLE | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.BAGGAGE, LIST, 'list'),
  row(HttpHeader.CACHE_CONTROL, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.CACHE_STATUS, LIST, 'sf-list'),
  row(HttpHeader.CDN_CACHE_CONTROL, LIST | FORBIDDEN_IN_TRAILERS, 'sf-dictionary'),
  row(HttpHeader.CDN_LOOP, LIST, 'list'),
  row(HttpHeader.CF_ACCESS_CLIENT_SECRET, SENSITIVE),
  row(HttpHeader.CLEAR_SITE_DATA, LIST, 'list'),
  row(HttpHeader.CONNECTION, LIST | HOP_BY_HOP | CONNECTION_SPECIFIC | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.CONTENT_DIGEST, LIST, 'sf-dictionary'),
  row(HttpHeader.CONTENT_DISPOSITION, SINGLE),
  row(HttpHeader.CONTENT_ENCODING, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.CONTENT_LANGUAGE, LIST, 'list'),
  row(HttpHeader.CONTENT_LENGTH, SINGLE | FORBIDDEN_IN_TRAILERS, 'integer'),
  row(HttpHeader.CONTENT_LOCATION, SINGLE),
  row(HttpHeader.CONTENT_MD5, SINGLE),
  row(HttpHeader.CONTENT_RANGE, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.CONTENT_SECURITY_POLICY, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.CONTENT_SECURITY_POLICY_REPORT_ONLY, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.CONTENT_TRANSFER_ENCODING, SINGLE),
  row(HttpHeader.CONTENT_TYPE, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.COOKIE, FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.CROSS_ORIGIN_EMBEDDER_POLICY, SINGLE, 'sf-item'),
  row(HttpHeader.CROSS_ORIGIN_OPENER_POLICY, SINGLE, 'sf-item'),
  row(HttpHeader.CROSS_ORIGIN_RESOURCE_POLICY, SINGLE),
  row(HttpHeader.DATE, SINGLE | FORBIDDEN_IN_TRAILERS, 'date'),
  row(HttpHeader.DD_API_KEY, SENSITIVE),
  row(HttpHeader.DD_APPLICATION_KEY, SENSITIVE),
  row(HttpHeader.DEPLOY_TOKEN, SENSITIVE),
  row(HttpHeader.DEPRECATION, SINGLE, 'sf-item'),
  row(HttpHeader.DNT, SINGLE),
  row(HttpHeader.EARLY_DATA, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ETAG, SINGLE),
  row(HttpHeader.EXPECT, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.EXPIRES, SINGLE | FORBIDDEN_IN_TRAILERS, 'date'),
  row(HttpHeader.FORWARDED, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.FROM, SINGLE),
  row(HttpHeader.HOST, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.HTTP2_SETTINGS, SINGLE | HOP_BY_HOP | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.IDEMPOTENCY_KEY, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.IF_MATCH, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.IF_MODIFIED_SINCE, SINGLE | FORBIDDEN_IN_TRAILERS, 'date'),
  row(HttpHeader.IF_NONE_MATCH, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.IF_RANGE, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.IF_UNMODIFIED_SINCE, SINGLE | FORBIDDEN_IN_TRAILERS, 'date'),
  row(HttpHeader.JOB_TOKEN, SENSITIVE),
  row(HttpHeader.KEEP_ALIVE, LIST | HOP_BY_HOP | CONNECTION_SPECIFIC | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.LAST_EVENT_ID, SINGLE),
  row(HttpHeader.LAST_MODIFIED, SINGLE, 'date'),
  row(HttpHeader.LINK, LIST, 'list'),
  row(HttpHeader.LOCATION, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.MAX_FORWARDS, SINGLE | FORBIDDEN_IN_TRAILERS, 'integer'),
  row(HttpHeader.MIME_VERSION, SINGLE),
  row(HttpHeader.NEL, LIST),
  row(HttpHeader.OCP_APIM_SUBSCRIPTION_KEY, SENSITIVE),
  row(HttpHeader.ORIGIN, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.ORIGIN_AGENT_CLUSTER, SINGLE, 'sf-item'),
  row(HttpHeader.PERMISSIONS_POLICY, LIST, 'sf-dictionary'),
  row(HttpHeader.PRAGMA, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.PREFER, LIST, 'list'),
  row(HttpHeader.PREFERENCE_APPLIED, LIST, 'list'),
  row(HttpHeader.PRIORITY, LIST, 'sf-dictionary'),
  row(HttpHeader.PRIVATE_TOKEN, SENSITIVE),
  row(HttpHeader.PROXY_AUTHENTICATE, LIST | HOP_BY_HOP | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.PROXY_AUTHENTICATION_INFO, LIST | HOP_BY_HOP | SENSITIVE, 'list'),
  row(HttpHeader.PROXY_AUTHORIZATION, SINGLE | HOP_BY_HOP | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.PROXY_CONNECTION, LIST | HOP_BY_HOP | CONNECTION_SPECIFIC | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.PROXY_STATUS, LIST, 'sf-list'),
  row(HttpHeader.RANGE, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.REFERER, SINGLE),
  row(HttpHeader.REFERRER_POLICY, LIST, 'list'),
  row(HttpHeader.REFRESH, SINGLE),
  row(HttpHeader.REPORTING_ENDPOINTS, LIST, 'sf-dictionary'),
  row(HttpHeader.REPR_DIGEST, LIST, 'sf-dictionary'),
  row(HttpHeader.RETRY_AFTER, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.SEC_CH_UA, LIST, 'sf-list'),
  row(HttpHeader.SEC_CH_UA_ARCH, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_BITNESS, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_FORM_FACTORS, LIST, 'sf-list'),
  row(HttpHeader.SEC_CH_UA_FULL_VERSION, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_FULL_VERSION_LIST, LIST, 'sf-list'),
  row(HttpHeader.SEC_CH_UA_MOBILE, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_MODEL, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_PLATFORM, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_PLATFORM_VERSION, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_CH_UA_WOW64, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_FETCH_DEST, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_FETCH_MODE, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_FETCH_SITE, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_FETCH_USER, SINGLE, 'sf-item'),
  row(HttpHeader.SEC_GPC, SINGLE),
  row(HttpHeader.SEC_PURPOSE, LIST, 'sf-list'),
  row(HttpHeader.SEC_WEBSOCKET_ACCEPT, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.SEC_WEBSOCKET_EXTENSIONS, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.SEC_WEBSOCKET_KEY, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.SEC_WEBSOCKET_PROTOCOL, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.SEC_WEBSOCKET_VERSION, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.SERVER, SINGLE),
  row(HttpHeader.SERVER_TIMING, LIST, 'list'),
  row(HttpHeader.SERVICE_WORKER_ALLOWED, SINGLE),
  row(HttpHeader.SET_COOKIE, FORBIDDEN_IN_TRAILERS | SENSITIVE, 'list'),
  row(HttpHeader.SIGNATURE, LIST, 'sf-dictionary'),
  row(HttpHeader.SIGNATURE_INPUT, LIST, 'sf-dictionary'),
  row(HttpHeader.STRICT_TRANSPORT_SECURITY, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.SUNSET, SINGLE, 'date'),
  row(HttpHeader.TE, LIST | HOP_BY_HOP | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.TIMING_ALLOW_ORIGIN, LIST, 'list'),
  row(HttpHeader.TRACEPARENT, SINGLE),
  row(HttpHeader.TRACESTATE, LIST, 'list'),
  row(HttpHeader.TRAILER, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.TRANSFER_ENCODING, LIST | HOP_BY_HOP | CONNECTION_SPECIFIC | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.UPGRADE, LIST | HOP_BY_HOP | CONNECTION_SPECIFIC | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.UPGRADE_INSECURE_REQUESTS, SINGLE, 'integer'),
  row(HttpHeader.USER_AGENT, SINGLE),
  row(HttpHeader.VARY, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.VIA, LIST, 'list'),
  row(HttpHeader.WANT_CONTENT_DIGEST, LIST, 'sf-dictionary'),
  row(HttpHeader.WANT_REPR_DIGEST, LIST, 'sf-dictionary'),
  row(HttpHeader.WARNING, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.WWW_AUTHENTICATE, LIST | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.X_ACCEL_BUFFERING, SINGLE),
  row(HttpHeader.X_ACCESS_TOKEN, SENSITIVE),
  row(HttpHeader.X_AMZ_SECURITY_TOKEN, SENSITIVE),
  row(HttpHeader.X_API_KEY, SINGLE | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.X_API_TOKEN, SENSITIVE),
  row(HttpHeader.X_APIKEY, SENSITIVE),
  row(HttpHeader.X_AUTH_KEY, SENSITIVE),
  row(HttpHeader.X_AUTH_TOKEN, SINGLE | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.X_CONSUL_TOKEN, SENSITIVE),
  row(HttpHeader.X_CONTENT_TYPE_OPTIONS, SINGLE),
  row(HttpHeader.X_CORRELATION_ID, SINGLE),
  row(HttpHeader.X_CSRF_TOKEN, SINGLE | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.X_DNS_PREFETCH_CONTROL, SINGLE),
  row(HttpHeader.X_FORWARDED_FOR, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FORWARDED_HOST, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FORWARDED_PORT, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FORWARDED_PREFIX, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FORWARDED_PROTO, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FORWARDED_SERVER, LIST | FORBIDDEN_IN_TRAILERS, 'list'),
  row(HttpHeader.X_FRAME_OPTIONS, SINGLE),
  row(HttpHeader.X_FUNCTIONS_KEY, SENSITIVE),
  row(HttpHeader.X_GOOG_API_KEY, SENSITIVE),
  row(HttpHeader.X_HTTP_METHOD_OVERRIDE, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.X_JFROG_ART_API, SENSITIVE),
  row(HttpHeader.X_POWERED_BY, 0),
  row(HttpHeader.X_RAPIDAPI_KEY, SENSITIVE),
  row(HttpHeader.X_RATELIMIT_LIMIT, SINGLE, 'integer'),
  row(HttpHeader.X_RATELIMIT_REMAINING, SINGLE, 'integer'),
  row(HttpHeader.X_RATELIMIT_RESET, SINGLE, 'integer'),
  row(HttpHeader.X_REAL_IP, SINGLE | FORBIDDEN_IN_TRAILERS),
  row(HttpHeader.X_REQUEST_ID, SINGLE),
  row(HttpHeader.X_REQUESTED_WITH, SINGLE),
  row(HttpHeader.X_ROBOTS_TAG, LIST),
  row(HttpHeader.X_SESSION_TOKEN, SENSITIVE),
  row(HttpHeader.X_SHOPIFY_ACCESS_TOKEN, SENSITIVE),
  row(HttpHeader.X_VAULT_TOKEN, SENSITIVE),
  row(HttpHeader.X_XSRF_TOKEN, SINGLE | FORBIDDEN_IN_TRAILERS | SENSITIVE),
  row(HttpHeader.X_XSS_PROTECTION, SINGLE),
];
