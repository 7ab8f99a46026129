import type { Component } from '../../base/life-cycle.js';
import { is } from '../../base/options.js';

/** Someone who has proved who they are. */
export interface User {
  readonly name: string;
  readonly roles: readonly string[];
  /** After a login with a token. */
  readonly claims?: TokenClaims;
}

/** The claims of a JWT that has been checked (RFC 7519 section 4.1). Times are seconds since the epoch. */
export interface TokenClaims {
  readonly iss: string;
  readonly aud: string | readonly string[];
  readonly exp: number;
  readonly sub?: string;
  readonly iat?: number;
  readonly [name: string]: unknown;
}

/** Knows the users. `realmFile()` makes one; write your own for a database. It starts and stops with its handler. */
export interface LoginService extends Component {
  /** The user, if `password` is theirs. */
  login(name: string, password: string): User | undefined | Promise<User | undefined>;
  /** The user whom a session or a certificate names, with the roles that they have now. */
  find(name: string): User | undefined | Promise<User | undefined>;
}

export const LOGIN_SERVICE_RULE = is.rule(
  'a login service, such as realmFile(path): an object with login and find methods',
  (value) =>
    is.function.test((value as LoginService | undefined)?.login) && is.function.test((value as LoginService).find),
);
