import { HttpHeader } from '../../../generated/http-header.js';
import { checkOptions, is } from '../../base/options.js';
import { encodePath } from '../../http/canonical-path.js';
import { COOKIE_RULES, type CookieOptions, formatSetCookie } from '../../http/cookies.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { isSessionId } from './record.js';

/** By default the cookie is `HttpOnly`, `SameSite=Lax`, `Secure` over TLS, and has the path of the context. */
export interface SessionCookieOptions extends Omit<CookieOptions, 'expires'> {
  /** Default `pierhead-session`. */
  name?: string;
}

const { expires: _, ...ATTRIBUTE_RULES } = COOKIE_RULES;
const FOR_SHARED_CACHES = /^(?:public|private|s-maxage)\b/i;

/** How a session's id travels. It is never taken from a URL, where logs and links would pass it on. */
export class SessionCookie {
  readonly #name: string;
  readonly #attributes: CookieOptions;

  constructor(options: SessionCookieOptions) {
    checkOptions('the session cookie', options, { ...ATTRIBUTE_RULES, name: is.string });
    const { name = 'pierhead-session', ...attributes } = options;
    this.#name = name;
    this.#attributes = attributes;
    // Refuses now what a browser would drop later.
    formatSetCookie(name, '', attributes);
  }

  read(request: ServerRequest): string | undefined {
    const id = request.cookies.get(this.#name);
    return id !== undefined && isSessionId(id) ? id : undefined;
  }

  /** Without `id`, tells the browser to forget the cookie. */
  write(request: ServerRequest, response: ServerResponse, id: string | undefined): void {
    const { path, secure, httpOnly, sameSite, maxAge } = this.#attributes;
    response.setCookie(this.#name, id ?? '', {
      ...this.#attributes,
      path: path ?? (this.#name.startsWith('__Host-') ? '/' : encodePath(request.contextPath) || '/'),
      secure: secure ?? request.isSecure,
      httpOnly: httpOnly ?? true,
      sameSite: sameSite ?? 'Lax',
      maxAge: id === undefined ? 0 : maxAge,
    });
    // Set-Cookie does not stop a shared cache (RFC 9111 section 7.3), which would hand the id to the next visitor.
    const directives = response.headers.getCSV(HttpHeader.CACHE_CONTROL, { keepQuotes: true });
    const kept = directives.filter((directive) => !FOR_SHARED_CACHES.test(directive));
    response.headers.put(HttpHeader.CACHE_CONTROL, ['private', ...kept].join(', '));
  }
}
