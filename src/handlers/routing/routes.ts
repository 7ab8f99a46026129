import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike } from '../../base/callback.js';
import { is } from '../../base/options.js';
import { isToken } from '../../http/syntax.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../../server/index.js';
import { noteSkippedRule } from '../path-guard.js';
import { methodReadings, type PathReading } from '../request-readings.js';
import { PathIndex } from './path-index.js';
import { type PathParams, PathSpec, rulesFor } from './path-spec.js';

export const ANY_METHOD = '*';
export const METHOD_RULE = is.rule(
  'a method in upper case, such as "GET"',
  (value) => typeof value === 'string' && isToken(value) && value === value.toUpperCase(),
);

export interface Route {
  readonly spec: PathSpec;
  readonly method: string;
  readonly handle: HandlerFunction;
  /** How many middleware were added before it, and so run before it. */
  readonly depth: number;
  /** As it was given. */
  readonly handler: object;
}

/** The place in a router that a request reaches after `depth` middleware. */
export interface Stage {
  readonly depth: number;
  /** The following middleware, if there is one. It leads to the next stage. */
  next: HandlerFunction | undefined;
}

/** The routes of a router, and the choice among them. */
export class Routes {
  readonly #all: Route[] = [];
  #index: PathIndex<Route> | undefined;
  /** By precedence, once a request needs them so. */
  #sorted: Route[] | undefined;
  #hasGuardedRoutes = false;

  /** The route that another with this method and pattern would repeat. */
  findSame(method: string, spec: PathSpec): Route | undefined {
    return this.#all.find((route) => route.method === method && route.spec.shape === spec.shape);
  }

  add(route: Route): void {
    this.#all.push(route);
    this.#index = this.#sorted = undefined;
    this.#hasGuardedRoutes ||= mayGuard(route) || route.depth > (this.#all[0] as Route).depth;
  }

  /** Each stage matches the request afresh, since the middleware before it may have changed the path or method. */
  dispatch(stage: Stage, request: ServerRequest, response: ServerResponse): unknown {
    const path = request.pathInContext;
    if (path === '*')
      return stage.next ? stage.next(request, response) : answerOtherMethod(this.#all, request, response);
    this.#index ??= new PathIndex(this.#all.toSorted((a, b) => methodRank(a) - methodRank(b)));
    if (this.#hasGuardedRoutes && stage.depth === 0) noteSkippedRule(request, this.#guardsOtherReading);
    return tryRoutes(stage, this.#index.candidates(path), 0, path, request, response);
  }

  /** Whether another reading of the request leads to a route with a guard that the request itself does not meet. */
  readonly #guardsOtherReading = (request: ServerRequest, paths: readonly PathReading[] | undefined): boolean => {
    this.#sorted ??= this.#all.toSorted((a, b) => PathSpec.compare(a.spec, b.spec) || methodRank(a) - methodRank(b));
    const sorted = this.#sorted;
    const own = sorted.find((route) => serves(route, request.method) && route.spec.match(request.pathInContext));
    const hasOtherGuard = (route: Route): boolean => {
      if (!mayGuard(route) || route.handler === own?.handler) return false;
      // `/report` and `/report/` may each have a guard of their own.
      const isAlike = own?.method === route.method && own.spec.foldedShape === route.spec.foldedShape;
      return !isAlike || (isWrapped(route) && !isWrapped(own));
    };
    const isGuarded = (route: Route): boolean => route.depth > (own?.depth ?? Infinity) || hasOtherGuard(route);
    return methodReadings(request).some((method) => {
      const routes = sorted.filter((route) => serves(route, method));
      return (paths?.flatMap((reading) => rulesFor(routes, reading)) ?? routes).some(isGuarded);
    });
  };
}

/** Every built-in guard and every result of a middleware is an object. */
function isWrapped({ handler }: Route): boolean {
  return typeof handler !== 'function';
}

/**
 * A plain function may be a guard too. One for a single page and method is taken for that page, since it may well
 * redirect `/docs` to a `/docs/` that another application serves.
 */
function mayGuard(route: Route): boolean {
  const { spec, method } = route;
  return isWrapped(route) || spec.kind === 'prefix' || (method === ANY_METHOD && spec.kind !== 'everything');
}

/** Among equally specific patterns, HEAD comes before the GET that would also serve it, and `all` last. */
function methodRank({ method }: Route): number {
  return method === HttpMethod.HEAD ? 0 : method === ANY_METHOD ? 2 : 1;
}

function serves(route: Route, method: string): boolean {
  if (route.method === method || route.method === ANY_METHOD) return true;
  return method === HttpMethod.HEAD && route.method === HttpMethod.GET;
}

/** `from` is above 0 once a route has declined in this stage. */
function tryRoutes(
  stage: Stage,
  routes: readonly Route[],
  from: number,
  path: string,
  request: ServerRequest & { params?: PathParams },
  response: ServerResponse,
): unknown {
  let hasDeclined = from > 0;
  for (let index = from; index < routes.length; index++) {
    const route = routes[index] as Route;
    const params = serves(route, request.method) ? route.spec.match(path) : undefined;
    if (params === undefined) continue;
    if (route.depth > stage.depth) break;
    // The routes before the first one of this stage were tried in an earlier stage.
    if (route.depth < stage.depth && from === 0) {
      hasDeclined = true;
      continue;
    }
    const outerParams = request.params;
    request.params = params;
    const result = route.handle(request, response);
    if (result !== false && !isPromiseLike(result)) return result;
    const proceed = (value: unknown): unknown => {
      if (value !== false || response.isCommitted) return value;
      request.params = outerParams;
      return tryRoutes(stage, routes, index + 1, path, request, response);
    };
    return result === false ? proceed(result) : result.then(proceed);
  }
  if (stage.next) return stage.next(request, response);
  if (hasDeclined) return false;
  const forOtherMethods = routes.filter((route) => route.spec.match(path));
  return answerOtherMethod(forOtherMethods, request, response);
}

/** RFC 9110 sections 9.3.7 and 15.5.6. Declines if there are no `routes` for the target. */
function answerOtherMethod(routes: readonly Route[], { method }: ServerRequest, response: ServerResponse): boolean {
  const allowed = new Set(routes.map((route) => route.method));
  if (allowed.size === 0) return false;
  allowed.delete(ANY_METHOD);
  if (allowed.has(HttpMethod.GET)) allowed.add(HttpMethod.HEAD);
  response.headers.put(HttpHeader.ALLOW, [...allowed.add(HttpMethod.OPTIONS)].sort().join(', '));
  if (method === HttpMethod.OPTIONS) {
    response.status = HttpStatus.NO_CONTENT;
    response.end();
  } else {
    response.sendError(HttpStatus.METHOD_NOT_ALLOWED);
  }
  return true;
}
