import type {
  ClientAuth,
  Configuration,
  CustomFetchOptions,
  ServerMetadata,
  TokenEndpointResponse,
} from 'openid-client';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { quote, toError } from '../../../base/errors.js';
import { is } from '../../../base/options.js';
import { HttpError } from '../../../http/errors.js';
import type { TokenClaims } from '../login-service.js';
import { InvalidTokenError, IssuerError } from '../tokens/errors.js';
import { Issuer, type IssuerMetadata } from '../tokens/issuer.js';
import { isProtectedUrl } from '../tokens/options.js';
import { TokenVerifier } from '../tokens/token-verifier.js';
import type { OpenIdLoginOptions } from './options.js';
import type { LoginSecrets } from './pending-login.js';

type Library = typeof import('openid-client');
type Options = Omit<OpenIdLoginOptions, 'claims' | 'userName' | 'roles'>;

/** Tokens are renewed a little early, so that they do not expire on their way to an API. */
const MAX_REFRESH_MARGIN = 30_000;
const MIN_LIFETIME = 1_000;

/** What a login keeps in the session. docs/sessions.md describes it, and every later release must go on reading it. */
export interface Tokens {
  readonly accessToken: string;
  readonly refreshToken?: string;
  readonly idToken: string;
  readonly claims: TokenClaims & { readonly sub: string };
  readonly refreshAt: number;
  readonly expiresAt: number;
}

/** The answer that a browser brought back gives no login. */
export class LoginError extends HttpError {
  constructor(status: number, message: string) {
    super(status, message, { code: 'ERR_LOGIN_FAILED' });
  }
}

/** Speaks OpenID Connect to the issuer. No error of openid-client gets out, since their causes hold tokens. */
export class RelyingParty {
  readonly issuer: Issuer;
  readonly #options: Options;
  readonly #clockTolerance: number;
  readonly #verifier: TokenVerifier;
  #library: Library | undefined;

  constructor(options: Options) {
    this.issuer = new Issuer(options);
    this.#options = { ...options };
    this.#clockTolerance = options.clockTolerance ?? 30_000;
    this.#verifier = new TokenVerifier(this.issuer, [options.clientId], {
      ...options,
      clockTolerance: this.#clockTolerance,
    });
  }

  async load(): Promise<Library> {
    await this.#verifier.load();
    this.#library ??= await import('openid-client');
    return this.#library;
  }

  /** Loads what will be needed to check new tokens, before a code or a refresh token is spent on them. */
  async prepare(): Promise<void> {
    await this.#verifier.keys.get();
  }

  authorizationUrl(redirectUri: string, { state, nonce, codeVerifier }: LoginSecrets): Promise<URL> {
    const { scopes = ['profile', 'email'], parameters } = this.#options;
    return this.#use('authorization_endpoint', async (library, config) =>
      library.buildAuthorizationUrl(config, {
        ...parameters,
        redirect_uri: redirectUri,
        scope: [...new Set(['openid', ...scopes])].join(' '),
        state,
        nonce,
        code_challenge: await library.calculatePKCECodeChallenge(codeVerifier),
        code_challenge_method: 'S256',
      }),
    );
  }

  /** The parameters of a callback that count. Anyone can write them, so a fault is no failure of the issuer. */
  async checkCallback(query: URLSearchParams): Promise<URLSearchParams> {
    const error = query.get('error');
    if (error !== null) throw new LoginError(HttpStatus.FORBIDDEN, `The issuer refused the login with ${quote(error)}`);
    const { issuer, authorization_response_iss_parameter_supported: namesItself } = await this.issuer.metadata.get();
    // RFC 9207 section 2.4.
    const isFromIssuer = query.has('iss') ? query.get('iss') === issuer : !namesItself;
    if (!isFromIssuer || !query.get('code') || new Set(query.keys()).size < query.size) {
      throw new LoginError(HttpStatus.BAD_REQUEST, 'The answer to this login is malformed, or from another issuer');
    }
    return new URLSearchParams([...query].filter(([name]) => ['code', 'state', 'iss'].includes(name)));
  }

  /** @param callback The redirect URI, with the result of `checkCallback` as its query. */
  async redeem(callback: URL, { state, nonce, codeVerifier }: LoginSecrets): Promise<Tokens> {
    await this.prepare();
    const maxAge = this.#options.parameters?.max_age;
    const checks = {
      expectedState: state,
      expectedNonce: nonce,
      pkceCodeVerifier: codeVerifier,
      ...(maxAge !== undefined && { maxAge: Number(maxAge) }),
    };
    const granted = await this.#grant((library, config) =>
      library.authorizationCodeGrant(config, callback, checks, this.#resource()),
    );
    if (!granted)
      throw new LoginError(HttpStatus.BAD_REQUEST, 'The code of this login is used or expired. Log in again.');
    return this.toTokens(granted);
  }

  /** `undefined` if the issuer has ended the login. */
  refresh(refreshToken: string): Promise<TokenEndpointResponse | undefined> {
    return this.#grant((library, config) => library.refreshTokenGrant(config, refreshToken, this.#resource()));
  }

  /** Checks what the token endpoint sent. A refresh may leave out the ID token and the refresh token. */
  async toTokens(granted: TokenEndpointResponse, earlier?: Tokens): Promise<Tokens> {
    const receivedAt = Date.now();
    const { access_token: accessToken, refresh_token: refreshToken = earlier?.refreshToken } = granted;
    const isNew = granted.id_token !== undefined;
    const idToken = granted.id_token ?? earlier?.idToken ?? '';
    const idClaims = isNew
      ? await this.#verify(idToken)
      : (await this.#verifier.load()).decodeJwt<Tokens['claims']>(idToken);
    // OpenID Connect Core section 12.2.
    if (earlier && idClaims.sub !== earlier.claims.sub) throw this.issuer.error('sent an ID token for another user');
    const claims = this.#options.userInfo ? await this.#withUserInfo(idClaims, accessToken) : idClaims;
    // By the issuer's clock alone, which may differ from this one.
    const idLifetime = idClaims.exp - Number(idClaims.iat);
    const { expires_in: accessLifetime = idLifetime } = granted;
    const lifetime = Math.max(1000 * (isNew ? Math.min(accessLifetime, idLifetime) : accessLifetime), MIN_LIFETIME);
    const expiresAt = Math.min(receivedAt + lifetime, Number.MAX_SAFE_INTEGER);
    const margin = refreshToken === undefined ? 0 : Math.min(Math.floor(lifetime / 10), MAX_REFRESH_MARGIN);
    return { accessToken, refreshToken, idToken, claims, refreshAt: expiresAt - margin, expiresAt };
  }

  /** RFC 7009, if the issuer has it. */
  async revoke(refreshToken: string): Promise<void> {
    if (!(await this.#has('revocation_endpoint'))) return;
    await this.#use('revocation_endpoint', (library, config) =>
      library.tokenRevocation(config, refreshToken, { token_type_hint: 'refresh_token' }),
    );
  }

  /** OpenID Connect RP-Initiated Logout, if the issuer has it. */
  async logoutUrl(idToken: string | undefined, returnUrl: string | undefined): Promise<URL | undefined> {
    if (!(await this.#has('end_session_endpoint'))) return undefined;
    return this.#use('end_session_endpoint', (library, config) =>
      library.buildEndSessionUrl(config, {
        ...(idToken && { id_token_hint: idToken }),
        ...(returnUrl && { post_logout_redirect_uri: returnUrl }),
      }),
    );
  }

  /** openid-client checks the claims of an ID token, and leaves its signature alone. */
  async #verify(idToken: string): Promise<Tokens['claims']> {
    try {
      return (await this.#verifier.verify(idToken)).claims as Tokens['claims'];
    } catch (error) {
      throw error instanceof InvalidTokenError ? this.issuer.error(`sent a bad ID token. ${error.message}`) : error;
    }
  }

  async #withUserInfo(claims: Tokens['claims'], accessToken: string): Promise<Tokens['claims']> {
    const info = await this.#use('userinfo_endpoint', (library, config) =>
      library.fetchUserInfo(config, accessToken, claims.sub),
    );
    const { iss, aud, exp, iat } = claims;
    return { ...claims, ...info, iss, aud, exp, iat };
  }

  /** RFC 8707 section 2.2. */
  #resource(): Record<string, string> {
    const resource = this.#options.parameters?.resource;
    return resource === undefined ? {} : { resource };
  }

  async #has(endpoint: string): Promise<boolean> {
    return is.string.test((await this.issuer.metadata.get())[endpoint]);
  }

  #grant(
    send: (library: Library, config: Configuration) => Promise<TokenEndpointResponse>,
  ): Promise<TokenEndpointResponse | undefined> {
    return this.#use('token_endpoint', (library, config) =>
      send(library, config).catch((error: unknown) => {
        if (error instanceof library.ResponseBodyError && error.error === 'invalid_grant') return undefined;
        throw error;
      }),
    );
  }

  async #use<Result>(
    endpoint: string,
    action: (library: Library, config: Configuration) => Result,
  ): Promise<Awaited<Result>> {
    const library = this.#library ?? (await this.load());
    const metadata = await this.issuer.metadata.get();
    this.issuer.endpoint(metadata, endpoint);
    try {
      const client = { [library.clockTolerance]: this.#clockTolerance / 1000 };
      const authentication = this.#authentication(library, metadata);
      const config = new library.Configuration(
        metadata as ServerMetadata,
        this.#options.clientId,
        client,
        authentication,
      );
      config[library.customFetch] = this.#fetch;
      // `endpoint` and `#fetch` have a rule of their own, which allows loopback.
      library.allowInsecureRequests(config);
      return await action(library, config);
    } catch (thrown) {
      throw this.#explain(library, endpoint, toError(thrown));
    }
  }

  #explain(library: Library, endpoint: string, error: Error): Error {
    // Its description is left out, since some issuers repeat the token there.
    if (error instanceof library.ResponseBodyError)
      return this.issuer.error(`answered ${quote(error.error)} at its ${endpoint}`);
    const detail = error instanceof library.ClientError ? error.cause : undefined;
    if (detail instanceof IssuerError) return detail;
    const status = detail instanceof Response ? ` (status ${detail.status})` : '';
    return this.issuer.error(
      `failed at its ${endpoint}: ${(detail instanceof Error ? detail : error).message}${status}`,
    );
  }

  #authentication(library: Library, { token_endpoint_auth_methods_supported: supported }: IssuerMetadata): ClientAuth {
    const { clientSecret, clientAuthentication } = this.#options;
    if (clientSecret === undefined) return library.None();
    const takes = (method: string): boolean =>
      clientAuthentication ? clientAuthentication === method : Array.isArray(supported) && supported.includes(method);
    const isPosted = takes('client_secret_post') && !takes('client_secret_basic');
    return isPosted ? library.ClientSecretPost(clientSecret) : library.ClientSecretBasic(clientSecret);
  }

  readonly #fetch = async (url: string, { method, headers, body }: CustomFetchOptions): Promise<Response> => {
    if (!isProtectedUrl(url)) throw this.issuer.error('has an endpoint without TLS');
    const { response, text } = await this.issuer.call(url, { method, headers, body: body?.toString() });
    const type = response.headers.get(HttpHeader.CONTENT_TYPE) ?? '';
    return new Response(text || null, { status: response.status, headers: { [HttpHeader.CONTENT_TYPE]: type } });
  };
}
