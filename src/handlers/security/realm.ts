import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { FormLogin } from './form-login.js';
import type { LoginMethod } from './login-method.js';
import type { LoginService } from './login-service.js';
import { purposeOf } from './navigation.js';

function needsUsers(name = 'own'): never {
  throw new InvalidArgumentError(`security needs the option users for its ${name} login, such as realmFile(path)`);
}

const NO_USERS: LoginService = { login: () => needsUsers(), find: () => needsUsers() };

/** The users and login methods of one `security()`. */
export class Realm {
  readonly users: LoginService;
  readonly methods: readonly LoginMethod[];
  /** The one of `methods` that can remember a login with a password. */
  readonly form: FormLogin | undefined;
  readonly components: readonly Component[];

  constructor(users: LoginService | undefined, methods: readonly LoginMethod[]) {
    const [form, ...otherForms] = methods.filter((method) => method instanceof FormLogin);
    if (methods.length === 0 || otherForms.length > 0) {
      throw new InvalidArgumentError(
        'The option login of security needs at least one method, and at most one formLogin',
      );
    }
    for (const method of methods) if (method.needsUsers && !users) needsUsers(method.name);
    this.users = users ?? NO_USERS;
    this.methods = methods;
    this.form = form;
    this.components = [...(users ? [users] : []), ...methods.filter((method) => method.start || method.stop)];
  }

  /** Lets a method answer a path of its own. `false` if none does. */
  handle(request: ServerRequest, response: ServerResponse): unknown {
    for (const method of this.methods) {
      const result = method.handle ? method.handle(request, response) : false;
      if (result !== false) return result;
    }
    return false;
  }

  /** Answers a request that needs a user and has none. */
  async challenge(request: ServerRequest, response: ServerResponse): Promise<void> {
    const refusing = this.methods.find((method) => method.hasRefused?.(request));
    if (refusing && (await refusing.challenge(request, response)) !== false) return;
    const wantsPage = purposeOf(request) === 'page';
    const rank = ({ isInteractive = false }: LoginMethod): number => (isInteractive === wantsPage ? 0 : 1);
    for (const method of this.methods.toSorted((a, b) => rank(a) - rank(b))) {
      if (method.offer !== undefined && this.methods.length > 1) response.addCommitListener(this.#addOffers);
      if ((await method.challenge(request, response)) !== false) return;
    }
    const problem = request.connection.tls?.authorizationError;
    const message = problem ? `The client certificate was refused: ${problem}` : 'The request has no valid credentials';
    response.sendError(HttpStatus.FORBIDDEN, message);
  }

  /** The form comes last, since it ends the session that the others may need to read. */
  async logout(request: ServerRequest): Promise<void> {
    for (const method of this.methods) if (method !== this.form) await method.logout?.(request);
    await this.form?.logout(request);
  }

  readonly #addOffers = ({ status, headers }: ServerResponse): void => {
    if (status !== HttpStatus.UNAUTHORIZED) return;
    for (const { offer } of this.methods) {
      if (offer !== undefined && !headers.getAll(HttpHeader.WWW_AUTHENTICATE).includes(offer)) {
        headers.add(HttpHeader.WWW_AUTHENTICATE, offer);
      }
    }
  };
}
