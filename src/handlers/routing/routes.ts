import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike } from '../../base/callback.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { whenDeclined } from '../../base/results.js';
import type { HandlerFunction, RefusalListener, ServerRequest, ServerResponse } from '../../server/index.js';
import { noteSkippedRule } from '../path-guard.js';
import type { PathReading } from '../request-readings.js';
import { MOUNT, type MountEntry, type MountPrefix, type RoutedRequest } from './mount.js';
import { PathIndex } from './path-index.js';
import { inContext, inMount } from './path-pattern.js';
import { mergeParams } from './path-spec.js';
import { ANY_METHOD, byMethod, type Route, serves } from './route.js';
import { guardsOtherReading, isWrapped, mayGuard } from './route-guards.js';

/** The place in a router that a request reaches after `depth` middleware. */
export interface Stage {
  readonly depth: number;
  /** The following middleware, if there is one. It leads to the next stage. */
  next: HandlerFunction | undefined;
}

type Target = Pick<Route, 'handle' | 'onRefused' | 'handler' | 'depth'>;

/** The routes of a router, and the choice among them. */
export class Routes {
  readonly all: Route[] = [];
  /** The routers that have mounted this one. Each gets a route for every route here, also for a later one. */
  readonly #outer: { readonly routes: Routes; lift(route: Route): Route[] }[] = [];
  #index: PathIndex<Route> | undefined;
  #hasGuardedRoutes = false;

  add(route: Route): void {
    const lifted = this.#outer.map(({ routes, lift }) => ({ routes, added: lift(route) }));
    for (const { routes, added } of lifted) for (const each of added) routes.add(each);
    this.all.push(route);
    this.#index = undefined;
    this.#hasGuardedRoutes ||= mayGuard(route) || route.depth > (this.all[0] as Route).depth;
  }

  /** @param inner The routes of `mounted.handler`, if that is a router. */
  mount(prefix: MountPrefix, mounted: Target, inner: Routes | undefined): void {
    if (inner && this.#isWithin(inner)) throw new InvalidArgumentError('A router cannot be mounted inside itself');
    const enter = (request: ServerRequest): ServerRequest => {
      const outerRoutes = this.#entryOf(request)?.outerRoutes ?? (() => this.#matching(request.pathInContext));
      return prefix.enter(request, inner, outerRoutes);
    };
    const handle: HandlerFunction = (request, response) => {
      const entered = enter(request);
      if (isWrapped(mounted)) prefix.noteShiftedReadings(request, entered);
      return mounted.handle(entered, response);
    };
    const onRefused: RefusalListener = (request, response) => mounted.onRefused(enter(request), response);
    const common = { ...mounted, handle, onRefused, origin: 'mounted' } as const;
    const lift = (route: Route): Route[] =>
      prefix.lift(route).map((place) => ({ ...common, ...place, method: route.method }));
    for (const route of inner?.all.flatMap(lift) ?? []) this.add(route);
    this.add({ ...common, spec: prefix.spec, method: ANY_METHOD, pattern: inner ? undefined : `${prefix.pattern}/*` });
    if (inner) inner.#outer.push({ routes: this, lift });
  }

  /** Each stage matches the request afresh, since the middleware before it may have changed the path or method. */
  dispatch(stage: Stage, request: ServerRequest, response: ServerResponse): unknown {
    const path = request.pathInContext;
    if (path === '*')
      return stage.next ? stage.next(request, response) : answerOtherMethod(this.all, request, response);
    const routes = this.#indexed().candidates(path);
    if (stage.depth > 0) request.route = undefined;
    else if (this.#hasGuardedRoutes) noteSkippedRule(request, this.#guardsOtherReading);
    if (stage.depth > 0 || !stage.next) return this.#tryRoutes(stage, routes, 0, false, path, request, response);
    // Middleware may decline a request whose route is already set.
    const outerRoute = request.route;
    return whenDeclined(this.#tryRoutes(stage, routes, 0, false, path, request, response), () => {
      request.route = outerRoute;
      return false;
    });
  }

  /** Tells the route that would have been tried first, and the mounts on the way to it. */
  passRefusal(request: ServerRequest, response: ServerResponse): void {
    const { method, pathInContext: path } = request;
    const listeners = new Set<RefusalListener>();
    for (const route of path.startsWith('/') ? this.#indexed().candidates(path) : []) {
      if (!serves(route, method) || !route.spec.match(path)) continue;
      listeners.add(route.onRefused);
      if (route.pattern !== undefined) break;
    }
    for (const listener of listeners) listener(request, response);
  }

  /** `from` is above 0 once a handler has declined in this stage. */
  #tryRoutes(
    stage: Stage,
    routes: readonly Route[],
    from: number,
    hasDeclined: boolean,
    path: string,
    request: RoutedRequest,
    response: ServerResponse,
  ): unknown {
    for (let index = from; index < routes.length; index++) {
      const route = routes[index] as Route;
      const params = serves(route, request.method) ? route.spec.match(path) : undefined;
      if (params === undefined) continue;
      if (route.depth > stage.depth) {
        // So that a request which the middleware refuses is counted under its route.
        setRoute(request, route);
        break;
      }
      const isRoute = route.pattern !== undefined;
      // The routes before the first one of this stage were tried in an earlier stage.
      if (from === 0 ? route.depth < stage.depth : wasEntered(routes, index, request.method, path)) {
        hasDeclined ||= isRoute;
        continue;
      }
      const { params: outerParams, route: outerRoute } = request;
      if (route.origin !== 'mounted') request.params = mergeParams(request[MOUNT]?.params, params);
      setRoute(request, route);
      const result = route.handle(request, response);
      if (result !== false && !isPromiseLike(result)) return result;
      const proceed = (value: unknown): unknown => {
        if (value !== false || response.isCommitted) return value;
        request.params = outerParams;
        request.route = outerRoute;
        return this.#tryRoutes(stage, routes, index + 1, hasDeclined || isRoute, path, request, response);
      };
      return result === false ? proceed(result) : result.then(proceed);
    }
    if (stage.next) return stage.next(request, response);
    return !hasDeclined && this.#answerMiss(path, request, response);
  }

  /** A mounted router and those around it may each have some methods of one path. */
  #answerMiss(path: string, request: ServerRequest, response: ServerResponse): boolean {
    const own = this.#matching(path);
    const outer = (own.length > 0 && this.#entryOf(request)?.outerRoutes()) || [];
    if (outer.some((route) => serves(route, request.method))) return false;
    return answerOtherMethod([...own, ...outer], request, response);
  }

  #matching(path: string): Route[] {
    const candidates = this.#indexed().candidates(path);
    return candidates.filter(({ pattern, spec }) => pattern !== undefined && spec.match(path));
  }

  /** If the request came here through a mount. */
  #entryOf(request: RoutedRequest): MountEntry | undefined {
    return request[MOUNT]?.target === this ? request[MOUNT] : undefined;
  }

  #isWithin(other: Routes): boolean {
    return this === other || this.#outer.some(({ routes }) => routes.#isWithin(other));
  }

  #indexed(): PathIndex<Route> {
    this.#index ??= new PathIndex(this.all.toSorted(byMethod));
    return this.#index;
  }

  readonly #guardsOtherReading = (request: ServerRequest, paths: readonly PathReading[] | undefined): boolean =>
    guardsOtherReading(this.#indexed().sorted, request, paths);
}

function setRoute(request: RoutedRequest, { pattern }: Route): void {
  if (pattern === undefined) return;
  const isMounted = request[MOUNT]?.contextPath === request.contextPath;
  request.route = (isMounted ? inMount : inContext)(request.contextPattern, pattern);
}

/** A mount gets a request once, however many of its routes match. */
function wasEntered(routes: readonly Route[], index: number, method: string, path: string): boolean {
  const { origin, handle } = routes[index] as Route;
  const isEarlierWayIn = (route: Route, place: number): unknown =>
    place < index && route.handle === handle && serves(route, method) && route.spec.match(path);
  return origin === 'mounted' && routes.some(isEarlierWayIn);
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
