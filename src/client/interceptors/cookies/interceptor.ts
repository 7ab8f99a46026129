import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { isFieldText } from '../../../http/syntax.js';
import type { ClientSettings, Settings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { SendRequest, TrustedInterceptor } from '../interceptor.js';
import type { CookieJar } from './jar.js';
import { createMemoryJar } from './memory-jar.js';
import { cookiesFor, storeCookie } from './tough-cookie.js';

/** A longer Set-Cookie is ignored (RFC 6265 section 6.1), with room for the attributes of a 4 KiB cookie. */
const MAX_COOKIE_LENGTH = 5 * 1024;
/** More than a browser keeps for a domain. A jar parses the URL for each, and a redirect can make that long. */
const MAX_COOKIES_PER_RESPONSE = 256;

const AWAITED = 'the cookie jar';

/** Sends and stores cookies on each exchange. */
export function cookies(settings: ClientSettings): TrustedInterceptor {
  const hasJars = settings.all.some(({ cookieJar }) => cookieJar);
  let ownJar: CookieJar | undefined;

  async function createOwnJar(): Promise<CookieJar> {
    const jar = await createMemoryJar();
    ownJar ??= jar;
    return ownJar;
  }

  // Ahead, since a request may find no file descriptor left, and Node never retries a failed import. Uses report one.
  if (settings.all.some(({ cookieJar }) => cookieJar === true)) createOwnJar().catch(() => {});

  async function send(request: ClientRequest, next: SendRequest, choice: CookieJar | true): Promise<ClientResponse> {
    const jar = choice === true ? (ownJar ?? (await createOwnJar())) : choice;
    const stored = await request.waitFor(cookiesFor(jar, request.absoluteTarget), AWAITED);
    const response = await next(stored ? withCookieField(request, settings.for(request.origin), stored) : request);
    try {
      await store(request, response, jar);
      return response;
    } catch (thrown) {
      response.discard();
      throw thrown;
    }
  }

  return (request, next) => {
    const cookieJar = request.options.cookieJar ?? (hasJars && settings.for(request.origin).cookieJar);
    return cookieJar && request.method !== HttpMethod.CONNECT ? send(request, next, cookieJar) : next(request);
  };
}

/** One field (RFC 6265 section 5.4): the cookies that would have been sent without a jar, then the jar's. */
function withCookieField(request: ClientRequest, settings: Settings, stored: string): ClientRequest {
  const withheld = request.hasLeftOrigin ? settings.roamingSecrets : [];
  const given = request.headers.contains(HttpHeader.COOKIE)
    ? request.headers.getFields(HttpHeader.COOKIE)
    : settings.defaultFields.filter((field) => field.header === HttpHeader.COOKIE && !withheld.includes(field));
  const copy = request.with();
  copy.headers.put(HttpHeader.COOKIE, [...given.map(({ value }) => value), stored].filter(Boolean).join('; '));
  return copy;
}

async function store(request: ClientRequest, { status, headers }: ClientResponse, jar: CookieJar): Promise<void> {
  // It comes from a proxy, not from the origin.
  if (status === HttpStatus.PROXY_AUTHENTICATION_REQUIRED) return;
  for (const cookie of headers.getAll(HttpHeader.SET_COOKIE).slice(-MAX_COOKIES_PER_RESPONSE)) {
    // A control character could not be sent back.
    if (cookie.length > MAX_COOKIE_LENGTH || !isFieldText(cookie)) continue;
    await request.waitFor(storeCookie(jar, cookie, request.absoluteTarget), AWAITED);
  }
}
