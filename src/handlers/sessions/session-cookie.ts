import { HttpHeader } from '../../../generated/http-header.js';
import { checkOptions, is } from '../../base/options.js';
import { COOKIE_RULES, type CookieOptions, forEachCookie, formatSetCookie } from '../../http/cookies.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { cookiePathOf } from '../cookie-path.js';
import { isSessionId } from './record.js';

/** By default the cookie is `HttpOnly`, `SameSite=Lax`, `Secure` over TLS, and has the path of the context. */
export interface SessionCookieOptions extends Omit<CookieOptions, 'expires'> {
  /** Default `pierhead-session`. */
  name?: string;
}

const { expires: _, ...ATTRIBUTE_RULES } = COOKIE_RULES;
const DEFAULT_NAME = 'pierhead-session';
/** Each id costs a call to the store. */
const MAX_IDS = 16;
/** The cache that such a field is meant for ignores Cache-Control (RFC 9213 section 2.2). */
const TARGETED_CACHE_FIELD = /-cache-control$|^surrogate-control$|^x-accel-expires$/;

/** How a session's id travels. It is never taken from a URL, where logs and links would pass it on. */
export class SessionCookie {
  readonly #name: string;
  readonly #attributes: CookieOptions;

  constructor(options: SessionCookieOptions) {
    checkOptions('the session cookie', options, { ...ATTRIBUTE_RULES, name: is.string });
    const { name = DEFAULT_NAME, ...attributes } = options;
    this.#name = name;
    this.#attributes = attributes;
    // Refuses now what a browser would drop later.
    formatSetCookie(name, '', attributes);
  }

  /** Tells this cookie from those of other `sessions()` in one context. Empty with the default name and path. */
  get label(): string {
    const { path } = this.#attributes;
    return `${this.#name === DEFAULT_NAME ? '' : `:${this.#name}`}${path === undefined ? '' : `;${path}`}`;
  }

  /** The well-formed ids. A browser sends one for each path and domain that has a cookie of this name. */
  read(request: ServerRequest): string[] {
    const ids: string[] = [];
    forEachCookie(request.headers.getAll(HttpHeader.COOKIE), (name, value) => {
      if (name === this.#name && ids.length < MAX_IDS && isSessionId(value) && !ids.includes(value)) ids.push(value);
    });
    return ids;
  }

  /** Without `id`, tells the browser to forget the cookie. */
  write(request: ServerRequest, response: ServerResponse, id: string | undefined): void {
    const { path, secure, httpOnly, sameSite, maxAge } = this.#attributes;
    response.setCookie(this.#name, id ?? '', {
      ...this.#attributes,
      path: path ?? (this.#name.startsWith('__Host-') ? '/' : cookiePathOf(request)),
      secure: secure ?? request.isSecure,
      httpOnly: httpOnly ?? true,
      sameSite: sameSite ?? 'Lax',
      maxAge: id === undefined ? 0 : maxAge,
    });
    // Set-Cookie does not stop a shared cache (RFC 9111 section 7.3), which would hand the id to the next visitor.
    const directives = response.headers.getParsed(HttpHeader.CACHE_CONTROL);
    const unshared = { ...directives, private: true, public: false, sMaxage: undefined };
    response.headers.putParsed(HttpHeader.CACHE_CONTROL, unshared);
    const names = Array.from(response.headers, ({ lowerCaseName }) => lowerCaseName);
    response.headers.remove(names.filter((name) => TARGETED_CACHE_FIELD.test(name)));
  }
}
