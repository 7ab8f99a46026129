import { is, type Rule } from '../../../base/options.js';

/**
 * Where a client keeps cookies. A `CookieJar` of `tough-cookie` is one, whatever its store.
 *
 * @example
 * new HttpClient({ cookieJar: new CookieJar() });
 */
export interface CookieJar {
  /** The value of the Cookie field for `url`, or an empty string. */
  getCookieString(url: string): string | Promise<string>;
  /** Takes one Set-Cookie value. It must ignore a cookie that `url` may not set, rather than fail. */
  setCookie(cookie: string, url: string, options: { ignoreError: true }): unknown;
}

export const COOKIE_JAR_RULE: Rule = is.rule('true, false, or a jar with getCookieString and setCookie', (value) => {
  const jar = value as Partial<CookieJar> | null;
  return is.boolean.test(value) || (is.function.test(jar?.getCookieString) && is.function.test(jar?.setCookie));
});
