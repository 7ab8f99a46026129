import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse as NodeResponse } from 'node:http';
import { HttpMethod } from '../../generated/http-method.js';
import { afterReads } from '../base/after-reads.js';
import { isPromiseLike } from '../base/callback.js';
import { toError } from '../base/errors.js';
import { checkOptions, checkValue, is } from '../base/options.js';
import { withReplayedContent } from '../handlers/replayed-content.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../server/index.js';
import { ExchangeRelay } from './exchange-relay.js';
import { guardedHeadOf, originalUrlOf } from './guarded-head.js';
import { classesFor } from './message-classes.js';
import { buildHeaders, setHead } from './request-head.js';

/**
 * A request listener of node:http, such as an Express app. `req.pierhead` is Pierhead's request, with what earlier
 * handlers have added to it. `next` is there only with the option `fallThrough`.
 */
export type NodeListener<Extra = unknown> = (
  req: IncomingMessage & { pierhead: ServerRequest & Extra },
  res: NodeResponse,
  next: (error?: unknown) => void,
) => unknown;

/** The options of `nodeHandler`. */
export interface NodeHandlerOptions {
  /**
   * Passes the listener a `next` function, as Express and Connect take it. `next()` declines the request, and
   * `next(error)` fails it. False by default, so that the app sends its own 404 and error pages.
   */
  fallThrough?: boolean;
}

/**
 * The `server` in the messages of Node's channels. Monitoring agents such as Sentry wrap its `emit` to give each
 * request a scope, so the listener is called from there.
 */
const SERVER = new EventEmitter().on('request', (_req, _res, call: () => void) => call());

/**
 * Runs a request listener of node:http as a handler.
 *
 * @example
 * new Server({ handler: sequence(staticFiles({ root: 'public' }), nodeHandler(expressApp)) });
 */
export function nodeHandler<Extra = unknown>(
  listener: NodeListener<Extra>,
  options: NodeHandlerOptions = {},
): HandlerFunction<Extra> {
  checkValue('The listener of nodeHandler', listener, is.function);
  checkOptions('nodeHandler', options, { fallThrough: is.boolean });
  const handle: HandlerFunction<Extra> = (request, response) => {
    if (!options.fallThrough) return void callListener(listener, request, response);
    return new Promise((resolve, reject) => {
      const onNext = (error: unknown): void => (error ? reject(error) : resolve(false));
      callListener(listener, request, response, onNext).socket.once('close', () => resolve(undefined));
    });
  };
  return (request, response) => {
    // Node gives no request listener a CONNECT, whose target is not a path that a guard could have judged.
    if (request.method === HttpMethod.CONNECT) return false;
    if (!request.isContentBuffered) return handle(request, response);
    return withReplayedContent(request).then((copy) => handle(copy, response));
  };
}

function callListener<Extra>(
  listener: NodeListener<Extra>,
  request: ServerRequest & Extra,
  response: ServerResponse,
  onNext?: (error: unknown) => void,
): ExchangeRelay {
  const { Request, Response, readsHeaders } = classesFor(listener);
  const { contextPath, hasContent } = request;
  const head = guardedHeadOf(request);
  const relay = new ExchangeRelay(request, response, SERVER);
  const req = Object.assign(new Request(relay.socket), { pierhead: request });
  // As Express does for an app that is mounted in another.
  if (contextPath !== '') Object.assign(req, { baseUrl: contextPath, originalUrl: originalUrlOf(request, head.url) });
  setHead(req, head);
  if (readsHeaders) buildHeaders(req, head);
  const res = new Response(req);
  relay.carry(req, res);
  const fail = (thrown: unknown): void => relay.fail(toError(thrown));
  const next =
    onNext &&
    ((error?: unknown): void => {
      relay.release();
      onNext(error);
    });
  const call = (): void => {
    try {
      const result = listener(req, res, next as () => void);
      if (isPromiseLike(result)) result.then(undefined, fail);
      // Content is read only when the app asks, so that it is still there for the next handler.
      if (!hasContent) relay.readAhead();
    } catch (thrown) {
      fail(thrown);
    }
  };
  // An app that began after its socket had closed would wait for that event for ever.
  afterReads(() => relay.socket.destroyed || SERVER.emit('request', req, res, call));
  return relay;
}
