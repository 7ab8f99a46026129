import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  middleware,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { addPathGuard } from '../path-guard.js';
import { AccessCheck, isForLoginPage } from './access-check.js';
import { type Constraint, Constraints } from './constraints.js';
import { FormLogin } from './form-login.js';
import { Identity, type Realm } from './identity.js';
import { LOGIN_METHOD_RULE, type LoginMethod } from './login-method.js';
import { writeLoginPage } from './login-page.js';
import { LOGIN_SERVICE_RULE, type LoginService, type User } from './login-service.js';
import { purposeOf } from './navigation.js';

/** Who the users are, how they log in, and what they may reach. */
export interface SecurityOptions {
  /** Who the users are, such as `realmFile('realm.properties')`. */
  users: LoginService;
  /** How they prove it. Of several methods, the first that identifies a user counts. */
  login: LoginMethod | readonly LoginMethod[];
  /** A request that none of these covers is open to anyone. */
  constraints: readonly Constraint[];
}

/** What `security()` adds to a request. */
export interface WithUser {
  /** Who makes the request, if anyone has proved it. Behind a constraint that needs a user, there is one. */
  user(): Promise<User | undefined>;
  /** As `user()`, but if there is none, answers as a constraint would: with a challenge or the login page. */
  authenticate(response: ServerResponse): Promise<User | undefined>;
  /** The method in the option `login` that identified the user, if there is a user. */
  loginMethod(): Promise<LoginMethod | undefined>;
  /** Logs in as the form of `formLogin()` does, for a login by script. Resolves to `undefined` if it is refused. */
  login(name: string, password: string): Promise<User | undefined>;
  /** Ends the session of a form login. A client that sends a password or a certificate will send it again. */
  logout(): Promise<void>;
}

const RULES: Rules<SecurityOptions> = {
  users: is.required(LOGIN_SERVICE_RULE),
  login: is.required(is.either(LOGIN_METHOD_RULE, is.arrayOf(LOGIN_METHOD_RULE))),
  constraints: is.required(is.arrayOf(is.object)),
};

/**
 * Lets through to `next` the requests that the constraints allow, and asks the others to log in or refuses them.
 *
 * @example
 * security({
 *   users: realmFile('realm.properties'),
 *   login: basicLogin(),
 *   constraints: [{ path: '/admin/*', allow: ['admin'] }],
 * }, next);
 */
export function security<Extra = unknown>(
  options: SecurityOptions,
  next: Handler<Extra & WithUser>,
): HandlerObject<Extra> {
  checkOptions('security', options, RULES);
  const realm = toRealm(options);
  const constraints = new Constraints(options.constraints);

  const enforce = (request: ServerRequest, response: ServerResponse, next: HandlerFunction<WithUser>): unknown => {
    const identity = new Identity(realm, request);
    const access = new AccessCheck(constraints, identity, request, {
      loginPage: realm.form?.page,
      challenge: (refused, answer) => challenge(realm, refused, answer),
    });
    const proceed = (admitted: ServerRequest): unknown => {
      const { user, loginMethod, login, logout } = identity;
      const authenticate = async (answer: ServerResponse = response): Promise<User | undefined> => {
        const found = await user();
        if (!found) await challenge(realm, request, answer);
        return found;
      };
      const inner = Object.assign(admitted.wrap({}), { user, authenticate, loginMethod, login, logout });
      addPathGuard(inner, access.allows.bind(access), access.enforce.bind(access));
      return next(inner, response);
    };
    return access.enforce(request, response, (admitted) => {
      const { form } = realm;
      if (request.pathInContext !== form?.page || !isForLoginPage(request.method)) return proceed(admitted);
      if (request.method === HttpMethod.POST) return form.submit(admitted, response, identity.login);
      return whenDeclined(proceed(admitted), () => {
        writeLoginPage(request, response);
        return true;
      });
    });
  };
  return middleware<WithUser>(enforce, { name: 'security', components: [realm.users] })(next);
}

function toRealm({ users, login }: SecurityOptions): Realm {
  const methods = [login].flat();
  const [form, ...otherForms] = methods.filter((method) => method instanceof FormLogin);
  if (methods.length === 0 || otherForms.length > 0) {
    throw new InvalidArgumentError('The option login of security needs at least one method, and at most one formLogin');
  }
  return { users, methods, form };
}

/** A form is the first choice for a browser that wants a page, and the last for any other client. */
async function challenge({ methods, form }: Realm, request: ServerRequest, response: ServerResponse): Promise<void> {
  const others = methods.filter((method) => method !== form);
  const wantsPage = purposeOf(request) === 'page';
  for (const method of wantsPage ? [form, ...others] : [...others, form]) {
    if (method && (await method.challenge(request, response)) !== false) return;
  }
  const problem = request.connection.tls?.authorizationError;
  const message = problem ? `The client certificate was refused: ${problem}` : 'The request has no valid credentials';
  response.sendError(HttpStatus.FORBIDDEN, message);
}
