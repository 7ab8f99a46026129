import { quote } from '../base/errors.js';
import { encodePath } from '../http/canonical-path.js';
import { BadMessageError } from '../http/errors.js';
import type { ServerRequest } from '../server/index.js';

/** What `Request.url` is for `request`. It must mean to the application what it meant to the handlers before it. */
export function urlOf({ uri, origin }: ServerRequest): string {
  const path = uri.violations.length === 0 ? uri.rawPath : encodePath(uri.path);
  const target = uri.query === undefined ? path : `${path}?${uri.query}`;
  const url = URL.parse(origin + encodeBytes(target))?.href;
  // The URL parser reads `%61.test` as `a.test` and `127.1` as `127.0.0.1`, which would bypass a rule about that host.
  if (url && ((url.startsWith(origin) && url[origin.length] === '/') || origin.includes('['))) return url;
  throw new BadMessageError(`Invalid host in ${quote(origin)}`);
}

/** A target has one character for each byte, and the URL parser would encode each as UTF-8 once more. */
function encodeBytes(target: string): string {
  return target.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}
