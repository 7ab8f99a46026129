import { componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { whenDeclined } from '../../base/results.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';

/**
 * Tries each handler in turn until one does not decline.
 *
 * @example
 * sequence(api, staticFiles({ root: 'public' }));
 */
export function sequence<Extra = unknown>(...handlers: Handler<Extra>[]): HandlerObject<Extra> {
  return new Sequence(handlers);
}

class Sequence<Extra> extends LifeCycle implements HandlerObject<Extra> {
  readonly handle: HandlerFunction<Extra>;

  constructor(handlers: readonly Handler<Extra>[]) {
    const steps = handlers.map((handler) => toHandlerFunction(handler));
    super(componentsOf(...handlers));
    this.handle = (request, response) => tryUntilHandled(steps, request, response);
  }

  protected override describe(): string {
    return 'sequence';
  }
}

/** A handler that declines after it has written ends the search: another must not add to its response. */
export function tryUntilHandled<Extra>(
  steps: readonly HandlerFunction<Extra>[],
  request: ServerRequest & Extra,
  response: ServerResponse,
  index = 0,
): unknown {
  const step = steps[index];
  if (step === undefined) return false;
  const result = step(request, response);
  if (index === steps.length - 1) return result;
  return whenDeclined(result, () => !response.isCommitted && tryUntilHandled(steps, request, response, index + 1));
}
