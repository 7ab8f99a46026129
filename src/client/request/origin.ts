import { describeValue, InvalidArgumentError, quote } from '../../base/errors.js';
import { HIDDEN, redactUrl } from '../../base/log-text.js';
import { defaultPort } from '../../http/authority.js';
import { parseZonedUrl, withoutZone, type ZonedUrl, zonedAuthority, zonedHost } from '../../http/zoned-url.js';

/** The scheme, host and port that a connection leads to (RFC 9110 section 4.3.1). */
export interface Origin {
  readonly scheme: 'http' | 'https';
  /** A name in lower case, or an address without brackets, and with its zone after `%` if it has one. */
  readonly host: string;
  readonly port: number;
  /** As a Host field has it. */
  readonly authority: string;
  /** Such as `https://example.test:8443`. Two origins are the same if this is. */
  readonly href: string;
}

/** Where a request goes. */
export interface Location {
  readonly origin: Origin;
  /** The path and the query. */
  readonly target: string;
  /** `user:password` as the URL had it, still percent-encoded. */
  readonly userInfo: string | undefined;
}

const SCHEMES: Readonly<Record<string, Origin['scheme']>> = {
  'http:': 'http',
  'https:': 'https',
  'ws:': 'http',
  'wss:': 'https',
};

const MAX_KNOWN_ORIGINS = 1024;
const knownOrigins = new Map<string, Origin>();

/** A path and query that the URL parser would leave as they are: nothing to encode, and no dot segment. */
const PLAIN_TARGET = /^(?:\/(?![.%])[\w\-.~!$&()*+,;=:@%]*)+(?:\?[\w\-.~!$&()*+,;=:@%/?[\]]+)?$/;
const SHORTEST_PREFIX = 'https://'.length;

/**
 * Saves the URL parser, a sixth of a small request's cost, for an HTTP URL that is already in its normal form, on an
 * origin that was seen before.
 */
export function locatePlain(url: string): Location | undefined {
  const slash = url.indexOf('/', SHORTEST_PREFIX);
  const href = slash < 0 ? url : url.slice(0, slash);
  const origin = knownOrigins.get(href);
  const target = slash < 0 ? '/' : url.slice(slash);
  const isPlain = target === '/' || PLAIN_TARGET.test(target);
  return origin && isPlain ? { origin, target, userInfo: undefined } : undefined;
}

/** @param from Where `url` was found. A link to the same address stays in the same zone. */
export function locate(url: string | URL, from?: Origin): Location {
  const plain = typeof url === 'string' && locatePlain(url);
  if (plain) return plain;
  const { url: parsed, zone = zoneOf(from, parsed) } = parseUrl(url);
  const { username, password } = parsed;
  const userInfo = username || password ? `${username}:${password}` : undefined;
  return { origin: originOf({ url: parsed, zone }), target: targetOf(parsed), userInfo };
}

function zoneOf(origin: Origin | undefined, { hostname }: URL): string | undefined {
  const [address, zone] = origin?.host.split('%') ?? [];
  return hostname === `[${address}]` ? zone : undefined;
}

/** An empty query differs from none (RFC 3986 section 6.2.3), though `search` is empty for both. */
function targetOf({ pathname, search, href }: URL): string {
  return pathname + (search || (href.split('#', 1)[0]?.endsWith('?') ? '?' : ''));
}

function parseUrl(url: string | URL): ZonedUrl {
  const parsed = typeof url === 'string' || url instanceof URL ? parseZonedUrl(url) : undefined;
  if (parsed) return parsed;
  const shown = describeValue(typeof url === 'string' ? redactMalformedUrl(url) : url);
  throw new InvalidArgumentError(`${shown} is not an absolute URL, such as "https://example.test/path"`);
}

/** For a message about text that may be meant as a URL, however malformed. */
export function redactMalformedUrl(url: string): string {
  const end = url.lastIndexOf('@');
  if (end < 0) return redactUrl(url);
  const scheme = /^[^/?#@]*\/\//.exec(url)?.[0] ?? '';
  // After ? or #, an @ may end a password or be part of a query. So a secret may be on either side of it.
  return scheme + (/[?#]/.test(url.slice(0, end)) ? HIDDEN : redactUrl(url.slice(end + 1)));
}

export function originOf(zoned: ZonedUrl): Origin {
  const { protocol, host, port } = zoned.url;
  const scheme = SCHEMES[protocol];
  if (!scheme) throw new InvalidArgumentError(`A URL must start with http: or https:, not with ${quote(protocol)}`);
  const href = `${scheme}://${zonedAuthority(zoned)}`;
  let origin = knownOrigins.get(href);
  if (origin === undefined) {
    origin = Object.freeze({
      scheme,
      host: zonedHost(zoned),
      port: Number(port || defaultPort(scheme)),
      authority: host,
      href,
    });
    if (knownOrigins.size >= MAX_KNOWN_ORIGINS) knownOrigins.clear();
    knownOrigins.set(href, origin);
  }
  return origin;
}

/** The target of a CONNECT to `origin` (RFC 9110 section 9.3.6). */
export function hostAndPort({ host, port }: Origin): string {
  return `${host.includes(':') ? `[${withoutZone(host)}]` : host}:${port}`;
}

/** Percent-encodes the bytes of a field value that a URL cannot hold as they are: spaces, and those above 127. */
export function escapeBytes(text: string): string {
  return text.replace(/[ \x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}
