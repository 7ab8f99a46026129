import { HttpStatus } from '../../generated/http-status.js';
import { isPromiseLike } from '../base/callback.js';
import { quote } from '../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../base/options.js';
import { checkPathReadings } from '../handlers/path-guard.js';
import { withReplayedContent } from '../handlers/replayed-content.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../server/index.js';
import { IncomingRequest } from './incoming-request.js';
import { installLazyGlobals } from './lazy-globals/install.js';
import { LazyRequest } from './lazy-globals/request.js';
import { toFetchMethod } from './methods.js';
import { sendResponse } from './send-response.js';

/** The second argument of a Fetch function: the exchange underneath. Hono has it as `c.env`. */
export interface FetchContext<Extra = unknown> {
  readonly request: ServerRequest & Extra;
  /** For interim responses and trailers. A function that writes to it, or upgrades it, answers by itself. */
  readonly response: ServerResponse;
}

/** For `fetchHandler()`. */
export interface FetchHandlerOptions {
  /**
   * Replaces the global `Request`, `Response` and `fetch`, for the whole process, by lazy ones that put off making
   * the real objects until something needs them. Off by default.
   */
  replaceGlobals?: boolean;
}

const RULES: Rules<FetchHandlerOptions> = { replaceGlobals: is.boolean };

/**
 * Serves a function from a Fetch `Request` to a `Response`, or to `false` to decline.
 *
 * @example
 * new Server({ handler: fetchHandler(honoApp.fetch) });
 */
export function fetchHandler<Extra = unknown>(
  fn: (request: Request, context: FetchContext<Extra>) => Response | false | PromiseLike<Response | false>,
  options: FetchHandlerOptions = {},
): HandlerFunction<Extra> {
  checkValue('The first argument of fetchHandler', fn, is.function);
  checkOptions('fetchHandler', options, RULES);
  const { replaceGlobals = false } = options;
  if (replaceGlobals) installLazyGlobals();
  const handle: HandlerFunction<Extra> = (request, response) => {
    if (request.isContentBuffered) return withReplayedContent(request).then((copy) => handle(copy, response));
    // `OPTIONS *` is about the server, and has no URL.
    if (request.path === '*') return false;
    // Fetch would respell `delete`, and so take it past a constraint on DELETE.
    if (toFetchMethod(request.method) !== request.method) {
      const message = `A Fetch Request cannot have the method ${quote(request.method)}`;
      return response.sendError(HttpStatus.NOT_IMPLEMENTED, message);
    }
    checkPathReadings(request);
    const incoming = new IncomingRequest(request);
    const result = fn(replaceGlobals ? LazyRequest.for(incoming) : incoming.toRequest(), { request, response });
    if (!isPromiseLike(result)) return answer(result, incoming, response);
    return result.then((settled) => answer(settled, incoming, response));
  };
  return handle;
}

function answer(result: Response | false, incoming: IncomingRequest, response: ServerResponse): unknown {
  return result !== false && sendResponse(result, incoming, response);
}
