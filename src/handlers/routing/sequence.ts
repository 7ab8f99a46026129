import {
  componentsOf,
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  HandlerWrapper,
  toHandlerFunction,
  whenDeclined,
} from '../../server/handler.js';
import type { ServerRequest } from '../../server/request/request.js';
import type { ServerResponse } from '../../server/response/response.js';

/**
 * Tries each handler in turn until one does not decline.
 *
 * @example
 * sequence(api, staticFiles({ root: 'public' }));
 */
export function sequence<Extra = unknown>(...handlers: Handler<Extra>[]): HandlerObject<Extra> {
  const steps = handlers.map(toHandlerFunction);
  return new HandlerWrapper<Extra>('sequence', componentsOf(...handlers), (request, response) =>
    tryInTurn(steps, request, response),
  );
}

/** A handler that declines after it has written ends the search: another must not add to its response. */
export function tryInTurn<Extra>(
  steps: readonly HandlerFunction<Extra>[],
  request: ServerRequest & Extra,
  response: ServerResponse,
  index = 0,
): unknown {
  const step = steps[index];
  if (step === undefined) return false;
  const result = step(request, response);
  if (index === steps.length - 1) return result;
  return whenDeclined(result, () => !response.isCommitted && tryInTurn(steps, request, response, index + 1));
}
