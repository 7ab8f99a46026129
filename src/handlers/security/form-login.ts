import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { encodePath } from '../../http/canonical-path.js';
import { HttpError } from '../../http/errors.js';
import { quoteString } from '../../http/field-values.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { checkCanonical } from '../routing/path-pattern.js';
import { type LoginMethod, sessionOf } from './login-method.js';
import type { LoginService, User } from './login-service.js';
import { isFromAnotherOrigin, isLocalPath, purposeOf, returnTarget } from './navigation.js';

/** For `formLogin()`. */
export interface FormLoginOptions {
  /** The path in the context that shows the form and takes its `username` and `password`. Default `/login`. */
  page?: string;
  /** Handlers that share sessions and name the same realm share logins. By default, the host and path of `page`. */
  realm?: string;
}

const RULES: Rules<FormLoginOptions> = { page: is.string, realm: is.string };

/**
 * Sends a visitor to a login page, and remembers the user in the session. Needs `sessions()` around `security()`.
 *
 * @example
 * sessions({}, security({ users, login: formLogin({ page: '/login' }), constraints }, next));
 */
export function formLogin(options: FormLoginOptions = {}): LoginMethod {
  checkOptions('formLogin', options, RULES);
  const { page = '/login', realm } = options;
  checkCanonical(page, page);
  return new FormLogin(page, realm);
}

export class FormLogin implements LoginMethod {
  readonly name = 'form';
  readonly needsUsers = true;
  readonly isInteractive = true;
  readonly page: string;
  readonly #realm: string | undefined;

  constructor(page: string, realm: string | undefined) {
    this.page = page;
    this.#realm = realm;
  }

  async identify(request: ServerRequest, users: LoginService): Promise<User | undefined> {
    const name = (await sessionOf(request, 'formLogin')).loginOf(this.#realmOf(request));
    return name === undefined ? undefined : users.find(name);
  }

  /** The URL to return to goes in the query, not in a session, so that anonymous clients cannot fill the store. */
  challenge(request: ServerRequest, response: ServerResponse): void {
    if (purposeOf(request) === 'data') {
      // A script would follow a redirect, and take the login page for its data.
      response.headers.put(HttpHeader.WWW_AUTHENTICATE, `Form page=${quoteString(this.#location(request, {}))}`);
      response.sendError(HttpStatus.UNAUTHORIZED, 'Log in first');
      return;
    }
    const next = returnTarget(request);
    response.headers.put(HttpHeader.CACHE_CONTROL, 'no-store');
    response.redirect(this.#location(request, next === undefined ? {} : { next }));
  }

  /** Takes the posted form. `logIn` checks the password and has the user remembered. */
  async submit(
    request: ServerRequest,
    response: ServerResponse,
    logIn: (name: string, password: string) => Promise<User | undefined>,
  ): Promise<void> {
    // Login CSRF: another site could log a visitor in to an account that it controls.
    if (isFromAnotherOrigin(request)) throw new HttpError(HttpStatus.FORBIDDEN, 'A login must come from this site');
    const form = await request.form();
    const [name, password] = [form.get('username'), form.get('password')];
    if (name === null || password === null) {
      throw new HttpError(HttpStatus.BAD_REQUEST, 'A login form needs the fields "username" and "password"');
    }
    const asked = form.get('next') ?? request.query.get('next') ?? '';
    const next = isLocalPath(asked) ? asked : undefined;
    // Phones add a space after a word that they have completed.
    const user = await logIn(name.trim(), password);
    const home = `${encodePath(request.contextPath)}/`;
    response.redirect(user ? (next ?? home) : this.#location(request, { failed: '1', ...(next && { next }) }));
  }

  async remember(request: ServerRequest, user: User): Promise<void> {
    await (await sessionOf(request, 'formLogin')).logIn(this.#realmOf(request), user.name);
  }

  async logout(request: ServerRequest): Promise<void> {
    await (await sessionOf(request, 'formLogin')).invalidate();
  }

  /** Applications that share sessions may have different users with the same name. */
  #realmOf(request: ServerRequest): string {
    return this.#realm ?? `${request.serverName}${request.contextPath}${this.page}`;
  }

  #location(request: ServerRequest, parameters: Record<string, string>): string {
    const query = new URLSearchParams(parameters).toString();
    return `${encodePath(request.contextPath + this.page)}${query && `?${query}`}`;
  }
}
