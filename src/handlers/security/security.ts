import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import { isAmbiguous, readingsOf } from '../../http/path-readings.js';
import { isWithin } from '../../http/uri-reference.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  middleware,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { addPathGuard } from '../path-guard.js';
import { admits, type Constraint, Constraints, type Requirement } from './constraints.js';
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
  /** The one of the option `login` that identified the user, if there is a user. */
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

  const requirementOf = (method: string, path: string): Requirement => {
    const found = constraints.find(method, path);
    return path === realm.form?.page && isForLoginPage(method) ? { allow: 'anyone', secure: found.secure } : found;
  };

  /** A server further on may read the path in another way, so the constraints of every reading apply. */
  const requirementsOf = ({ method, uri, contextPath, pathInContext }: ServerRequest): Requirement[] => {
    const canonical = requirementOf(method, pathInContext);
    if (!isAmbiguous(uri)) return [canonical];
    const readings = readingsOf(uri, contextPath);
    const others = readings ? [...readings].map((path) => requirementOf(method, path)) : constraints.findAll(method);
    return [canonical, ...others];
  };

  const enforce = (request: ServerRequest, response: ServerResponse, next: HandlerFunction<WithUser>): unknown => {
    const { method, contextPath, pathInContext, isSecure } = request;
    const requirements = requirementsOf(request);
    if (!isSecure && requirements.some(needsTls)) return response.sendError(HttpStatus.FORBIDDEN, 'This needs HTTPS');
    if (requirements.some(isClosed)) return response.sendError(HttpStatus.FORBIDDEN);

    const identity = new Identity(realm, request);
    const proceed = (): unknown => {
      const { user, loginMethod, login, logout } = identity;
      const authenticate = async (answer: ServerResponse = response): Promise<User | undefined> => {
        const found = await user();
        if (!found) await challenge(realm, request, answer);
        return found;
      };
      const inner = Object.assign(request.wrap({}), { user, authenticate, loginMethod, login, logout });
      addPathGuard(inner, (path) => {
        if (!isWithin(path, contextPath)) return false;
        const other = requirementOf(method, path.slice(contextPath.length) || '/');
        return (isSecure || !other.secure) && admits(other, identity.knownUser);
      });
      return next(inner, response);
    };

    if (!requirements.every(isOpen)) {
      return identity.user().then((user) => {
        if (!user) return challenge(realm, request, response);
        if (requirements.every((each) => admits(each, user))) return proceed();
        return response.sendError(HttpStatus.FORBIDDEN, 'You do not have the required role');
      });
    }
    if (pathInContext !== realm.form?.page || !isForLoginPage(method)) return proceed();
    if (method === HttpMethod.POST) return realm.form.submit(request, response, identity.login);
    return whenDeclined(proceed(), () => {
      writeLoginPage(request, response);
      return true;
    });
  };
  return middleware<WithUser>(enforce, { name: 'security', components: [realm.users] })(next);
}

const needsTls = ({ secure }: Requirement): boolean => secure === true;
const isClosed = ({ allow }: Requirement): boolean => allow === 'nobody';
const isOpen = ({ allow }: Requirement): boolean => allow === 'anyone';

function toRealm({ users, login }: SecurityOptions): Realm {
  const methods = [login].flat();
  const [form, ...otherForms] = methods.filter((method) => method instanceof FormLogin);
  if (methods.length === 0 || otherForms.length > 0) {
    throw new InvalidArgumentError('The option login of security needs at least one method, and at most one formLogin');
  }
  return { users, methods, form };
}

function isForLoginPage(method: string): boolean {
  return method === HttpMethod.GET || method === HttpMethod.HEAD || method === HttpMethod.POST;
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
