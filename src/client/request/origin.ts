import { describeValue, InvalidArgumentError, quote } from '../../base/errors.js';
import { defaultPort } from '../../http/authority.js';

/** The scheme, host and port that a connection leads to (RFC 9110 section 4.3.1). */
export interface Origin {
  readonly scheme: 'http' | 'https';
  /** A name in lower case, or an address without brackets. */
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

/** Comparing with this is cheaper than a look-up. */
let lastOrigin: Origin | undefined;

/** Saves the URL parser for an HTTP URL that is already in its normal form, on an origin that was seen before. */
export function locatePlain(url: string): Location | undefined {
  const slash = url.indexOf('/', SHORTEST_PREFIX);
  const href = slash < 0 ? url : url.slice(0, slash);
  if (href !== lastOrigin?.href) lastOrigin = knownOrigins.get(href);
  const target = slash < 0 ? '/' : url.slice(slash);
  const isPlain = target === '/' || PLAIN_TARGET.test(target);
  return lastOrigin && isPlain ? { origin: lastOrigin, target, userInfo: undefined } : undefined;
}

export function locate(url: string | URL): Location {
  const plain = typeof url === 'string' && locatePlain(url);
  if (plain) return plain;
  const parsed = parseUrl(url);
  const { pathname, search, username, password } = parsed;
  const userInfo = username || password ? `${username}:${password}` : undefined;
  return { origin: originOf(parsed), target: pathname + search, userInfo };
}

function parseUrl(url: string | URL): URL {
  if (url instanceof URL) return url;
  if (typeof url === 'string' && URL.canParse(url)) return new URL(url);
  const shown = describeValue(typeof url === 'string' ? withoutUserInfo(url) : url);
  throw new InvalidArgumentError(`${shown} is not an absolute URL, such as "https://example.test/path"`);
}

function withoutUserInfo(url: string): string {
  const start = url.indexOf('//');
  const end = url.lastIndexOf('@');
  return start >= 0 && end > start ? url.slice(0, start + 2) + url.slice(end + 1) : url;
}

function originOf({ protocol, host, hostname, port }: URL): Origin {
  const scheme = SCHEMES[protocol];
  if (!scheme) throw new InvalidArgumentError(`A URL must start with http: or https:, not with ${quote(protocol)}`);
  const href = `${scheme}://${host}`;
  let origin = knownOrigins.get(href);
  if (origin === undefined) {
    const bareHost = hostname.replace(/^\[|\]$/g, '');
    origin = Object.freeze({
      scheme,
      host: bareHost,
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
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** Percent-encodes the bytes of a field value that a URL cannot hold as they are: spaces, and those above 127. */
export function escapeBytes(text: string): string {
  return text.replace(/[ \x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}
