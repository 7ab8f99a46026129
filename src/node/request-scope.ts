import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { HttpError } from '../http/errors.js';
import type { ServerRequest } from '../server/index.js';

type NodeRequestScope = (run: () => void, req: IncomingMessage, res: ServerResponse, server: Server) => void;

/** Wraps the `request` event of every server of `pierhead/node`, while `pierhead/opentelemetry` is on. */
export const nodeRequestScope: { current: NodeRequestScope | undefined } = { current: undefined };

/** By a refusal's error, or by the `attributes` that all the objects of one request share. */
const appRequests = new WeakMap<object, IncomingMessage>();

/**
 * Ties what the channel of refusals would publish to a request that the app already has, so that it is traced once.
 * HTTP/1.1 makes no `ServerRequest` before it refuses, and gives the error instead.
 */
export function noteAppRequest(published: ServerRequest | HttpError, req: IncomingMessage): void {
  if (nodeRequestScope.current) appRequests.set(published instanceof Error ? published : published.attributes, req);
}

/** `undefined` for a refusal that came before the app had the request. */
export function appRequestOf(request: ServerRequest, error: HttpError): IncomingMessage | undefined {
  return appRequests.get(request.attributes) ?? appRequests.get(error);
}
