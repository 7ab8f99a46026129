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

function row(method: HttpMethod, safe: boolean, idempotent: boolean, expectsContent: boolean, cacheable: boolean): [string, MethodInfo] {
  return [method, { method, safe, idempotent, expectsContent, cacheable }];
}

/** Every known method, by its exact name. */
export const METHOD_TABLE: ReadonlyMap<string, MethodInfo> = new Map<string, MethodInfo>([
  row(HttpMethod.GET, true, true, false, true),
  row(HttpMethod.HEAD, true, true, false, true),
  row(HttpMethod.POST, false, false, true, true),
  row(HttpMethod.PUT, false, true, true, false),
  row(HttpMethod.DELETE, false, true, false, false),
  row(HttpMethod.CONNECT, false, false, false, false),
  row(HttpMethod.OPTIONS, true, true, false, false),
  row(HttpMethod.TRACE, true, true, false, false),
  row(HttpMethod.PATCH, false, false, true, false),
  row(HttpMethod.QUERY, true, true, true, true),
  row(HttpMethod.PRI, true, true, false, false),
  row(HttpMethod.PROPFIND, true, true, true, false),
  row(HttpMethod.PROPPATCH, false, true, true, false),
  row(HttpMethod.MKCOL, false, true, false, false),
  row(HttpMethod.COPY, false, true, false, false),
  row(HttpMethod.MOVE, false, true, false, false),
  row(HttpMethod.LOCK, false, false, false, false),
  row(HttpMethod.UNLOCK, false, true, false, false),
  row(HttpMethod.REPORT, true, true, true, false),
  row(HttpMethod.SEARCH, true, true, true, false),
  row(HttpMethod.ACL, false, true, true, false),
  row(HttpMethod.MKCALENDAR, false, true, false, false),
]);
