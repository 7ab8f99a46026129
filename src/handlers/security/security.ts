import { HttpMethod } from '../../../generated/http-method.js';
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
import { Identity } from './identity.js';
import { LOGIN_METHOD_RULE, type LoginMethod } from './login-method.js';
import { writeLoginPage } from './login-page.js';
import { LOGIN_SERVICE_RULE, type LoginService, type User } from './login-service.js';
import { Realm } from './realm.js';

/** Who the users are, how they log in, and what they may reach. */
export interface SecurityOptions<Identified extends User = User> {
  /** Who the users are, such as `realmFile('realm.properties')`. A login with tokens needs none. */
  users?: LoginService;
  /** How they prove it. Of several methods, the first that identifies a user counts. */
  login: LoginMethod<Identified> | readonly LoginMethod<Identified>[];
  /** A request that none of these covers is open to anyone. */
  constraints: readonly Constraint[];
}

/** What `security()` adds to a request. */
export interface WithUser<Identified extends User = User> {
  /** Who makes the request, if anyone has proved it. Behind a constraint that needs a user, there is one. */
  user(): Promise<Identified | undefined>;
  /** As `user()`, but if there is none, answers as a constraint would: with a challenge or the login page. */
  authenticate(response: ServerResponse): Promise<Identified | undefined>;
  /** The method in the option `login` that identified the user, if there is a user. */
  loginMethod(): Promise<LoginMethod | undefined>;
  /** Logs in as the form of `formLogin()` does, for a login by script. Resolves to `undefined` if it is refused. */
  login(name: string, password: string): Promise<User | undefined>;
  /** Ends the session of a form or OpenID login. A client that sends a password, a token or a certificate will send it again. */
  logout(): Promise<void>;
}

const RULES: Rules<SecurityOptions> = {
  users: LOGIN_SERVICE_RULE,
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
export function security<Extra = unknown, Identified extends User = User>(
  options: SecurityOptions<Identified>,
  // Without the plain `WithUser`, that of a router would be inferred as part of `Extra`.
  next: Handler<Extra & WithUser<Identified> & WithUser>,
): HandlerObject<Extra> {
  checkOptions('security', options, RULES);
  const realm = new Realm(options.users, [options.login].flat());
  const constraints = new Constraints(options.constraints);

  const enforce = (request: ServerRequest, response: ServerResponse, next: HandlerFunction<WithUser>): unknown => {
    const answered = realm.handle(request, response);
    if (answered !== false) return answered;
    const identity = new Identity(realm, request);
    const access = new AccessCheck(constraints, identity, request, realm);
    const proceed = (admitted: ServerRequest): unknown => {
      const { user, loginMethod, login, logout } = identity;
      const authenticate = async (answer: ServerResponse = response): Promise<User | undefined> => {
        const found = await user();
        if (!found) await realm.challenge(request, answer);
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
  return middleware<WithUser>(enforce, { name: 'security', components: realm.components })(
    next as Handler<Extra & WithUser>,
  );
}
