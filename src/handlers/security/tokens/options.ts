import { is, type Rule, type Rules } from '../../../base/options.js';
import type { HttpClient } from '../../../client/index.js';
import { CLIENT_RULE } from '../../client-rule.js';
import { SCHEMA_RULE, type StandardSchema } from '../../validation/standard-schema.js';
import { someOf } from '../constraints.js';
import type { TokenClaims } from '../login-service.js';

/** Those with a public key. With `none` or HMAC, whoever can check a token could also make one (RFC 8725 section 2.1). */
export const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const;

/** How to reach an issuer, and how to check its tokens. Times are milliseconds. */
export interface IssuerOptions {
  /** The URL in the tokens' `iss` claim. It must be `https:`, unless it is on loopback. */
  issuer: string;
  /** Reaches the issuer, for a private CA or a proxy. It is the caller's to close. By default the login has its own. */
  client?: HttpClient;
  /** For each call to the issuer. Default 5 seconds. */
  timeout?: number;
  /** The signature algorithms to accept. By default all that have a public key. */
  algorithms?: readonly (typeof ALGORITHMS)[number][];
  /** How far the issuer's clock may differ. Default 0 for `bearerLogin`, and 30 seconds for `openIdLogin`. */
  clockTolerance?: number;
  /** How long the issuer's keys and metadata are trusted without a new copy. Default 10 minutes. */
  keyMaxAge?: number;
  /** How long to leave the issuer alone after a failure, or after an unknown key was looked for. Default 5 seconds. */
  cooldown?: number;
}

/** How a token's claims become a user. */
export interface ClaimOptions<Claims> {
  /** A Standard Schema that the claims must pass. Its output is added to `user.claims`, and gives that its type. */
  claims?: StandardSchema<Claims>;
  /** The claim that names the user, or a function. By default `sub`, or else `client_id`. */
  userName?: string | ((claims: TokenClaims & Claims) => string | undefined);
  /** The claim that lists the user's roles, or a function. */
  roles?: string | ((claims: TokenClaims & Claims) => Roles | PromiseLike<Roles>);
}

type Roles = readonly string[] | undefined;

const LOOPBACK = /^(?:127\.\d+\.\d+\.\d+|\[::1\]|localhost)$/;

/** Whether nobody on the network can change what comes from this URL. */
export function isProtectedUrl(value: unknown): value is string {
  if (typeof value !== 'string' || !URL.canParse(value)) return false;
  const { protocol, hostname, username, password } = new URL(value);
  return username + password === '' && (protocol === 'https:' || (protocol === 'http:' && LOOPBACK.test(hostname)));
}

export const PROTECTED_URL_RULE = is.rule('an https: URL, or an http: URL on loopback', isProtectedUrl);
export const TEXT_RULE = is.rule('a string that is not empty', (value) => typeof value === 'string' && value !== '');
/** RFC 6749 section 3.3. */
export const SCOPE_RULE = is.rule(
  'one scope, such as "email"',
  (value) => typeof value === 'string' && /^[!#-[\]-~]+$/.test(value),
);

const time = (min: number): Rule => is.integer(min, 2 ** 31 - 1);

export const TOKEN_RULES: Rules<IssuerOptions & ClaimOptions<unknown>> = {
  issuer: is.required(
    is.rule(
      `${PROTECTED_URL_RULE.expected}, without spaces, a query or /.well-known/`,
      (value) => isProtectedUrl(value) && !/[\s?#]|\/\.well-known\//.test(value),
    ),
  ),
  client: CLIENT_RULE,
  timeout: time(1),
  algorithms: someOf(is.oneOf(...ALGORITHMS), `of ${ALGORITHMS.join(', ')}`),
  clockTolerance: time(0),
  keyMaxAge: time(1),
  cooldown: time(1),
  claims: SCHEMA_RULE,
  userName: is.either(TEXT_RULE, is.function),
  roles: is.either(TEXT_RULE, is.function),
};
