import { checkValue, is } from '../../../base/options.js';
import type { TokenClaims, User } from '../login-service.js';
import { InvalidTokenError } from './errors.js';
import type { ClaimOptions } from './options.js';

/** A user whom an issuer vouches for. */
export interface TokenUser<Claims = unknown> extends User {
  readonly claims: TokenClaims & Claims;
}

const ROLES_RULE = is.arrayOf(is.string);

/** Rejects with an `InvalidTokenError` if the claims do not describe a user. */
export async function userOf<Claims>(given: TokenClaims, options: ClaimOptions<Claims>): Promise<TokenUser<Claims>> {
  const { claims: schema, userName = subjectOf, roles: rolesOf } = options;
  let claims = given as TokenClaims & Claims;
  if (schema) {
    const result = await schema['~standard'].validate(given);
    if (result.issues) throw new InvalidTokenError('lacks a claim that is required, or has one of the wrong type');
    claims = { ...given, ...result.value };
  }
  const name = typeof userName === 'string' ? claims[userName] : userName(claims);
  if (typeof name !== 'string' || name === '') throw new InvalidTokenError('names no user');
  if (typeof rolesOf !== 'function')
    return { name, roles: rolesOf === undefined ? [] : listIn(claims, rolesOf), claims };
  const roles = (await rolesOf(claims)) ?? [];
  checkValue('The result of the roles function of a login', roles, ROLES_RULE);
  return { name, roles, claims };
}

/** The scopes of an access token: `scope` in RFC 9068, and `scp` with Okta and Microsoft Entra. */
export function scopesOf(claims: TokenClaims): string[] {
  return listIn(claims, claims.scope === undefined ? 'scp' : 'scope');
}

function subjectOf({ sub, client_id }: TokenClaims): unknown {
  return sub ?? client_id;
}

/** Only scopes are split at spaces, or the group "Former admin" would give the role "admin". */
function listIn(claims: TokenClaims, name: string): string[] {
  const value = claims[name];
  if (Array.isArray(value)) return value.filter(is.string.test);
  if (typeof value !== 'string') return [];
  return name === 'scope' || name === 'scp' ? value.split(' ').filter(Boolean) : [value];
}
