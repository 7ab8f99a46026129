import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike } from '../../base/callback.js';
import { dumpTree } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { LifeCycle } from '../../base/life-cycle.js';
import { checkValue, is } from '../../base/options.js';
import { isToken } from '../../http/syntax.js';
import { type Handler, type HandlerFunction, type HandlerObject, toHandlerFunction } from '../../server/handler.js';
import type { ServerRequest } from '../../server/request/request.js';
import type { ServerResponse } from '../../server/response/response.js';
import { PathIndex } from './path-index.js';
import { type PathParams, type PathPattern, PathSpec } from './path-spec.js';

/** The handler of a route, whose request has the `params` of its pattern. */
export type RouteHandler<Pattern extends PathPattern, Extra = unknown> = Handler<
  Extra & { readonly params: PathParams<Pattern> }
>;

const ANY_METHOD = '*';
export const METHOD_RULE = is.rule(
  'a method in upper case, such as "GET"',
  (value) => typeof value === 'string' && isToken(value) && value === value.toUpperCase(),
);

interface Route {
  readonly spec: PathSpec;
  readonly method: string;
  readonly handler: Handler<never>;
  readonly handle: HandlerFunction;
}

/** Chooses a handler by `pathInContext` and method. Made by `router()`. */
export class Router<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  readonly #routes: Route[] = [];
  #index: PathIndex<Route> | undefined;

  /** Also serves HEAD, unless that has a route of its own. */
  get<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(HttpMethod.GET, pattern, handler);
  }

  post<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(HttpMethod.POST, pattern, handler);
  }

  put<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(HttpMethod.PUT, pattern, handler);
  }

  patch<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(HttpMethod.PATCH, pattern, handler);
  }

  delete<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(HttpMethod.DELETE, pattern, handler);
  }

  /** For every method, after the routes of the same pattern that name theirs. */
  all<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra>): this {
    return this.on(ANY_METHOD, pattern, handler);
  }

  /** For any one method, or several. */
  on<Pattern extends PathPattern>(
    methods: string | readonly string[],
    pattern: Pattern,
    handler: RouteHandler<Pattern, Extra>,
  ): this {
    checkValue('The method of a route', methods, is.either(METHOD_RULE, is.arrayOf(METHOD_RULE)));
    const spec = new PathSpec(pattern);
    const handle = toHandlerFunction(handler) as HandlerFunction;
    const added = [...new Set([methods].flat())].map((method) => ({ spec, method, handler, handle }));
    for (const { method } of added) {
      const earlier = this.#routes.find((route) => route.method === method && route.spec.shape === spec.shape);
      if (earlier) throw new InvalidArgumentError(`The route ${method} ${spec} repeats ${method} ${earlier.spec}`);
    }
    if (typeof handler !== 'function') {
      if (this.state !== 'stopped') {
        throw new InvalidStateError('A running router cannot start a new handler. Use contexts() to deploy one.');
      }
      void this.addChild(handler);
    }
    this.#routes.push(...added);
    this.#index = undefined;
    return this;
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    const path = request.pathInContext;
    if (path === '*') return answerOtherMethod(this.#routes, request, response);
    this.#index ??= new PathIndex(this.#routes.toSorted((a, b) => generality(a) - generality(b)));
    return tryRoutes(this.#index.candidates(path), 0, path, request, response);
  };

  override dump(): string {
    const lines = this.#routes.map(({ method, spec, handler }) => {
      const inner = typeof handler === 'function' ? undefined : handler.dump?.();
      return dumpTree(`${method} ${spec}`, inner ? [inner] : []);
    });
    return dumpTree(`router ${this.state}`, lines);
  }
}

/**
 * Chooses a handler by path and method: the most specific pattern first, and the next if that declines. Answers
 * HEAD, OPTIONS and 405 for the paths that it knows, and declines the others.
 *
 * @typeParam Extra What the handlers around the router add to the request.
 * @example
 * router().get('/users/:id', (request, response) => response.json({ id: request.params.id }));
 */
export function router<Extra = unknown>(): Router<Extra> {
  return new Router();
}

/** Among equally specific patterns, HEAD comes before the GET that would stand in for it, and `all` last. */
function generality({ method }: Route): number {
  return method === HttpMethod.HEAD ? 0 : method === ANY_METHOD ? 2 : 1;
}

function serves(route: Route, method: string): boolean {
  if (route.method === method || route.method === ANY_METHOD) return true;
  return method === HttpMethod.HEAD && route.method === HttpMethod.GET;
}

/** `from` is above 0 once a route has declined. */
function tryRoutes(
  routes: readonly Route[],
  from: number,
  path: string,
  request: ServerRequest & { params?: PathParams },
  response: ServerResponse,
): unknown {
  for (let index = from; index < routes.length; index++) {
    const route = routes[index] as Route;
    const params = serves(route, request.method) ? route.spec.match(path) : undefined;
    if (params === undefined) continue;
    const outerParams = request.params;
    request.params = params;
    const result = route.handle(request, response);
    if (result !== false && !isPromiseLike(result)) return result;
    const proceed = (value: unknown): unknown => {
      if (value !== false || response.isCommitted) return value;
      request.params = outerParams;
      return tryRoutes(routes, index + 1, path, request, response);
    };
    return result === false ? proceed(result) : result.then(proceed);
  }
  return (
    from === 0 &&
    answerOtherMethod(
      routes.filter((route) => route.spec.match(path)),
      request,
      response,
    )
  );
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
