import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { InvalidArgumentError } from '../../../base/errors.js';
import { escapeHtml } from '../../../base/html.js';
import { checkOptions } from '../../../base/options.js';
import { shareComponent } from '../../../base/shared-component.js';
import { encodePath } from '../../../http/canonical-path.js';
import { HttpError } from '../../../http/errors.js';
import { quoteString } from '../../../http/field-values.js';
import { toLocation } from '../../../http/uri-reference.js';
import type { ServerRequest, ServerResponse } from '../../../server/index.js';
import { checkCanonical } from '../../routing/path-pattern.js';
import { hasSessionEnded } from '../../sessions/session-repository.js';
import type { WithSession } from '../../sessions/sessions.js';
import { type LoginMethod, sessionOf } from '../login-method.js';
import { isFromAnotherOrigin, isLocalPath, isSubresource, purposeOf, returnTarget } from '../navigation.js';
import { InvalidTokenError } from '../tokens/errors.js';
import { type TokenUser, userOf } from '../tokens/token-user.js';
import { OPENID_RULES, type OpenIdLoginOptions } from './options.js';
import { type PendingLogin, PendingLogins } from './pending-login.js';
import { LoginError, RelyingParty, type Tokens } from './relying-party.js';
import { TokenKeeper } from './token-keeper.js';

/** A user who has logged in with OpenID Connect. */
export interface OpenIdUser<Claims = unknown> extends TokenUser<Claims> {
  /** For calls to an API in the user's name. It is a method, so that a user can be logged or sent as JSON. */
  accessToken(): string;
}

/**
 * Sends a visitor to an OpenID Connect issuer, and keeps the login in the session. Needs `sessions()` around
 * `security()`. The issuer must know the redirect URI `/openid/callback`.
 *
 * @example
 * sessions({}, security({ login: openIdLogin({ issuer, clientId, clientSecret }), constraints }, next));
 */
export function openIdLogin<Claims = unknown>(options: OpenIdLoginOptions<Claims>): LoginMethod<OpenIdUser<Claims>> {
  checkOptions<OpenIdLoginOptions>('openIdLogin', options as OpenIdLoginOptions, OPENID_RULES);
  if (options.clientAuthentication && options.clientSecret === undefined) {
    throw new InvalidArgumentError('The option clientAuthentication of openIdLogin needs a clientSecret');
  }
  return new OpenIdLogin({ ...options });
}

type Action = (request: ServerRequest, response: ServerResponse) => Promise<void>;

class OpenIdLogin<Claims> implements LoginMethod<OpenIdUser<Claims>> {
  readonly name = 'openid';
  readonly isInteractive = true;
  readonly start: () => unknown;
  readonly stop: () => unknown;
  readonly #options: OpenIdLoginOptions<Claims>;
  /** Without a final slash. */
  readonly #path: string;
  readonly #routes: ReadonlyMap<string, readonly [method: string, action: Action]>;
  readonly #party: RelyingParty;
  readonly #keeper: TokenKeeper;
  readonly #pending: PendingLogins;

  constructor(options: OpenIdLoginOptions<Claims>) {
    const { issuer, clientId, path = '/openid' } = options;
    checkCanonical(path, path);
    const realm = `${issuer} ${clientId}`;
    this.#options = options;
    this.#path = path.replace(/\/$/, '');
    this.#routes = new Map([
      [`${this.#path}/login`, [HttpMethod.GET, this.#onLogin]],
      [`${this.#path}/callback`, [HttpMethod.GET, this.#onCallback]],
      [`${this.#path}/logout`, [HttpMethod.POST, this.#onLogout]],
    ]);
    this.#party = new RelyingParty(options);
    this.#keeper = new TokenKeeper(realm, this.#party);
    this.#pending = new PendingLogins(realm);
    ({ start: this.start, stop: this.stop } = shareComponent({
      start: () => this.#party.load(),
      stop: () => this.#party.issuer.stop(),
    }));
  }

  dump(): string {
    return `openIdLogin ${this.#options.issuer} clientId=${this.#options.clientId}`;
  }

  async identify(request: ServerRequest): Promise<OpenIdUser<Claims> | undefined> {
    const tokens = await this.#keeper.current(await sessionOf(request, 'openIdLogin'));
    try {
      return tokens && { ...(await userOf(tokens.claims, this.#options)), accessToken: () => tokens.accessToken };
    } catch (error) {
      if (error instanceof InvalidTokenError) return undefined;
      throw error;
    }
  }

  challenge(request: ServerRequest, response: ServerResponse): unknown {
    // Neither a script nor an image can show the issuer's page, and each would leave a cookie behind.
    if (purposeOf(request) === 'data' || isSubresource(request)) {
      response.headers.put(
        HttpHeader.WWW_AUTHENTICATE,
        `OpenID page=${quoteString(this.#urlOf(request, 'login').pathname)}`,
      );
      return response.sendError(HttpStatus.UNAUTHORIZED, 'Log in first');
    }
    const [target = '', contextPath] = [returnTarget(request), `${encodePath(request.contextPath)}/`];
    // A proxy may have changed the path that leads to the context.
    const isMoved = this.#options.baseUrl !== undefined && target.startsWith(contextPath);
    return this.#begin(
      request,
      response,
      isMoved ? this.#baseOf(request).pathname + target.slice(contextPath.length) : target,
    );
  }

  handle(request: ServerRequest, response: ServerResponse): unknown {
    const route = this.#routes.get(request.pathInContext);
    if (!route) return false;
    const [method, action] = route;
    response.headers.put(HttpHeader.CACHE_CONTROL, 'no-store');
    if (request.method === method) return action(request, response);
    response.headers.put(HttpHeader.ALLOW, method);
    return response.sendError(HttpStatus.METHOD_NOT_ALLOWED);
  }

  /** Resolves to the tokens that the session had. The session ends first, whatever the issuer does. */
  async logout(request: ServerRequest): Promise<Tokens | undefined> {
    const session = await sessionOf(request, 'openIdLogin');
    const tokens = this.#keeper.stored(session);
    await session.invalidate();
    if (tokens?.refreshToken)
      await this.#party.revoke(tokens.refreshToken).catch((error) => request.reportError(error));
    return tokens;
  }

  readonly #onLogin: Action = async (request, response) => {
    const target = request.query.get('next') ?? '';
    if (await this.identify(request)) response.redirect(this.#localTarget(request, target));
    else await this.#begin(request, response, target);
  };

  readonly #onCallback: Action = async (request, response) => {
    const pending = this.#pending.find(request);
    if (!pending) {
      throw new LoginError(
        HttpStatus.BAD_REQUEST,
        'This login has expired, or did not begin in this browser. Log in again.',
      );
    }
    const callback = this.#urlOf(request, 'callback');
    callback.search = request.uri.query ?? '';
    const hasSessionCookie = (request as Partial<WithSession>).requestedSessionId?.() !== undefined;
    if (pending.hadSession && !hasSessionCookie && request.headers.get(HttpHeader.SEC_FETCH_SITE) === 'cross-site') {
      return navigateFromThisSite(response, callback.pathname + callback.search);
    }
    const isLoggedIn = await this.#complete(request, callback, pending, hasSessionCookie);
    this.#pending.end(response, this.#baseOf(request), pending);
    const target = this.#localTarget(request, pending.target);
    if (!isLoggedIn) {
      return response.redirect(`${this.#urlOf(request, 'login').pathname}?${new URLSearchParams({ next: target })}`);
    }
    const isStrict = response.headers
      .getAll(HttpHeader.SET_COOKIE)
      .some((cookie) => cookie.includes('SameSite=Strict'));
    return isStrict ? navigateFromThisSite(response, target) : response.redirect(target);
  };

  readonly #onLogout: Action = async (request, response) => {
    const base = this.#baseOf(request);
    if (isFromAnotherOrigin(request) && request.headers.get(HttpHeader.ORIGIN) !== base.origin) {
      throw new HttpError(HttpStatus.FORBIDDEN, 'A logout must come from this site', { code: 'ERR_CROSS_ORIGIN' });
    }
    const { logoutAtIssuer = true, afterLogout } = this.#options;
    const tokens = await this.logout(request);
    const path = base.pathname + (afterLogout?.slice(1) ?? '');
    const atIssuer =
      logoutAtIssuer && (await this.#party.logoutUrl(tokens?.idToken, afterLogout && base.origin + path));
    response.redirect(atIssuer || path);
  };

  async #begin(request: ServerRequest, response: ServerResponse, target: string): Promise<void> {
    const session = await sessionOf(request, 'openIdLogin');
    const secrets = this.#pending.newSecrets();
    const url = await this.#party.authorizationUrl(this.#urlOf(request, 'callback').href, secrets);
    const login = { ...secrets, target, startedAt: Date.now(), hadSession: session.id !== undefined };
    this.#pending.keep(request, response, this.#baseOf(request), login);
    response.headers.put(HttpHeader.CACHE_CONTROL, 'no-store');
    response.redirect(url);
  }

  /** False if the login of another tab has taken the session to a new id. A new session would lose its values. */
  async #complete(
    request: ServerRequest,
    callback: URL,
    pending: PendingLogin,
    hasSessionCookie: boolean,
  ): Promise<boolean> {
    const session = await sessionOf(request, 'openIdLogin');
    const answer = await this.#party.checkCallback(callback.searchParams);
    if (pending.hadSession && hasSessionCookie && session.id === undefined) return false;
    const tokens = await this.#party.redeem(new URL(`?${answer}`, callback), pending);
    try {
      await userOf(tokens.claims, this.#options);
      await this.#keeper.logIn(session, tokens, pending.startedAt);
      return true;
    } catch (error) {
      if (hasSessionEnded(error)) return false;
      throw error instanceof InvalidTokenError ? new LoginError(HttpStatus.FORBIDDEN, error.message) : error;
    }
  }

  /** The context as browsers see it, with a final slash. */
  #baseOf(request: ServerRequest): URL {
    const base = this.#options.baseUrl ?? request.origin + encodePath(request.contextPath);
    if (!URL.canParse(base))
      throw new HttpError(HttpStatus.BAD_REQUEST, 'The host of the request cannot be part of a URL');
    return new URL(base.endsWith('/') ? base : `${base}/`);
  }

  #urlOf(request: ServerRequest, name: 'login' | 'callback'): URL {
    return new URL(`.${encodePath(this.#path)}/${name}`, this.#baseOf(request));
  }

  /** Encoded, since a browser would drop the tab from `/\t/other.test`. */
  #localTarget(request: ServerRequest, target: string): string {
    const home = this.#baseOf(request).pathname;
    return isLocalPath(target) ? toLocation(target, home) : home;
  }
}

/** A browser keeps a `SameSite=Strict` cookie from every request of a navigation that began at the issuer's site. */
function navigateFromThisSite(response: ServerResponse, path: string): void {
  const link = escapeHtml(path);
  response.headers.put(HttpHeader.CONTENT_TYPE, 'text/html; charset=utf-8');
  response.end(`<!doctype html>
<meta http-equiv="refresh" content="0; url=${link}">
<title>Logging in</title>
<a href="${link}">Continue</a>
`);
}
