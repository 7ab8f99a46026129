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
  toHandlerFunction,
} from '../../server/index.js';
import { type PathParams, type PathPattern, PathSpec } from './path-spec.js';
import { ANY_METHOD, METHOD_RULE, Routes, type Stage } from './routes.js';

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

const MIDDLEWARE_RULE = is.rule(
  'a function from the next handler to a handler. For (request, response, next) => …, pass it to middleware() first',
  (value) => typeof value === 'function' && value.length < 2,
);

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
    const spec = new PathSpec(pattern);
    const handle = toHandlerFunction(handler) as HandlerFunction;
    const distinctMethods = [...new Set([methods].flat())];
    for (const method of distinctMethods) {
      const earlier = this.#routes.findSame(method, spec);
      if (earlier) throw new InvalidArgumentError(`The route ${method} ${spec} repeats ${method} ${earlier.spec}`);
    }
    const component = this.#adopt(handler);
    for (const method of distinctMethods) {
      this.#routes.add({ spec, method, handle, depth: this.#lastStage.depth, handler });
      this.#entries.push({ label: `${method} ${spec}`, component });
    }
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
    this.#entries.push({ label: 'use', component: this.#adopt(handler) });
    this.#lastStage.next = handle;
    this.#lastStage = stage;
    return this as Router<Extra, Added & More>;
  }

  readonly handle: HandlerFunction<Extra> = (request, response) =>
    this.#routes.dispatch(this.#firstStage, request, response);

  /** A refused request has no route, so the logs and statistics of single routes do not get it. */
  onRefused(): void {}

  override dump(): string {
    const lines = this.#entries.map(({ label, component }) => {
      const inner = component?.dump?.();
      return dumpTree(label, inner ? [inner] : []);
    });
    return dumpTree(`router ${this.state}`, lines);
  }

  /** Makes a handler object start and stop with this router, and returns it. */
  #adopt(handler: Handler<never>): Component | undefined {
    if (typeof handler === 'function') return undefined;
    if (this.state !== 'stopped') {
      throw new InvalidStateError('A running router cannot start a new handler. Use contexts() to deploy one.');
    }
    void this.addChild(handler);
    return handler;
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
