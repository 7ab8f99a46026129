import { isUtf8 } from 'node:buffer';
import { InvalidArgumentError, quote } from '../base/errors.js';
import { checkOptions, checkValue, is, type Rule, type Rules } from '../base/options.js';
import { parseParameters } from './field-values.js';
import { formatHttpDate } from './http-date.js';
import { isToken, trimWhitespace } from './syntax.js';

/** The attributes of a cookie (RFC 6265 section 4.1, and its successor's SameSite and Partitioned). */
export interface CookieOptions {
  /** `/` by default. Percent-encoded, as a browser compares it. */
  path?: string;
  domain?: string;
  /** In milliseconds, rounded up to seconds. 0 removes the cookie. */
  maxAge?: number;
  expires?: Date;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: 'Strict' | 'Lax' | 'None';
  partitioned?: boolean;
  priority?: 'Low' | 'Medium' | 'High';
}

/** Browsers silently drop a cookie whose name and value are longer. */
const MAX_COOKIE_SIZE = 4096;
const NOT_A_COOKIE_OCTET = /[^\x21\x23-\x2b\x2d-\x3a\x3c-\x5b\x5d-\x7e]/;

const matching = (expected: string, pattern: RegExp): Rule =>
  is.rule(expected, (value) => typeof value === 'string' && pattern.test(value));

const NAME_RULE = is.rule('a token such as "theme"', (value) => typeof value === 'string' && isToken(value));

export const COOKIE_RULES: Rules<CookieOptions> = {
  path: matching('a percent-encoded path without a semicolon', /^\/[\x21-\x3a\x3c-\x7e]{0,1023}$/),
  domain: matching('a host name in ASCII, without a port', /^\.?[\w-]{1,63}(?:\.[\w-]{1,63})*$/),
  maxAge: is.rule(
    'a finite number of milliseconds, 0 or more',
    (value) => is.duration.test(value) && Number.isSafeInteger(Math.ceil(value as number)),
  ),
  expires: is.rule('a valid Date', (value) => value instanceof Date && !Number.isNaN(value.getTime())),
  httpOnly: is.boolean,
  secure: is.boolean,
  sameSite: is.oneOf('Strict', 'Lax', 'None'),
  partitioned: is.boolean,
  priority: is.oneOf('Low', 'Medium', 'High'),
};

const NOT_ASCII = /[\x80-\xff]/;

/** The cookies in Cookie fields. Of two with one name the first counts: it has the longer path (RFC 6265 section 5.4). */
export function parseCookies(fieldValues: readonly string[]): Map<string, string> {
  const cookies = new Map<string, string>();
  forEachCookie(fieldValues, (name, value) => {
    if (!cookies.has(name)) cookies.set(name, value);
  });
  return cookies;
}

/** Visits the cookies in Cookie fields in order, also those that repeat a name. */
export function forEachCookie(fieldValues: readonly string[], visit: (name: string, value: string) => void): void {
  for (const fieldValue of fieldValues) {
    const decode = NOT_ASCII.test(fieldValue) ? fromBytes : (text: string): string => text;
    // A semicolon ends a cookie even inside quotes. Otherwise one cookie could hide those after it.
    for (const pair of fieldValue.split(';')) {
      const equals = pair.indexOf('=');
      const name = equals < 0 ? '' : decode(trimWhitespace(pair.slice(0, equals)));
      if (name === '') continue;
      const value = trimWhitespace(pair.slice(equals + 1));
      visit(name, decode(value.startsWith('"') ? value.replace(/^"(.*)"$/s, '$1') : value));
    }
  }
}

/** Scripts can set any text, which browsers send as UTF-8. */
function fromBytes(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : latin1;
}

/** The value of a Set-Cookie field. Throws for a cookie that a browser would drop or misread. */
export function formatSetCookie(name: string, value: string, options: CookieOptions): string {
  checkValue('The name of a cookie', name, NAME_RULE);
  checkValue(`The value of the cookie ${name}`, value, is.string);
  checkOptions('setCookie', options, COOKIE_RULES);
  const problem = problemOf(name, value, options);
  if (problem) throw new InvalidArgumentError(`The cookie ${quote(name)} ${problem}`);
  const { path = '/', domain, maxAge, expires, httpOnly, secure, sameSite, partitioned, priority } = options;
  return [
    `${name}=${value}`,
    `Path=${path}`,
    domain && `Domain=${domain}`,
    maxAge !== undefined && `Max-Age=${Math.ceil(maxAge / 1000)}`,
    expires && `Expires=${formatHttpDate(expires)}`,
    httpOnly && 'HttpOnly',
    secure && 'Secure',
    sameSite && `SameSite=${sameSite}`,
    partitioned && 'Partitioned',
    priority && `Priority=${priority}`,
  ]
    .filter(Boolean)
    .join('; ');
}

/** The value stays out of these: it may be a credential. */
function problemOf(name: string, value: string, options: CookieOptions): string | undefined {
  const { path = '/', domain, secure, sameSite, partitioned } = options;
  const index = value.search(NOT_A_COOKIE_OCTET);
  if (index >= 0) return `has a character at index ${index} that no cookie can hold. Use encodeURIComponent().`;
  if (name.length + value.length > MAX_COOKIE_SIZE) return `is larger than browsers keep (${MAX_COOKIE_SIZE} bytes)`;
  if (/^__Host-/i.test(name) && (domain || path !== '/')) return 'can have no domain, and no path but "/"';
  if (secure) return undefined;
  if (/^__(?:Host|Secure)-/i.test(name)) return 'needs secure: true, because of its prefix';
  if (sameSite === 'None') return 'needs secure: true, because sameSite is "None"';
  return partitioned ? 'needs secure: true, because it is partitioned' : undefined;
}

/** Equal for Set-Cookie values of which the later replaces the earlier in a browser (RFC 6265 section 5.3). */
export function cookieIdentity(setCookie: string): string {
  const { parameters } = parseParameters(setCookie);
  const domain = parameters.get('domain')?.toLowerCase();
  return [setCookie.split('=', 1)[0], domain, parameters.get('path'), parameters.has('partitioned')].join(';');
}
