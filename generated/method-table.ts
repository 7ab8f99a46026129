// Generated from spec/methods.json by `npm run codegen`. Do not edit.

import { HttpMethod } from './http-method.js';

/** What is known about a method. */
export interface MethodInfo {
  readonly method: HttpMethod;
  /** It only reads (RFC 9110 9.2.1). */
  readonly safe: boolean;
  /** Repeating it has the effect of sending it once (RFC 9110 9.2.2). */
  readonly idempotent: boolean;
  /** An empty body is sent as `Content-Length: 0` (RFC 9110 8.6). */
  readonly expectsContent: boolean;
  /** A cache may store the response (RFC 9110 9.2.3). */
  readonly cacheable: boolean;
}

/** Every known method, by its exact name. */
export const METHOD_TABLE: ReadonlyMap<string, MethodInfo> = new Map<string, MethodInfo>([
  ['GET', { method: HttpMethod.GET, safe: true, idempotent: true, expectsContent: false, cacheable: true }],
  ['HEAD', { method: HttpMethod.HEAD, safe: true, idempotent: true, expectsContent: false, cacheable: true }],
  ['POST', { method: HttpMethod.POST, safe: false, idempotent: false, expectsContent: true, cacheable: true }],
  ['PUT', { method: HttpMethod.PUT, safe: false, idempotent: true, expectsContent: true, cacheable: false }],
  ['DELETE', { method: HttpMethod.DELETE, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
  ['CONNECT', { method: HttpMethod.CONNECT, safe: false, idempotent: false, expectsContent: false, cacheable: false }],
  ['OPTIONS', { method: HttpMethod.OPTIONS, safe: true, idempotent: true, expectsContent: false, cacheable: false }],
  ['TRACE', { method: HttpMethod.TRACE, safe: true, idempotent: true, expectsContent: false, cacheable: false }],
  ['PATCH', { method: HttpMethod.PATCH, safe: false, idempotent: false, expectsContent: true, cacheable: false }],
  ['QUERY', { method: HttpMethod.QUERY, safe: true, idempotent: true, expectsContent: true, cacheable: true }],
  ['PRI', { method: HttpMethod.PRI, safe: true, idempotent: true, expectsContent: false, cacheable: false }],
  ['PROPFIND', { method: HttpMethod.PROPFIND, safe: true, idempotent: true, expectsContent: true, cacheable: false }],
  ['PROPPATCH', { method: HttpMethod.PROPPATCH, safe: false, idempotent: true, expectsContent: true, cacheable: false }],
  ['MKCOL', { method: HttpMethod.MKCOL, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
  ['COPY', { method: HttpMethod.COPY, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
  ['MOVE', { method: HttpMethod.MOVE, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
  ['LOCK', { method: HttpMethod.LOCK, safe: false, idempotent: false, expectsContent: false, cacheable: false }],
  ['UNLOCK', { method: HttpMethod.UNLOCK, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
  ['REPORT', { method: HttpMethod.REPORT, safe: true, idempotent: true, expectsContent: true, cacheable: false }],
  ['SEARCH', { method: HttpMethod.SEARCH, safe: true, idempotent: true, expectsContent: true, cacheable: false }],
  ['ACL', { method: HttpMethod.ACL, safe: false, idempotent: true, expectsContent: true, cacheable: false }],
  ['MKCALENDAR', { method: HttpMethod.MKCALENDAR, safe: false, idempotent: true, expectsContent: false, cacheable: false }],
]);
