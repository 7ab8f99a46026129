import { ignorable } from '../../base/callback.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { ServerRequest } from '../../server/index.js';
import { markPersonal } from '../personal-responses.js';
import { REMOTE_USER } from '../remote-user.js';
import type { LoginMethod } from './login-method.js';
import type { User } from './login-service.js';
import type { Realm } from './realm.js';

/** Roles given as one string would match any part of it. */
const USER_RULE = is.rule('{ name, roles } with an array of roles, or undefined', (value) => {
  const { name, roles } = value as Partial<User>;
  return typeof name === 'string' && Array.isArray(roles);
});

/** Who makes one request. Credentials are checked only when a constraint or a handler needs the user. */
export class Identity {
  /** The user, if that has been found out. */
  knownUser: User | undefined;
  /** The method that identified `knownUser`. */
  method: LoginMethod | undefined;
  readonly #realm: Realm;
  readonly #request: ServerRequest;
  #user: Promise<User | undefined> | undefined;

  constructor(realm: Realm, request: ServerRequest) {
    this.#realm = realm;
    this.#request = request;
  }

  readonly user = (): Promise<User | undefined> => {
    markPersonal(this.#request);
    this.#user ??= ignorable(this.#identify());
    return this.#user;
  };

  readonly loginMethod = (): Promise<LoginMethod | undefined> =>
    ignorable(this.user().then((user) => user && this.method));

  readonly login = (name: string, password: string): Promise<User | undefined> =>
    ignorable(this.#logIn(name, password));

  readonly logout = (): Promise<void> => {
    this.knownUser = undefined;
    this.#user = Promise.resolve(undefined);
    return ignorable(this.#realm.logout(this.#request));
  };

  async #identify(): Promise<User | undefined> {
    for (const method of this.#realm.methods) {
      const user = await method.identify(this.#request, this.#realm.users);
      if (user) return this.#accept(user, method);
    }
    return undefined;
  }

  async #logIn(name: string, password: string): Promise<User | undefined> {
    const { form, users } = this.#realm;
    if (!form) throw new InvalidStateError('request.login() needs formLogin(), which remembers the user');
    if (typeof name !== 'string' || typeof password !== 'string') {
      throw new InvalidArgumentError('request.login() takes a name and a password, both strings');
    }
    const user = await users.login(name, password);
    if (!user) return undefined;
    checkValue('The result of a login service', user, USER_RULE);
    await form.remember(this.#request, user);
    this.#user = Promise.resolve(user);
    return this.#accept(user, form);
  }

  #accept(user: User, method: LoginMethod): User {
    checkValue('The result of a login service', user, USER_RULE);
    markPersonal(this.#request);
    this.knownUser = user;
    this.method = method;
    this.#request.attributes.set(REMOTE_USER, user.name);
    return user;
  }
}
