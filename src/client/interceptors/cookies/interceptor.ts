import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { is, type Rule } from '../../../base/options.js';
import type { Settings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
import { inTime } from '../../request/request-limits.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { LayerContext } from '../chain.js';
import type { Dispatch } from '../interceptor.js';
import { createMemoryJar } from './memory-jar.js';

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

/** A longer Set-Cookie is ignored (RFC 6265 section 6.1), with room for the attributes of a 4 KiB cookie. */
const MAX_COOKIE_LENGTH = 5 * 1024;

/** Sends and stores cookies on each exchange. */
export function withCookies(context: LayerContext, next: Dispatch): Dispatch {
  const hasJars = context.all.some(({ cookieJar }) => cookieJar);
  let ownJar: Promise<CookieJar> | undefined;

  async function send(request: ClientRequest, choice: CookieJar | true): Promise<ClientResponse> {
    if (choice === true) ownJar ??= createMemoryJar();
    const jar = choice === true ? await (ownJar as Promise<CookieJar>) : choice;
    const cookies = await inTime(request, 'the cookie jar', jar.getCookieString(request.url));
    const response = await next(
      cookies ? withCookieField(request, context.optionsFor(request.origin), cookies) : request,
    );
    try {
      await store(response, jar);
      return response;
    } catch (thrown) {
      response.discard();
      throw thrown;
    }
  }

  return (request) => {
    const cookieJar = request.options.cookieJar ?? (hasJars && context.optionsFor(request.origin).cookieJar);
    return cookieJar && request.method !== HttpMethod.CONNECT ? send(request, cookieJar) : next(request);
  };
}

/** One field (RFC 6265 section 5.4): the cookies that would have been sent without a jar, then the jar's. */
function withCookieField(request: ClientRequest, settings: Settings, cookies: string): ClientRequest {
  const withheld = request.hasLeftOrigin ? settings.roamingSecrets : [];
  const given = request.headers.contains(HttpHeader.COOKIE)
    ? request.headers.getFields(HttpHeader.COOKIE)
    : settings.defaultFields.filter((field) => field.header === HttpHeader.COOKIE && !withheld.includes(field));
  const copy = request.with({});
  copy.headers.put(HttpHeader.COOKIE, [...given.map(({ value }) => value), cookies].filter(Boolean).join('; '));
  return copy;
}

async function store({ status, headers, request }: ClientResponse, jar: CookieJar): Promise<void> {
  // It comes from a proxy, not from the origin.
  if (status === HttpStatus.PROXY_AUTHENTICATION_REQUIRED) return;
  for (const cookie of headers.getAll(HttpHeader.SET_COOKIE)) {
    if (cookie.length > MAX_COOKIE_LENGTH) continue;
    await inTime(request, 'the cookie jar', jar.setCookie(cookie, request.url, { ignoreError: true }));
  }
}
