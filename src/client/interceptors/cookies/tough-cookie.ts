// Corrects four departures from RFC 6265 in the jars of `tough-cookie`, through their public methods. Any other jar
// is called as it is.

import type { Cookie, CookieJar as ToughJar } from 'tough-cookie';
import { trimWhitespace } from '../../../http/syntax.js';
import { escapeBytes } from '../../request/origin.js';
import type { CookieJar } from './jar.js';

const IGNORE_ERROR = { ignoreError: true } as const;
/** The last time that a `Date` can hold. */
const END_OF_TIME = 8.64e15;
const DOMAIN_ATTRIBUTE = /^[ \t]*domain[ \t]*=/i;

/** By its members, because the user's copy of the library may not be ours. */
function isTough(jar: object): jar is ToughJar {
  return 'store' in jar && 'getCookies' in jar && 'serializeSync' in jar;
}

/** The value of the Cookie field. The library decodes the request's path, which then fits no encoded Path. */
export async function cookiesFor(jar: CookieJar, url: string): Promise<string> {
  if (!isTough(jar)) return jar.getCookieString(url);
  const { hostname, pathname } = new URL(url);
  // Those that the user put in the jar, before reading them counts as their use.
  for (const cookie of await storedCookies(jar, hostname)) if (hasMaxAge(cookie)) await fixExpiry(jar, cookie);
  if (!url.includes('%')) return jar.getCookieString(url);
  const decoded = decodedPath(pathname);
  const matches = ({ path, pathIsDefault }: Cookie): boolean =>
    path === null || pathMatches(pathname, escapeBytes(path)) || (pathIsDefault === true && pathMatches(decoded, path));
  const candidates = await jar.getCookies(url, { allPaths: true, sort: true });
  return candidates
    .filter(matches)
    .map((cookie) => cookie.cookieString())
    .join('; ');
}

export async function storeCookie(jar: CookieJar, text: string, url: string): Promise<unknown> {
  if (!isTough(jar)) return jar.setCookie(text, url, IGNORE_ERROR);
  const set = async (cookie: string | Cookie): Promise<Cookie | undefined> => {
    const stored = await jar.setCookie(cookie, url, IGNORE_ERROR);
    if (stored && hasMaxAge(stored)) await fixExpiry(jar, stored);
    return stored;
  };
  let stored = await set(text);
  const hostOnly = stored ? undefined : asHostOnly(text, url);
  if (hostOnly !== undefined) stored = await set(hostOnly);

  // Section 5.2 trims only spaces and tabs. The library also trims the byte A0, in which many UTF-8 characters end.
  if (stored === undefined || !text.includes('\xa0')) return stored;
  const pair = text.split(';', 1)[0] as string;
  const value = trimWhitespace(pair.slice(pair.indexOf('=') + 1));
  const exact = value === stored.value ? undefined : stored.clone();
  if (exact === undefined) return stored;
  exact.value = value;
  if (exact.hostOnly) exact.domain = null;
  return set(exact);
}

/** With callbacks, which the stores for every version of the library take. */
function storedCookies({ store }: ToughJar, hostname: string): Promise<Cookie[]> {
  return new Promise((resolve, reject) => {
    const domain = hostname.replace(/^\[|\]$/g, '');
    store.findCookies(domain, null, true, (error, cookies) => (error ? reject(error) : resolve(cookies ?? [])));
  });
}

const hasMaxAge = ({ maxAge }: Cookie): boolean => typeof maxAge === 'number';

/** Section 5.2.2. The library counts Max-Age from a cookie's last use, so one in steady use would never expire. */
async function fixExpiry({ store }: ToughJar, cookie: Cookie): Promise<void> {
  cookie.expires = new Date(Math.min(Math.max(cookie.expiryTime() ?? 0, 0), END_OF_TIME));
  cookie.maxAge = null;
  await new Promise<void>((resolve, reject) => {
    store.updateCookie(cookie, cookie, (error) => (error ? reject(error) : resolve()));
  });
}

/**
 * Section 5.3 step 5: a Domain that is a public suffix, as every name without a dot is, gives a host-only cookie if it
 * is the host itself. Returns the cookie without its Domain in that case.
 */
function asHostOnly(text: string, url: string): string | undefined {
  // Such a cookie is refused for having a Domain at all.
  if (/^__Host-/i.test(text)) return undefined;
  const [pair, ...attributes] = text.split(';');
  const domain = attributes.findLast((each) => DOMAIN_ATTRIBUTE.test(each))?.replace(DOMAIN_ATTRIBUTE, '');
  if (domain === undefined || trimWhitespace(domain).replace(/^\./, '').toLowerCase() !== new URL(url).hostname) {
    return undefined;
  }
  return [pair, ...attributes.filter((each) => !DOMAIN_ATTRIBUTE.test(each))].join(';');
}

/** Section 5.1.4. */
function pathMatches(requestPath: string, cookiePath: string): boolean {
  if (!requestPath.startsWith(cookiePath)) return false;
  return requestPath.length === cookiePath.length || cookiePath.endsWith('/') || requestPath[cookiePath.length] === '/';
}

/** The library stores a default path in this form. */
function decodedPath(path: string): string {
  try {
    return decodeURI(path);
  } catch {
    return path;
  }
}
