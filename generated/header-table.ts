// Generated from spec/headers.json by `npm run codegen`. Do not edit.

import { HttpHeader } from './http-header.js';

/** How a field's value is read and written. The `sf-` types are those of RFC 9651. */
export type HeaderType = 'string' | 'enum' | 'boolean' | 'integer' | 'number' | 'date' | 'list' | 'sf-item' | 'sf-list' | 'sf-dictionary';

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
  'digest': 'list';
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
  'proxy': 'string';
  'proxy-authenticate': 'string';
  'proxy-authentication-info': 'list';
  'proxy-authorization': 'string';
  'proxy-connection': 'list';
  'proxy-status': 'sf-list';
  'range': 'string';
  'ratelimit': 'sf-list';
  'ratelimit-policy': 'sf-list';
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

/** Every known field. */
export const HEADER_TABLE: readonly HeaderInfo[] = [
  { header: HttpHeader.ACCEPT, lowerCaseName: 'accept', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCEPT_CH, lowerCaseName: 'accept-ch', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ACCEPT_CHARSET, lowerCaseName: 'accept-charset', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCEPT_ENCODING, lowerCaseName: 'accept-encoding', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCEPT_LANGUAGE, lowerCaseName: 'accept-language', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCEPT_PATCH, lowerCaseName: 'accept-patch', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ACCEPT_POST, lowerCaseName: 'accept-post', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ACCEPT_RANGES, lowerCaseName: 'accept-ranges', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_ALLOW_CREDENTIALS, lowerCaseName: 'access-control-allow-credentials', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_ALLOW_HEADERS, lowerCaseName: 'access-control-allow-headers', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_ALLOW_METHODS, lowerCaseName: 'access-control-allow-methods', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_ALLOW_ORIGIN, lowerCaseName: 'access-control-allow-origin', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_ALLOW_PRIVATE_NETWORK, lowerCaseName: 'access-control-allow-private-network', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_EXPOSE_HEADERS, lowerCaseName: 'access-control-expose-headers', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_MAX_AGE, lowerCaseName: 'access-control-max-age', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_REQUEST_HEADERS, lowerCaseName: 'access-control-request-headers', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_REQUEST_METHOD, lowerCaseName: 'access-control-request-method', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_CONTROL_REQUEST_PRIVATE_NETWORK, lowerCaseName: 'access-control-request-private-network', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ACCESS_TOKEN, lowerCaseName: 'access-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.AGE, lowerCaseName: 'age', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ALLOW, lowerCaseName: 'allow', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ALT_SVC, lowerCaseName: 'alt-svc', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.ALT_USED, lowerCaseName: 'alt-used', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.API_KEY, lowerCaseName: 'api-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.API_TOKEN, lowerCaseName: 'api-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.APIKEY, lowerCaseName: 'apikey', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.AUTH_TOKEN, lowerCaseName: 'auth-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.AUTHENTICATION_INFO, lowerCaseName: 'authentication-info', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.AUTHORIZATION, lowerCaseName: 'authorization', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.BAGGAGE, lowerCaseName: 'baggage', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CACHE_CONTROL, lowerCaseName: 'cache-control', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CACHE_STATUS, lowerCaseName: 'cache-status', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CDN_CACHE_CONTROL, lowerCaseName: 'cdn-cache-control', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CDN_LOOP, lowerCaseName: 'cdn-loop', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CF_ACCESS_CLIENT_SECRET, lowerCaseName: 'cf-access-client-secret', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.CLEAR_SITE_DATA, lowerCaseName: 'clear-site-data', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONNECTION, lowerCaseName: 'connection', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: true, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_DIGEST, lowerCaseName: 'content-digest', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_DISPOSITION, lowerCaseName: 'content-disposition', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_ENCODING, lowerCaseName: 'content-encoding', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_LANGUAGE, lowerCaseName: 'content-language', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_LENGTH, lowerCaseName: 'content-length', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_LOCATION, lowerCaseName: 'content-location', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_MD5, lowerCaseName: 'content-md5', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_RANGE, lowerCaseName: 'content-range', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_SECURITY_POLICY, lowerCaseName: 'content-security-policy', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_SECURITY_POLICY_REPORT_ONLY, lowerCaseName: 'content-security-policy-report-only', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.CONTENT_TRANSFER_ENCODING, lowerCaseName: 'content-transfer-encoding', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CONTENT_TYPE, lowerCaseName: 'content-type', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.COOKIE, lowerCaseName: 'cookie', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.CROSS_ORIGIN_EMBEDDER_POLICY, lowerCaseName: 'cross-origin-embedder-policy', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CROSS_ORIGIN_OPENER_POLICY, lowerCaseName: 'cross-origin-opener-policy', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.CROSS_ORIGIN_RESOURCE_POLICY, lowerCaseName: 'cross-origin-resource-policy', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.DATE, lowerCaseName: 'date', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.DD_API_KEY, lowerCaseName: 'dd-api-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.DD_APPLICATION_KEY, lowerCaseName: 'dd-application-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.DEPLOY_TOKEN, lowerCaseName: 'deploy-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.DEPRECATION, lowerCaseName: 'deprecation', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.DIGEST, lowerCaseName: 'digest', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.DNT, lowerCaseName: 'dnt', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.EARLY_DATA, lowerCaseName: 'early-data', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ETAG, lowerCaseName: 'etag', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.EXPECT, lowerCaseName: 'expect', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.EXPIRES, lowerCaseName: 'expires', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.FORWARDED, lowerCaseName: 'forwarded', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.FROM, lowerCaseName: 'from', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.HOST, lowerCaseName: 'host', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.HTTP2_SETTINGS, lowerCaseName: 'http2-settings', type: 'string', list: false, single: true, hopByHop: true, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IDEMPOTENCY_KEY, lowerCaseName: 'idempotency-key', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IF_MATCH, lowerCaseName: 'if-match', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IF_MODIFIED_SINCE, lowerCaseName: 'if-modified-since', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IF_NONE_MATCH, lowerCaseName: 'if-none-match', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IF_RANGE, lowerCaseName: 'if-range', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.IF_UNMODIFIED_SINCE, lowerCaseName: 'if-unmodified-since', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.JOB_TOKEN, lowerCaseName: 'job-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.KEEP_ALIVE, lowerCaseName: 'keep-alive', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: true, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.LAST_EVENT_ID, lowerCaseName: 'last-event-id', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.LAST_MODIFIED, lowerCaseName: 'last-modified', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.LINK, lowerCaseName: 'link', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.LOCATION, lowerCaseName: 'location', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.MAX_FORWARDS, lowerCaseName: 'max-forwards', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.MIME_VERSION, lowerCaseName: 'mime-version', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.NEL, lowerCaseName: 'nel', type: 'string', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.OCP_APIM_SUBSCRIPTION_KEY, lowerCaseName: 'ocp-apim-subscription-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.ORIGIN, lowerCaseName: 'origin', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.ORIGIN_AGENT_CLUSTER, lowerCaseName: 'origin-agent-cluster', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PERMISSIONS_POLICY, lowerCaseName: 'permissions-policy', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PRAGMA, lowerCaseName: 'pragma', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.PREFER, lowerCaseName: 'prefer', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PREFERENCE_APPLIED, lowerCaseName: 'preference-applied', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PRIORITY, lowerCaseName: 'priority', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PRIVATE_TOKEN, lowerCaseName: 'private-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.PROXY, lowerCaseName: 'proxy', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.PROXY_AUTHENTICATE, lowerCaseName: 'proxy-authenticate', type: 'string', list: true, single: false, hopByHop: true, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.PROXY_AUTHENTICATION_INFO, lowerCaseName: 'proxy-authentication-info', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.PROXY_AUTHORIZATION, lowerCaseName: 'proxy-authorization', type: 'string', list: false, single: true, hopByHop: true, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.PROXY_CONNECTION, lowerCaseName: 'proxy-connection', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: true, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.PROXY_STATUS, lowerCaseName: 'proxy-status', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.RANGE, lowerCaseName: 'range', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.RATELIMIT, lowerCaseName: 'ratelimit', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.RATELIMIT_POLICY, lowerCaseName: 'ratelimit-policy', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.REFERER, lowerCaseName: 'referer', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.REFERRER_POLICY, lowerCaseName: 'referrer-policy', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.REFRESH, lowerCaseName: 'refresh', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.REPORTING_ENDPOINTS, lowerCaseName: 'reporting-endpoints', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.REPR_DIGEST, lowerCaseName: 'repr-digest', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.RETRY_AFTER, lowerCaseName: 'retry-after', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SEC_CH_UA, lowerCaseName: 'sec-ch-ua', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_ARCH, lowerCaseName: 'sec-ch-ua-arch', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_BITNESS, lowerCaseName: 'sec-ch-ua-bitness', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_FORM_FACTORS, lowerCaseName: 'sec-ch-ua-form-factors', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_FULL_VERSION, lowerCaseName: 'sec-ch-ua-full-version', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_FULL_VERSION_LIST, lowerCaseName: 'sec-ch-ua-full-version-list', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_MOBILE, lowerCaseName: 'sec-ch-ua-mobile', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_MODEL, lowerCaseName: 'sec-ch-ua-model', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_PLATFORM, lowerCaseName: 'sec-ch-ua-platform', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_PLATFORM_VERSION, lowerCaseName: 'sec-ch-ua-platform-version', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_CH_UA_WOW64, lowerCaseName: 'sec-ch-ua-wow64', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_FETCH_DEST, lowerCaseName: 'sec-fetch-dest', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_FETCH_MODE, lowerCaseName: 'sec-fetch-mode', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_FETCH_SITE, lowerCaseName: 'sec-fetch-site', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_FETCH_USER, lowerCaseName: 'sec-fetch-user', type: 'sf-item', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_GPC, lowerCaseName: 'sec-gpc', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_PURPOSE, lowerCaseName: 'sec-purpose', type: 'sf-list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SEC_WEBSOCKET_ACCEPT, lowerCaseName: 'sec-websocket-accept', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SEC_WEBSOCKET_EXTENSIONS, lowerCaseName: 'sec-websocket-extensions', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SEC_WEBSOCKET_KEY, lowerCaseName: 'sec-websocket-key', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SEC_WEBSOCKET_PROTOCOL, lowerCaseName: 'sec-websocket-protocol', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SEC_WEBSOCKET_VERSION, lowerCaseName: 'sec-websocket-version', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SERVER, lowerCaseName: 'server', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SERVER_TIMING, lowerCaseName: 'server-timing', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SERVICE_WORKER_ALLOWED, lowerCaseName: 'service-worker-allowed', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SET_COOKIE, lowerCaseName: 'set-cookie', type: 'list', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.SIGNATURE, lowerCaseName: 'signature', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.SIGNATURE_INPUT, lowerCaseName: 'signature-input', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.STRICT_TRANSPORT_SECURITY, lowerCaseName: 'strict-transport-security', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.SUNSET, lowerCaseName: 'sunset', type: 'date', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.TE, lowerCaseName: 'te', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.TIMING_ALLOW_ORIGIN, lowerCaseName: 'timing-allow-origin', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.TRACEPARENT, lowerCaseName: 'traceparent', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.TRACESTATE, lowerCaseName: 'tracestate', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.TRAILER, lowerCaseName: 'trailer', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.TRANSFER_ENCODING, lowerCaseName: 'transfer-encoding', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: true, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.UPGRADE, lowerCaseName: 'upgrade', type: 'list', list: true, single: false, hopByHop: true, connectionSpecific: true, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.UPGRADE_INSECURE_REQUESTS, lowerCaseName: 'upgrade-insecure-requests', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.USER_AGENT, lowerCaseName: 'user-agent', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.VARY, lowerCaseName: 'vary', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.VIA, lowerCaseName: 'via', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.WANT_CONTENT_DIGEST, lowerCaseName: 'want-content-digest', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.WANT_REPR_DIGEST, lowerCaseName: 'want-repr-digest', type: 'sf-dictionary', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.WARNING, lowerCaseName: 'warning', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.WWW_AUTHENTICATE, lowerCaseName: 'www-authenticate', type: 'string', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_ACCEL_BUFFERING, lowerCaseName: 'x-accel-buffering', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_ACCESS_TOKEN, lowerCaseName: 'x-access-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_AMZ_SECURITY_TOKEN, lowerCaseName: 'x-amz-security-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_API_KEY, lowerCaseName: 'x-api-key', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.X_API_TOKEN, lowerCaseName: 'x-api-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_APIKEY, lowerCaseName: 'x-apikey', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_AUTH_KEY, lowerCaseName: 'x-auth-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_AUTH_TOKEN, lowerCaseName: 'x-auth-token', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.X_CONSUL_TOKEN, lowerCaseName: 'x-consul-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_CONTENT_TYPE_OPTIONS, lowerCaseName: 'x-content-type-options', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_CORRELATION_ID, lowerCaseName: 'x-correlation-id', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_CSRF_TOKEN, lowerCaseName: 'x-csrf-token', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.X_DNS_PREFETCH_CONTROL, lowerCaseName: 'x-dns-prefetch-control', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_FORWARDED_FOR, lowerCaseName: 'x-forwarded-for', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FORWARDED_HOST, lowerCaseName: 'x-forwarded-host', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FORWARDED_PORT, lowerCaseName: 'x-forwarded-port', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FORWARDED_PREFIX, lowerCaseName: 'x-forwarded-prefix', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FORWARDED_PROTO, lowerCaseName: 'x-forwarded-proto', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FORWARDED_SERVER, lowerCaseName: 'x-forwarded-server', type: 'list', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_FRAME_OPTIONS, lowerCaseName: 'x-frame-options', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_FUNCTIONS_KEY, lowerCaseName: 'x-functions-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_GOOG_API_KEY, lowerCaseName: 'x-goog-api-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_HTTP_METHOD_OVERRIDE, lowerCaseName: 'x-http-method-override', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_JFROG_ART_API, lowerCaseName: 'x-jfrog-art-api', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_POWERED_BY, lowerCaseName: 'x-powered-by', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_RAPIDAPI_KEY, lowerCaseName: 'x-rapidapi-key', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_RATELIMIT_LIMIT, lowerCaseName: 'x-ratelimit-limit', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_RATELIMIT_REMAINING, lowerCaseName: 'x-ratelimit-remaining', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_RATELIMIT_RESET, lowerCaseName: 'x-ratelimit-reset', type: 'integer', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_REAL_IP, lowerCaseName: 'x-real-ip', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: false },
  { header: HttpHeader.X_REQUEST_ID, lowerCaseName: 'x-request-id', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_REQUESTED_WITH, lowerCaseName: 'x-requested-with', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_ROBOTS_TAG, lowerCaseName: 'x-robots-tag', type: 'string', list: true, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
  { header: HttpHeader.X_SESSION_TOKEN, lowerCaseName: 'x-session-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_SHOPIFY_ACCESS_TOKEN, lowerCaseName: 'x-shopify-access-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_VAULT_TOKEN, lowerCaseName: 'x-vault-token', type: 'string', list: false, single: false, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: true },
  { header: HttpHeader.X_XSRF_TOKEN, lowerCaseName: 'x-xsrf-token', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: true, sensitive: true },
  { header: HttpHeader.X_XSS_PROTECTION, lowerCaseName: 'x-xss-protection', type: 'string', list: false, single: true, hopByHop: false, connectionSpecific: false, forbiddenInTrailers: false, sensitive: false },
];
