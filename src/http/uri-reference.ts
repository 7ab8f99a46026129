import { InvalidArgumentError, quote } from '../base/errors.js';
import { decodeEscapes } from './canonical-path.js';

const SCHEME = /^[A-Za-z][A-Za-z\d+.-]*:/;

/** Percent-encodes, as UTF-8, whatever a URI cannot hold. Escapes that are there already stay as they are. */
export function encodeReference(reference: string): string {
  return reference.replace(/[^\w\-.~!$&'()*+,;=:@/?#[\]%]+|%(?![\dA-Fa-f]{2})/g, (text) =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/**
 * The Location for a redirect to `reference` from `pathAndQuery` (RFC 3986 section 5.2). One without a host stays
 * without, so that it is right behind any proxy and echoes no Host field.
 */
export function toLocation(reference: string, pathAndQuery: string): string {
  if (SCHEME.test(reference)) return toAbsolute(reference);
  if (reference.startsWith('//') && !hasHostFromPath(reference, pathAndQuery)) {
    // Parsing drops the default port of a scheme, and which one the client uses is not known here.
    const scheme = /^\/\/[^/?#]*:80(?:[/?#]|$)/.test(reference) ? 'https:' : 'http:';
    return toAbsolute(scheme + reference).slice(scheme.length);
  }
  const base = `http://host.invalid${pathAndQuery.startsWith('/') ? encodeReference(pathAndQuery) : '/'}`;
  const { pathname, search, hash } = new URL(encodeReference(reference).replace(/^\/+/, '/'), base);
  // Two leading slashes would name another host.
  return `${pathname.replace(/^\/+/, '/')}${search}${hash}`;
}

/**
 * Whether the client has made `reference` look like `//host`. A handler that redirects to the path `//other.test/a`,
 * or to `/${id}` where the parameter was `%2Fother.test`, does not mean another host.
 */
function hasHostFromPath(reference: string, pathAndQuery: string): boolean {
  const rawPath = pathAndQuery.split('?', 1)[0] as string;
  const host = firstSegment(reference);
  const paths = [rawPath, decodeEscapes(rawPath, '').toString()];
  // No handler writes three slashes before a host, but a parameter of `%2F` makes them.
  if (reference.startsWith('///')) return paths.some((path) => path.includes('//'));
  return paths.some((path) => path.split('//').some((part, index) => index > 0 && firstSegment(part) === host));
}

const firstSegment = (text: string): string => text.replace(/^[/\\]+/, '').split(/[/\\?#]/, 1)[0] as string;

function toAbsolute(reference: string): string {
  if (!URL.canParse(reference)) throw new InvalidArgumentError(`The location ${quote(reference)} is not a valid URL`);
  return encodeReference(new URL(reference).href);
}

/** Whether `path` is `prefix` or lies below it. `prefix` does not end in a slash, and the empty one holds all paths. */
export function isWithin(path: string, prefix: string): boolean {
  return prefix === '' || (path.startsWith(prefix) && (path.length === prefix.length || path[prefix.length] === '/'));
}
