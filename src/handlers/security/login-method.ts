import { is } from '../../base/options.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { LoginService, User } from './login-service.js';

/** A way for a client to prove who it is: `basicLogin()`, `formLogin()`, `certificateLogin()`, or your own. */
export interface LoginMethod {
  /** `basic`, `form` or `certificate` for the built-in ones. */
  readonly name?: string;
  /** The user, if the request holds proof of this kind and the proof is good. */
  identify(request: ServerRequest, users: LoginService): User | undefined | Promise<User | undefined>;
  /** Answers a request that needs a user and has none. Returning or resolving to `false` leaves it to the next method. */
  challenge(request: ServerRequest, response: ServerResponse): unknown;
}

export const LOGIN_METHOD_RULE = is.rule('a login method such as basicLogin()', (value) => {
  const method = value as Partial<LoginMethod> | undefined;
  return is.function.test(method?.identify) && is.function.test(method?.challenge);
});
