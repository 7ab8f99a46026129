import type { Cookie, Store } from 'tough-cookie';
import type { CookieJar } from './jar.js';

/** As in Chromium; RFC 6265 section 6.1 asks for 50 and 3,000. */
const MAX_COOKIES_PER_DOMAIN = 180;
const MAX_COOKIES = 3300;
/** A cookie without a Path takes that of its URL, which a redirect can make very long. */
const MAX_PATH_LENGTH = 5 * 1024;
/** No name in DNS has more (RFC 1035 section 2.3.4). */
const MAX_LABELS = 128;

type Done<Result = void> = (error: null, result: Result) => void;

export async function createMemoryJar(): Promise<CookieJar> {
  const tough = await import('tough-cookie');
  return new tough.CookieJar(new BoundedStore() as unknown as Store);
}

const nameOf = (path: string | null, key: string): string => `${key};${path}`;

/**
 * The part of `tough-cookie`'s `Store` that setting and getting use. Its own memory store lets a server add cookies
 * without end; this one drops those that were set longest ago.
 */
class BoundedStore {
  readonly #byDomain = new Map<string | null, Map<string, Cookie>>();
  readonly #oldestFirst = new Set<Cookie>();

  findCookie(domain: string, path: string, key: string, done: Done<Cookie | undefined>): void {
    done(null, this.#byDomain.get(domain)?.get(nameOf(path, key)));
  }

  /** Those of `host` and of each domain above it. The jar picks the ones that match. */
  findCookies(host: string, _path: string, _allowsSpecialUse: boolean, done: Done<Cookie[]>): void {
    const domains = host
      .split('.')
      .slice(-MAX_LABELS)
      .map((_, index, labels) => labels.slice(index).join('.'));
    const candidates = domains.flatMap((domain) => [...(this.#byDomain.get(domain)?.values() ?? [])]);
    done(null, candidates);
  }

  putCookie(cookie: Cookie, done: Done): void {
    const { domain, path, key } = cookie;
    if (path !== null && path.length > MAX_PATH_LENGTH) {
      done(null);
      return;
    }
    this.#remove(this.#byDomain.get(domain)?.get(nameOf(path, key)));
    const siblings = this.#byDomain.get(domain) ?? new Map<string, Cookie>();
    this.#byDomain.set(domain, siblings.set(nameOf(path, key), cookie));
    this.#oldestFirst.add(cookie);
    if (siblings.size > MAX_COOKIES_PER_DOMAIN) this.#remove(siblings.values().next().value);
    if (this.#oldestFirst.size > MAX_COOKIES) this.#remove(this.#oldestFirst.values().next().value);
    done(null);
  }

  updateCookie(_old: Cookie, cookie: Cookie, done: Done): void {
    this.putCookie(cookie, done);
  }

  removeCookie(domain: string, path: string, key: string, done: Done): void {
    this.#remove(this.#byDomain.get(domain)?.get(nameOf(path, key)));
    done(null);
  }

  #remove(cookie: Cookie | undefined): void {
    if (cookie === undefined) return;
    const siblings = this.#byDomain.get(cookie.domain);
    siblings?.delete(nameOf(cookie.path, cookie.key));
    if (siblings?.size === 0) this.#byDomain.delete(cookie.domain);
    this.#oldestFirst.delete(cookie);
  }
}
