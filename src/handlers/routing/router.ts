import { HttpMethod } from '../../../generated/http-method.js';
import { dumpTree } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { type Component, LifeCycle } from '../../base/life-cycle.js';
import { checkValue, is } from '../../base/options.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  type Middleware,
  passRefusal,
  type RefusalListener,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';
import { noteMountPoint } from '../store-name.js';
import { MountPrefix } from './mount.js';
import type { PathParams, PathPattern } from './path-pattern.js';
import { PathSpec } from './path-spec.js';
import { ANY_METHOD, METHOD_RULE } from './route.js';
import { Routes, type Stage } from './routes.js';

/** One of the `routes` of a router. */
export interface RouteInfo {
  /** `*` for every method. */
  readonly method: string;
  /** As `request.route` has it, without the contexts around the router. */
  readonly pattern: string;
}

/** The handler of a route, whose request has the `params` of its pattern. */
export type RouteHandler<Pattern extends PathPattern, Extra = unknown> = Handler<
  Extra & { readonly params: PathParams<Pattern> }
>;

/** Makes it a type error to use a middleware that needs members which the request lacks at that point. */
type Supplied<Needed, Present> = unknown extends Needed
  ? unknown
  : [Present] extends [Needed]
    ? unknown
    : { readonly neededOnRequest: Needed };

const USE = 'use';

const MIDDLEWARE_RULE = is.rule(
  'a function from the next handler to a handler. For (request, response, next) => …, pass it to middleware() first',
  (value) => typeof value === 'function' && value.length < 2,
);

function refusalsTo(handler: Handler<never>): RefusalListener {
  return (request, response) => passRefusal(handler, request, response);
}

/**
 * Chooses a handler by `pathInContext` and method. Made by `router()`.
 * @typeParam Extra What the handlers around the router add to the request.
 * @typeParam Added What the router's own middleware has added so far.
 */
export class Router<Extra = unknown, Added = unknown> extends LifeCycle implements HandlerObject<Extra> {
  readonly #routes = new Routes();
  readonly #firstStage: Stage = { depth: 0, next: undefined };
  #lastStage = this.#firstStage;
  /** The routes and middleware in the order of their calls, for `dump()`. */
  readonly #entries: { readonly label: string; readonly component: Component | undefined }[] = [];
  /** The pattern of each route that was added here, by its method and shape. */
  readonly #patterns = new Map<string, PathPattern>();

  /** Each method and pattern once, in the order of the calls. Those of a mounted router have its prefix. */
  get routes(): RouteInfo[] {
    const distinct = new Map<string, RouteInfo>();
    for (const { method, pattern } of this.#routes.all) {
      if (pattern !== undefined) distinct.set(`${method} ${pattern}`, { method, pattern });
    }
    return [...distinct.values()];
  }

  /** Also serves HEAD, unless that has a route of its own. */
  get<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(HttpMethod.GET, pattern, handler);
  }

  post<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(HttpMethod.POST, pattern, handler);
  }

  put<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(HttpMethod.PUT, pattern, handler);
  }

  patch<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(HttpMethod.PATCH, pattern, handler);
  }

  delete<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(HttpMethod.DELETE, pattern, handler);
  }

  /** For every method, after the routes of the same pattern that name theirs. */
  all<Pattern extends PathPattern>(pattern: Pattern, handler: RouteHandler<Pattern, Extra & Added>): this {
    return this.on(ANY_METHOD, pattern, handler);
  }

  /** For any one method, or several. */
  on<Pattern extends PathPattern>(
    methods: string | readonly string[],
    pattern: Pattern,
    handler: RouteHandler<Pattern, Extra & Added>,
  ): this {
    checkValue('The method of a route', methods, is.either(METHOD_RULE, is.arrayOf(METHOD_RULE)));
    const specs = PathSpec.allOf(pattern);
    const handle = toHandlerFunction(handler) as HandlerFunction;
    const distinctMethods = [...new Set([methods].flat())];
    const keyOf = (method: string): string => `${method} ${specs[0]?.shape}`;
    for (const method of distinctMethods) {
      const earlier = this.#patterns.get(keyOf(method));
      if (earlier) throw new InvalidArgumentError(`The route ${method} ${pattern} repeats ${method} ${earlier}`);
    }
    const component = this.#adopt(handler);
    const common = {
      pattern: `${pattern}`,
      handle,
      onRefused: refusalsTo(handler),
      handler,
      depth: this.#lastStage.depth,
    };
    for (const method of distinctMethods) {
      for (const spec of specs)
        this.#routes.add({ ...common, spec, method, origin: spec === specs[0] ? 'own' : 'variant' });
      this.#patterns.set(keyOf(method), pattern);
      this.#entries.push({ label: `${method} ${pattern}`, component });
    }
    return this;
  }

  /**
   * Gives `handler` the requests below `prefix`, which becomes their context and may have parameters. The routes of a
   * router take their place among those of this one.
   *
   * @example
   * const repos = router<WithParams<'/orgs/:org'>>().get('/repos/:repo', ({ params }, response) => response.json(params));
   * router().mount('/orgs/:org', repos);
   */
  mount<Prefix extends string>(prefix: Prefix, handler: RouteHandler<Prefix, Extra & Added>): this {
    const place = new MountPrefix(prefix);
    const handle = toHandlerFunction(handler) as HandlerFunction;
    const inner = handler instanceof Router ? handler.#routes : undefined;
    this.#checkCanAdopt(handler);
    this.#routes.mount(place, { handle, onRefused: refusalsTo(handler), handler, depth: this.#lastStage.depth }, inner);
    const component = this.#adopt(handler);
    if (component) noteMountPoint(component, place.pattern || '/');
    this.#entries.push({ label: `mount ${place.pattern || '/'}`, component });
    return this;
  }

  /**
   * Runs `middleware` before the routes that are added after it, and for every request that no earlier route answers:
   * also before a 405, the answer to OPTIONS, and a decline. Middleware runs in the order of these calls.
   *
   * @example
   * router().get('/health', health).use(withTenant).use((next) => compress({}, next)).get('/ships', listShips);
   */
  use<More = unknown, Needed = Extra & Added>(
    middleware: Middleware<More, Needed> & Supplied<Needed, Extra & Added>,
  ): Router<Extra, Added & More> {
    checkValue('The argument of use', middleware, MIDDLEWARE_RULE);
    const stage: Stage = { depth: this.#lastStage.depth + 1, next: undefined };
    const handler = middleware<Needed>((request, response) => this.#routes.dispatch(stage, request, response));
    const handle = toHandlerFunction(handler) as HandlerFunction;
    this.#entries.push({ label: USE, component: this.#adopt(handler) });
    this.#lastStage.next = handle;
    this.#lastStage = stage;
    return this as Router<Extra, Added & More>;
  }

  readonly handle: HandlerFunction<Extra> = (request, response) =>
    this.#routes.dispatch(this.#firstStage, request, response);

  /** Tells all the middleware, and the route or mount that the method and path would have led to. */
  onRefused(request: ServerRequest, response: ServerResponse): void {
    for (const { label, component } of this.#entries) {
      if (label === USE && component) passRefusal(component, request, response);
    }
    this.#routes.passRefusal(request, response);
  }

  override dump(): string {
    const lines = this.#entries.map(({ label, component }) => {
      const inner = component?.dump?.();
      return dumpTree(label, inner ? [inner] : []);
    });
    return dumpTree(`router ${this.state}`, lines);
  }

  /** Makes a handler object start and stop with this router, and returns it. */
  #adopt(handler: Handler<never>): Component | undefined {
    this.#checkCanAdopt(handler);
    if (typeof handler === 'function') return undefined;
    void this.addChild(handler);
    return handler;
  }

  #checkCanAdopt(handler: Handler<never>): void {
    if (typeof handler === 'function' || this.state === 'stopped') return;
    throw new InvalidStateError('A running router cannot start a new handler. Use contexts() to deploy one.');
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
