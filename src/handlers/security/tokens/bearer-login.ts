import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { checkOptions, is, type Rules } from '../../../base/options.js';
import { shareComponent } from '../../../base/shared-component.js';
import { HttpError } from '../../../http/errors.js';
import { quoteString } from '../../../http/field-values.js';
import type { ServerRequest, ServerResponse } from '../../../server/index.js';
import { deepFreeze } from '../../sessions/json-value.js';
import { someOf } from '../constraints.js';
import { type LoginMethod, REALM_RULE, realmParameter } from '../login-method.js';
import type { TokenClaims } from '../login-service.js';
import { ForeignTokenError, InvalidTokenError } from './errors.js';
import { Issuer } from './issuer.js';
import {
  type ClaimOptions,
  type IssuerOptions,
  PROTECTED_URL_RULE,
  SCOPE_RULE,
  TEXT_RULE,
  TOKEN_RULES,
} from './options.js';
import { scopesOf, type TokenUser, userOf } from './token-user.js';
import { TokenVerifier, type VerifiedToken } from './token-verifier.js';

/** For `bearerLogin()`. By default a token's scopes are the user's roles. */
export interface BearerLoginOptions<Claims = unknown> extends IssuerOptions, ClaimOptions<Claims> {
  /** The name of this API at the issuer. A token's `aud` must have it, or one of several. */
  audience: string | readonly string[];
  /** Where the keys are, for an issuer without discovery. */
  jwksUri?: string;
  /** For WWW-Authenticate. Default `Restricted`. */
  realm?: string;
}

const RULES: Rules<BearerLoginOptions> = {
  ...TOKEN_RULES,
  audience: is.required(is.either(TEXT_RULE, someOf(TEXT_RULE, 'of them'))),
  jwksUri: PROTECTED_URL_RULE,
  realm: REALM_RULE,
};

/** The characters of the tokens whose signature need not be checked again. */
const MAX_REMEMBERED_SIZE = 8 * 2 ** 20;
/** RFC 6750 section 2.1. */
const CREDENTIALS = /^Bearer +([\w.~+/-]+=*)$/i;
const SCHEME = /^Bearer(?:\s|$)/i;
/** Such as `logout+jwt`: signed with the same keys, but for another purpose (RFC 8725 section 3.11). */
const OTHER_TYPE = /(?<!^at|^application\/at)\+jwt$/i;
/** In `request.attributes`. The bearer logins of several issuers share it. */
const REFUSAL = Symbol('bearer refusal');

/**
 * Knows a client by a JWT in its Authorization field (RFC 6750), which is checked against the issuer's published keys.
 *
 * @example
 * security({
 *   login: bearerLogin({ issuer: 'https://id.example.test', audience: 'https://api.example.test' }),
 *   constraints: [{ path: '/*', allow: ['orders:read'] }],
 * }, next);
 */
export function bearerLogin<Claims = unknown>(options: BearerLoginOptions<Claims>): LoginMethod<TokenUser<Claims>> {
  checkOptions<BearerLoginOptions>('bearerLogin', options as BearerLoginOptions, RULES);
  const { audience, jwksUri, realm, clockTolerance = 0, roles = scopesOf } = options;
  const claimOptions = { ...options, roles };
  const issuer = new Issuer(options, jwksUri);
  const verifier = new TokenVerifier(issuer, [audience].flat(), options);
  const remembered = new LRUCache<string, VerifiedToken>({ maxSize: MAX_REMEMBERED_SIZE });
  const offer = `Bearer ${realmParameter(realm)}`;

  const claimsOf = (credentials: string): TokenClaims | Promise<TokenClaims> => {
    const digest = hash('sha256', credentials, 'base64');
    const known = remembered.get(digest);
    // A new set of keys may lack the one that signed it.
    const isGood =
      known && known.keys === verifier.keys.current() && Date.now() < known.claims.exp * 1000 + clockTolerance;
    if (isGood) return known.claims;
    return verifier.verify(tokenIn(credentials)).then((verified) => {
      checkPurpose(verified);
      deepFreeze(verified.claims);
      remembered.set(digest, verified, { size: credentials.length });
      return verified.claims;
    });
  };

  const refuse = (response: ServerResponse, code: string, error: HttpError, more = ''): void => {
    const description = quoteString(error.message);
    response.headers.put(
      HttpHeader.WWW_AUTHENTICATE,
      `${offer}, error="${code}", error_description=${description}${more}`,
    );
    response.sendError(error);
  };

  return {
    name: 'bearer',
    offer,
    ...shareComponent({
      start: () => verifier.load(),
      stop: () => issuer.stop(),
      dump: () => `bearerLogin ${issuer.url}`,
    }),
    async identify(request) {
      try {
        const credentials = credentialsOf(request);
        return credentials === undefined ? undefined : await userOf(await claimsOf(credentials), claimOptions);
      } catch (error) {
        if (!(error instanceof InvalidTokenError || error instanceof InvalidRequestError)) throw error;
        // The login of the token's own issuer has the better reason.
        if (!(error instanceof ForeignTokenError && request.attributes.has(REFUSAL)))
          request.attributes.set(REFUSAL, error);
        return undefined;
      }
    },
    hasRefused: (request) => request.attributes.has(REFUSAL),
    challenge(request, response) {
      const error = request.attributes.get(REFUSAL) as HttpError | undefined;
      if (error)
        return refuse(response, error instanceof InvalidTokenError ? 'invalid_token' : 'invalid_request', error);
      response.headers.put(HttpHeader.WWW_AUTHENTICATE, offer);
      response.sendError(HttpStatus.UNAUTHORIZED);
    },
    forbid(_, response, allowed) {
      const error = new HttpError(HttpStatus.FORBIDDEN, 'The token does not give the required scope or role');
      const scopes = roles === scopesOf ? allowed.filter(SCOPE_RULE.test) : [];
      refuse(response, 'insufficient_scope', error, scopes.length === 0 ? '' : `, scope="${scopes.join(' ')}"`);
    },
  };
}

class InvalidRequestError extends HttpError {
  constructor(message: string) {
    super(HttpStatus.BAD_REQUEST, message, { code: 'ERR_INVALID_TOKEN' });
  }
}

/** A token in the query is not accepted, since logs and links would pass it on (RFC 6750 section 5.3). */
function credentialsOf(request: ServerRequest): string | undefined {
  const values = request.headers.getAll(HttpHeader.AUTHORIZATION);
  if (!values.some((value) => SCHEME.test(value))) return undefined;
  // The application, or an upstream, might read the one that was not checked.
  if (values.length > 1 || (request.uri.query !== undefined && request.query.has('access_token'))) {
    throw new InvalidRequestError('The request must have only one token');
  }
  return values[0];
}

function tokenIn(credentials: string): string {
  const token = CREDENTIALS.exec(credentials)?.[1];
  if (token === undefined) throw new InvalidRequestError('Authorization must be the word Bearer, a space and a token');
  return token;
}

function checkPurpose({ header: { typ = 'JWT' }, claims }: VerifiedToken): void {
  if (typeof typ !== 'string' || OTHER_TYPE.test(typ)) throw new InvalidTokenError('is not an access token');
  // Whoever stole such a token must not be able to use it without the key (RFC 9449 section 7.2).
  if (claims.cnf !== undefined) throw new InvalidTokenError('is bound to a key, and is not a bearer token');
}
