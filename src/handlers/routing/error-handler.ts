import { checkOptions, is, type Rules } from '../../base/options.js';
import type { ErrorDetails } from '../../server/exchange/error-page.js';
import { NOT_FOUND } from '../../server/exchange/exchange.js';
import {
  componentsOf,
  type Handler,
  type HandlerObject,
  HandlerWrapper,
  toHandlerFunction,
  whenDeclined,
} from '../../server/handler.js';
import type { ServerRequest } from '../../server/request/request.js';
import type { ServerResponse } from '../../server/response/response.js';

/** How `errorHandler()` makes an error page. */
export interface ErrorHandlerOptions<Extra = unknown> {
  /**
   * Writes the page, to a response that has its status. If this declines, the error handler around this one is
   * asked, and then the built-in page is sent, as it is if this throws.
   */
  render(error: ErrorDetails, request: ServerRequest & Extra, response: ServerResponse): unknown;
}

const RULES: Rules<ErrorHandlerOptions> = { render: is.required(is.function) };

/**
 * Replaces the error pages of `next`: for what it throws, for `sendError()`, for timeouts, and for the 404 of a
 * request that it declines.
 *
 * @example
 * errorHandler({ render: ({ status, message }, _request, response) => response.json({ status, message }) }, api);
 */
export function errorHandler<Extra = unknown>(
  options: ErrorHandlerOptions<Extra>,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions('errorHandler', options, RULES);
  const handle = toHandlerFunction(next);
  return new HandlerWrapper<Extra>('errorHandler', componentsOf(next), (request, response) => {
    const { exchange } = request;
    const outer = exchange.notes.renderError;
    exchange.notes.renderError = (error, page) =>
      whenDeclined(options.render(error, request, page), () => (outer ? outer(error, page) : false));
    return whenDeclined(
      handle(request, response),
      () => !response.isCommitted && exchange.sendError(NOT_FOUND, response),
    );
  });
}
