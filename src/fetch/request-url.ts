import { quote } from '../base/errors.js';
import { encodePath } from '../http/canonical-path.js';
import { BadMessageError } from '../http/errors.js';
import type { ServerRequest } from '../server/index.js';

const NOT_ASCII = /[\x80-\xff]/g;

/** Nearly every request has the origin of the one before, and parsing a URL is slow. */
let last = { origin: '', host: '' };

/** The host as a URL has it. It must mean to the application what it meant to the handlers before it. */
export function hostOf(origin: string): string {
  if (origin === last.origin) return last.host;
  const url = URL.parse(`${origin}/`);
  // The URL parser reads `%61.test` as `a.test` and `127.1` as `127.0.0.1`, which would bypass a rule about that host.
  if (!url || (url.href !== `${origin}/` && !origin.includes('['))) {
    throw new BadMessageError(`Invalid host in ${quote(origin)}`);
  }
  last = { origin, host: url.host };
  return last.host;
}

/** The path and query, for the URL parser. */
export function targetOf({ uri }: ServerRequest): string {
  const path = uri.violations.length === 0 ? uri.rawPath : encodePath(uri.path);
  return encodeBytes(uri.query === undefined ? path : `${path}?${uri.query}`);
}

/** A target has one character for each byte, and the URL parser would encode each as UTF-8 once more. */
function encodeBytes(target: string): string {
  if (target.search(NOT_ASCII) < 0) return target;
  return target.replace(NOT_ASCII, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}
