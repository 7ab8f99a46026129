import { type Component, LifeCycle } from '../base/life-cycle.js';
import { checkOptions, checkValue, is, type Rules } from '../base/options.js';
import { shareComponent } from '../base/shared-component.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  markAsSending,
  passRefusal,
  type RefusalListener,
  toHandlerFunction,
} from './handler.js';
import { MiddlewareCall } from './middleware-call.js';
import type { ServerRequest } from './request/request.js';
import type { ServerResponse } from './response/response.js';

/**
 * Wraps a handler, and keeps its `start`, `stop` and `dump`. Made by `middleware()`.
 * @typeParam Added The members that it adds to the request.
 * @typeParam Needed The members that an earlier middleware must have added.
 */
export type Middleware<Added = unknown, Needed = unknown> = <Extra extends Needed = Needed>(
  next: Handler<Extra & Added>,
) => HandlerObject<Extra>;

/** For `middleware()`. */
export interface MiddlewareOptions {
  /** Its label in `dump()`. By default the name of the function. */
  name?: string;
  /** What the middleware owns, such as a connection. Each starts before the first wrapped handler, and stops after the last. */
  components?: readonly Component[];
  /** Called for a request that the server refuses before any handler, as one with too large a head. */
  onRefused?: RefusalListener;
}

const RULES: Rules<MiddlewareOptions> = { name: is.string, components: is.arrayOf(is.object), onRefused: is.function };

/**
 * Makes a middleware from a function that answers a request or passes it to `next`. If the function returns nothing,
 * the result of `next` stands, so a decline or an error is never lost.
 *
 * @example
 * const withTenant = middleware<{ tenant: string }>((request, response, next) =>
 *   next(Object.assign(request, { tenant: request.serverName }), response),
 * );
 * withTenant((request, response) => response.end(request.tenant));
 */
export function middleware<Added = unknown, Needed = unknown>(
  handle: (request: ServerRequest & Needed, response: ServerResponse, next: HandlerFunction<Needed & Added>) => unknown,
  options: MiddlewareOptions = {},
): Middleware<Added, Needed> {
  checkValue('The first argument of middleware', handle, is.function);
  checkOptions('middleware', options, RULES);
  const name = options.name ?? (handle.name || 'middleware');
  const owned = [...new Set(options.components)].map(shareComponent);
  return <Extra extends Needed>(next: Handler<Extra & Added>) => {
    // The middleware passes on the request that it was given, or a copy, so that has the members of `Extra` too.
    const inner = toHandlerFunction(next) as HandlerFunction<Needed & Added>;
    const children = typeof next === 'function' ? owned : [...owned, next];
    const wrapped: HandlerFunction<Extra> = (request, response) => {
      const call = new MiddlewareCall(inner, response);
      return call.settle(handle(request, response, call.next));
    };
    return new WrappedHandler(name, children, wrapped, (request, response) => {
      options.onRefused?.(request, response);
      passRefusal(next, request, response);
    });
  };
}

class WrappedHandler<Extra> extends LifeCycle implements HandlerObject<Extra> {
  readonly handle: HandlerFunction<Extra>;
  readonly onRefused: RefusalListener;
  readonly #name: string;

  constructor(
    name: string,
    children: readonly Component[],
    handle: HandlerFunction<Extra>,
    onRefused: RefusalListener,
  ) {
    super(children);
    this.#name = name;
    this.handle = markAsSending(handle);
    this.onRefused = onRefused;
  }

  protected override describe(): string {
    return this.#name;
  }
}
