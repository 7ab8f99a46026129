// The app must see the request on which the handlers before it decided, just as the upstream of a proxy must.
import { HttpHeader } from '../../generated/http-header.js';
import { guardedTargetOf } from '../handlers/proxy/target.js';
import { isSameAuthority } from '../http/authority.js';
import { HttpFields } from '../http/http-fields.js';
import type { ServerRequest } from '../server/index.js';
import { type RequestHead, rawHeadersOf, versionOf } from './request-head.js';

export function guardedHeadOf(request: ServerRequest): RequestHead {
  const { method, scheme, hasContent } = request;
  const url = request.path.startsWith('/') ? guardedTargetOf(request) : request.target;
  const authority = request.origin.slice(`${scheme}://`.length);
  const hosts = request.headers.getAll(HttpHeader.HOST);
  let { headers } = request;
  // An absolute target, a rewrite or a trusted proxy can name another host than the field does.
  if (hosts.length > 1 || hosts.some((host) => host !== authority && !isSameAuthority(host, authority, scheme))) {
    headers = HttpFields.build(headers).remove(HttpHeader.HOST);
  }
  if (request.connection !== request.unwrap().connection) headers = withSettledForwarding(headers, request, authority);
  const { rawHeaders, keys } = rawHeadersOf(headers, authority, hasContent);
  return { method, url, version: versionOf(request.version), rawHeaders, keys };
}

/** `url` with the path of its context in front. */
export function originalUrlOf({ contextPath, path }: ServerRequest, url: string): string {
  const prefix = encodeURI(contextPath).replace(/[?#]/g, encodeURIComponent);
  return prefix + (path === contextPath ? url.slice(1) : url);
}

/** A handler has worked out who the client is. An app that trusts proxies must not find another in the same fields. */
function withSettledForwarding(fields: HttpFields, request: ServerRequest, authority: string): HttpFields {
  const settled = HttpFields.build(fields).remove(HttpHeader.FORWARDED);
  const values = {
    [HttpHeader.X_FORWARDED_FOR]: request.connection.remoteAddress,
    [HttpHeader.X_FORWARDED_HOST]: authority,
    [HttpHeader.X_FORWARDED_PORT]: `${request.serverPort}`,
    [HttpHeader.X_FORWARDED_PROTO]: request.scheme,
  };
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined) settled.remove(name);
    else if (settled.contains(name)) settled.put(name, value);
  }
  return settled;
}
