import { Buffer } from 'node:buffer';
import { InvalidStateError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { is } from '../../base/options.js';
import { quoteString } from '../../http/field-values.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { Session } from '../sessions/session.js';
import type { WithSession } from '../sessions/sessions.js';
import type { LoginService, User } from './login-service.js';

/**
 * A way for a client to prove who it is, such as `basicLogin()` or `bearerLogin()`, or your own. It starts and stops
 * with its handler.
 */
export interface LoginMethod<Identified extends User = User> extends Component {
  /** `basic`, `form`, `certificate`, `bearer` or `openid` for the built-in ones. */
  readonly name?: string;
  /** Whether `security()` must be given `users`. */
  readonly needsUsers?: boolean;
  /** Whether it leads to a login page. It is then the first choice for a browser, and the last for any other client. */
  readonly isInteractive?: boolean;
  /** Its value of WWW-Authenticate. The 401 of another method that has one lists this too. */
  readonly offer?: string;
  /** The user, if the request holds proof of this kind and the proof is good. */
  identify(request: ServerRequest, users: LoginService): Identified | undefined | Promise<Identified | undefined>;
  /** Answers a request that needs a user and has none. Returning or resolving to `false` leaves it to the next method. */
  challenge(request: ServerRequest, response: ServerResponse): unknown;
  /** Whether `identify` found proof of this kind that was bad. Its challenge then comes before all others. */
  hasRefused?(request: ServerRequest): boolean;
  /** Answers in place of the plain 403, when a user of this method has none of the roles in `allowed`. */
  forbid?(request: ServerRequest, response: ServerResponse, allowed: readonly string[]): unknown;
  /** Sees each request before the constraints do, to answer paths of its own. Returns `false` for any other. */
  handle?(request: ServerRequest, response: ServerResponse): unknown;
  /** Does its part of `request.logout()`. */
  logout?(request: ServerRequest): unknown;
}

export const LOGIN_METHOD_RULE = is.rule('a login method such as basicLogin()', (value) => {
  const method = value as Partial<LoginMethod> | undefined;
  return is.function.test(method?.identify) && is.function.test(method?.challenge);
});

export const REALM_RULE = is.rule(
  'text without control characters',
  (value) => typeof value === 'string' && !/\p{Cc}/u.test(value),
);

/** For WWW-Authenticate, in UTF-8. */
export function realmParameter(realm = 'Restricted'): string {
  return `realm=${quoteString(Buffer.from(realm).toString('latin1'))}`;
}

/** @param owner The function that made the login method. */
export function sessionOf(request: ServerRequest & Partial<WithSession>, owner: string): Promise<Session> {
  if (request.session) return request.session();
  throw new InvalidStateError(`${owner}() needs a session. Put sessions() around security().`);
}
