import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { mediaTypeOf } from '../../http/field-values.js';
import { isOwnOrigin, isSameOrigin } from '../../http/origin.js';
import type { ServerRequest } from '../../server/index.js';

const HTML = /^(?:text\/html|application\/xhtml\+xml)$/;
const JSON_TYPE = /[/+]json$/;

/**
 * Whether a browser is loading a page (`page`), or a program wants data and would take a login page for it (`data`).
 * `undefined` if the request does not tell, as with curl's.
 */
export function purposeOf({ headers, upgrades }: ServerRequest): 'page' | 'data' | undefined {
  // Before the destination, which is empty for a navigation that a service worker passes on.
  if (headers.get(HttpHeader.SEC_FETCH_MODE) === 'navigate') return 'page';
  if (headers.get(HttpHeader.SEC_FETCH_DEST) === 'empty' || upgrades.includes('websocket')) return 'data';
  // Browsers send those two fields only to secure origins.
  const types = headers.getQualityCSV(HttpHeader.ACCEPT).map((type) => mediaTypeOf(type));
  const preferred = types.find((type) => HTML.test(type) || JSON_TYPE.test(type));
  if (preferred !== undefined) return HTML.test(preferred) ? 'page' : 'data';
  return types.length === 0 || types.includes('*/*') || types.includes('text/*') ? undefined : 'data';
}

/** Browsers send Sec-Fetch-Site only to secure origins. A client that sends neither field is not a browser. */
export function isFromAnotherOrigin({ headers, serverName, origin: ownOrigin }: ServerRequest): boolean {
  const site = headers.get(HttpHeader.SEC_FETCH_SITE);
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const origin = headers.get(HttpHeader.ORIGIN);
  if (origin === undefined) return false;
  // A proxy that ends TLS may also put its upstream's port into Host.
  return !isOwnOrigin(origin, ownOrigin) && !isSameOrigin(origin, `https://${serverName}`);
}

/** Whether a browser is loading a part of a page, such as an image. */
export function isSubresource({ headers }: ServerRequest): boolean {
  if (headers.get(HttpHeader.SEC_FETCH_DEST) === undefined)
    return /^(?:image\/|text\/css)/.test(headers.get(HttpHeader.ACCEPT) ?? '');
  return headers.get(HttpHeader.SEC_FETCH_MODE) !== 'navigate';
}

/** A browser would read a path that begins with `//` or `/\` as the name of a host. */
export function isLocalPath(reference: string): boolean {
  return /^\/(?![/\\])/.test(reference);
}

/** The local path and query that a login should lead back to, if the request can be repeated by a redirect. */
export function returnTarget({ method, uri }: ServerRequest): string | undefined {
  if (method !== HttpMethod.GET && method !== HttpMethod.HEAD) return undefined;
  return uri.pathAndQuery.replace(/^\/+/, '/').replace(/^\/\\/, '/%5C');
}
