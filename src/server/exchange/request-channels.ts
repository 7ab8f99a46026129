import { performance } from 'node:perf_hooks';
import { describeError, traceError } from '../../base/trace.js';
import { typedChannel } from '../../base/typed-channel.js';
import type { HttpError } from '../../http/errors.js';
import { type ConnectionInfo, cacheConnectionInfo } from '../listen/connection-info.js';
import type { ServerRequest } from '../request/request.js';
import type { ServerResponse } from '../response/response.js';
import { requestScopes, runInScopes } from './request-scopes.js';

// `ServerChannels` documents these messages.
interface Started {
  request: ServerRequest;
  response: ServerResponse;
}

const requestStart = typedChannel<Started>('pierhead:server:request:start');
const requestError = typedChannel<{ request: ServerRequest; error: Error }>('pierhead:server:request:error');
const requestEnd = typedChannel<Started & { error: Error | undefined; duration: number }>(
  'pierhead:server:request:end',
);
const requestRefused = typedChannel<{ connection: ConnectionInfo; request: ServerRequest; error: HttpError }>(
  'pierhead:server:request:refused',
);

/** Whether a request has to go through `observe`. */
export function isObserved(): boolean {
  return requestStart.hasSubscribers || requestEnd.hasSubscribers || requestScopes.current.length > 0;
}

export function publishThrown(request: ServerRequest | undefined, error: Error): void {
  if (request && requestError.hasSubscribers) requestError.publish({ request, error });
}

export function publishRefused(request: ServerRequest, error: HttpError): void {
  const { connection } = request;
  traceError?.(`server request ${request.id} refused with ${error.status}, ${describeError(error)}`);
  if (!requestRefused.hasSubscribers) return;
  cacheConnectionInfo(connection);
  requestRefused.publish({ connection, request, error });
}

/** Runs `handle` in the request's scopes and bound stores, and tells the subscribers. */
export function observe(request: ServerRequest, response: ServerResponse, handle: () => void): void {
  runInScopes(requestScopes.current, request, response, () => {
    if (!requestStart.hasSubscribers && !requestEnd.hasSubscribers) return handle();
    cacheConnectionInfo(request.connection);
    requestStart.runStores({ request, response }, () => {
      request.addCompletionListener((error) => {
        // An error response takes the place of the handler's.
        const sent = response.sent().response;
        requestEnd.publish({ request, response: sent, error, duration: performance.now() - request.headersTime });
      });
      handle();
    });
  });
}
