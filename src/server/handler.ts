import { isPromiseLike } from '../base/callback.js';
import { type Component, childrenOf, LifeCycle } from '../base/life-cycle.js';
import { checkValue, is } from '../base/options.js';
import { isFetchResponse } from '../http/fetch-response.js';
import type { ServerRequest } from './request/request.js';
import type { ServerResponse } from './response/response.js';

/**
 * Answers a request; the exchange ends with `response.end()`, whenever that is called. Returning or resolving to a
 * Fetch `Response` sends it, `false` declines, and throwing or rejecting gives an error response.
 * @typeParam Extra What the handlers before this one have added to the request.
 */
export type HandlerFunction<Extra = unknown> = (request: ServerRequest & Extra, response: ServerResponse) => unknown;

/** Hears of a request that the server has refused before any handler. `response` has been sent. */
export type RefusalListener = (request: ServerRequest, response: ServerResponse) => void;

/** A handler that starts and stops with its server. */
export interface HandlerObject<Extra = unknown> extends Component {
  readonly handle: HandlerFunction<Extra>;
  /** Called in place of `handle` for a refused request. Without it, a `LifeCycle` passes that on to its children. */
  onRefused?(request: ServerRequest, response: ServerResponse): void;
}

/** Answers a request, or declines it by returning `false`. `Extra` is what earlier handlers added to the request. */
export type Handler<Extra = unknown> = HandlerFunction<Extra> | HandlerObject<Extra>;

export const HANDLER_RULE = is.rule(
  'a function, or an object with a handle method',
  (value) => typeof value === 'function' || typeof (value as HandlerObject | undefined)?.handle === 'function',
);

/** The functions that have sent a returned `Response` by the time they return, and need no second look. */
const sendingFunctions = new WeakSet<HandlerFunction<never>>();

/**
 * A handler of either form as a function that also sends a Fetch `Response` which the handler returns. It is for a
 * handler that calls several others; `middleware()` does this itself.
 */
export function toHandlerFunction<Extra>(handler: Handler<Extra>): HandlerFunction<Extra> {
  const handle = bindHandler(handler);
  if (sendingFunctions.has(typeof handler === 'function' ? handler : handler.handle)) return handle;
  return markAsSending((request, response) => sendWhenSettled(handle(request, response), response));
}

export function bindHandler<Extra>(handler: Handler<Extra>): HandlerFunction<Extra> {
  checkValue('A handler', handler, HANDLER_RULE);
  return typeof handler === 'function' ? handler : (request, response) => handler.handle(request, response);
}

/** Tells `handler`, or else the handlers inside it, of a request that the server has refused. */
export function passRefusal(
  handler: Handler<never> | Component,
  request: ServerRequest,
  response: ServerResponse,
): void {
  if ('onRefused' in handler && handler.onRefused) handler.onRefused(request, response);
  else if (handler instanceof LifeCycle) for (const child of childrenOf(handler)) passRefusal(child, request, response);
}

export function markAsSending<Extra>(handle: HandlerFunction<Extra>): HandlerFunction<Extra> {
  sendingFunctions.add(handle);
  return handle;
}

/** Sends `result` if it is a Fetch `Response`. Any other result is passed on. */
export function sendResult(result: unknown, response: ServerResponse): unknown {
  return isFetchResponse(result) ? response.sendFetchResponse(result) : result;
}

/** As `sendResult`, for a result that may be a promise. */
export function sendWhenSettled(result: unknown, response: ServerResponse): unknown {
  return isPromiseLike(result) ? result.then((value) => sendResult(value, response)) : sendResult(result, response);
}
