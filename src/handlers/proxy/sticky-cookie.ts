import { createHash } from 'node:crypto';
import { HttpHeader } from '../../../generated/http-header.js';
import type { Upstreams } from '../../client/index.js';
import { type CookieOptions, formatSetCookie } from '../../http/cookies.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { cookiePathOf } from '../cookie-path.js';

/** By default it is `HttpOnly` and `SameSite=Lax`, has the context's path, and is `Secure` over https. */
export interface StickyCookieOptions extends CookieOptions {
  /** Default `upstream`. */
  name?: string;
}

/** The same in every process, and it does not spell out an internal address. */
const tokenOf = ({ id }: Endpoint): string => createHash('sha256').update(id).digest('base64url').slice(0, 16);

/** Keeps a visitor with the endpoint that answered first. */
export class StickyCookie {
  readonly #name: string;
  readonly #attributes: CookieOptions;
  readonly #upstreams: Upstreams;
  #indexed: readonly Endpoint[] | undefined;
  #byToken = new Map<string | undefined, Endpoint>();

  constructor({ name = 'upstream', ...attributes }: StickyCookieOptions, upstreams: Upstreams) {
    formatSetCookie(name, '', attributes);
    this.#name = name;
    this.#attributes = attributes;
    this.#upstreams = upstreams;
  }

  endpointOf(request: ServerRequest): Endpoint | undefined {
    const { endpoints } = this.#upstreams;
    if (endpoints !== this.#indexed) this.#byToken = new Map(endpoints.map((each) => [tokenOf(each), each]));
    this.#indexed = endpoints;
    return this.#byToken.get(request.cookies.get(this.#name));
  }

  onAnswer(endpoint: Endpoint, request: ServerRequest, response: ServerResponse): void {
    if (endpoint === this.endpointOf(request)) return;
    const path = cookiePathOf(request);
    const defaults: CookieOptions = { path, httpOnly: true, sameSite: 'Lax', secure: request.scheme === 'https' };
    if (/^__Host-/i.test(this.#name)) defaults.path = '/';
    response.setCookie(this.#name, tokenOf(endpoint), { ...defaults, ...this.#attributes });
    // A shared cache would hand this cookie to every visitor, and so send them all to one endpoint.
    const directives = response.headers
      .getAll(HttpHeader.CACHE_CONTROL)
      .join(', ')
      .replace(/\bpublic\b/gi, 'private');
    if (/\bprivate(?!=)|\bno-store\b/i.test(directives)) response.headers.put(HttpHeader.CACHE_CONTROL, directives);
    else response.headers.add(HttpHeader.CACHE_CONTROL, 'private');
  }
}
