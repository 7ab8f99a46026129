import { quote } from '../base/errors.js';
import { encodePath } from '../http/canonical-path.js';
import { BadMessageError } from '../http/errors.js';
import type { ServerRequest } from '../server/index.js';

/** A target that the URL parser would leave as it is: no dot segment, and nothing that it encodes. */
const SETTLED_TARGET = /^(?:\/(?!\.|%2e)[\w\-.~!$&()*+,;=:@%]*)+(?:\?[\w\-.~!$&()*+,;=:@%/?[\]]*)?$/i;

/** Most requests are for the same origin as the one before. */
let last = { given: '', parsed: '' };

/** What `Request.url` is for `request`. */
export function urlOf(request: ServerRequest): string {
  const { uri } = request;
  // An ambiguous path that the server allows must mean to the application what it meant to the handlers before it.
  const path = uri.violations.length === 0 ? uri.rawPath : encodePath(uri.path);
  const target = uri.query === undefined ? path : `${path}?${uri.query}`;
  const origin = originOf(request);
  return SETTLED_TARGET.test(target) ? origin + target : new URL(origin + encodeBytes(target)).href;
}

/** A target has one character for each byte, and the URL parser would encode each as UTF-8 once more. */
function encodeBytes(target: string): string {
  return target.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** The URL parser reads `%61.test` as `a.test` and `127.1` as `127.0.0.1`, which would take them past a rule about that host. */
function originOf({ origin }: ServerRequest): string {
  if (origin === last.given) return last.parsed;
  const parsed = URL.canParse(origin) ? new URL(origin).origin : undefined;
  const isIpv6 = origin.includes('[');
  if (!parsed || (parsed !== origin && !isIpv6)) throw new BadMessageError(`Invalid host in ${quote(origin)}`);
  last = { given: origin, parsed };
  return parsed;
}
