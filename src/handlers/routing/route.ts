import { HttpMethod } from '../../../generated/http-method.js';
import { is } from '../../base/options.js';
import { isToken } from '../../http/syntax.js';
import type { HandlerFunction, RefusalListener } from '../../server/index.js';
import type { PathMatcher } from './path-spec.js';

export const ANY_METHOD = '*';
export const METHOD_RULE = is.rule(
  'a method in upper case, such as "GET"',
  (value) => typeof value === 'string' && isToken(value) && value === value.toUpperCase(),
);

export interface Route {
  readonly spec: PathMatcher;
  readonly method: string;
  /**
   * For `request.route`. `undefined` marks the entrance of a mounted router, which is no route to its user: it lets the
   * middleware there see the requests that match none of its routes.
   */
  readonly pattern: string | undefined;
  /**
   * - `own`: as it was added;
   * - `variant`: a second spelling of the route before it, such as `/a` for `/a/:id?`;
   * - `mounted`: stands for something below a mount, so that it takes its place in the order of precedence.
   */
  readonly origin: 'own' | 'variant' | 'mounted';
  /** All the routes of one mount share this. */
  readonly handle: HandlerFunction;
  /** Takes a request that the server has refused. All the routes of one mount share this too. */
  readonly onRefused: RefusalListener;
  /** How many middleware were added before it, and so run before it. */
  readonly depth: number;
  /** As it was given. */
  readonly handler: object;
}

export function serves(route: Route, method: string): boolean {
  if (route.method === method || route.method === ANY_METHOD) return true;
  return method === HttpMethod.HEAD && route.method === HttpMethod.GET;
}

/** Among equally specific patterns, HEAD comes before the GET that would also serve it, then `all`, then entrances. */
export function byMethod(a: Route, b: Route): number {
  return methodRank(a) - methodRank(b) || Number(a.origin === 'variant') - Number(b.origin === 'variant');
}

function methodRank({ method, pattern }: Route): number {
  if (pattern === undefined) return 3;
  return method === HttpMethod.HEAD ? 0 : method === ANY_METHOD ? 2 : 1;
}
