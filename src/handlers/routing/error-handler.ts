import { checkOptions, is, type Rules } from '../../base/options.js';
import { whenDeclined } from '../../base/results.js';
import type { ErrorDetails } from '../../http/error-details.js';
import {
  type Handler,
  type HandlerObject,
  middleware,
  NO_HANDLER,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';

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
  return middleware<unknown, Extra>(
    (request, response, next) => {
      response.addErrorRenderer((error, page) => options.render(error, request, page));
      return whenDeclined(next(request, response), () => {
        if (response.isCommitted) return false;
        response.sendError(NO_HANDLER);
        return true;
      });
    },
    { name: 'errorHandler' },
  )(next);
}
