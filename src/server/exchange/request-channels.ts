import { performance } from 'node:perf_hooks';
import { typedChannel } from '../../base/typed-channel.js';
import type { HandlerFunction } from '../handler.js';
import { cacheConnectionInfo } from '../listen/connection-info.js';
import type { ServerRequest } from '../request/request.js';
import type { ServerResponse } from '../response/response.js';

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

/** Calls `handle`, and tells the subscribers, if there are any. */
export function handleObserved(handle: HandlerFunction, request: ServerRequest, response: ServerResponse): unknown {
  return requestStart.hasSubscribers || requestEnd.hasSubscribers
    ? observe(handle, request, response)
    : handle(request, response);
}

export function publishThrown(request: ServerRequest | undefined, error: Error): void {
  if (request && requestError.hasSubscribers) requestError.publish({ request, error });
}

function observe(handle: HandlerFunction, request: ServerRequest, response: ServerResponse): unknown {
  cacheConnectionInfo(request.connection);
  return requestStart.runStores({ request, response }, () => {
    request.addCompletionListener((error) => {
      // An error response takes the place of the handler's.
      const sent = response.sent().response;
      requestEnd.publish({ request, response: sent, error, duration: performance.now() - request.headersTime });
    });
    return handle(request, response);
  });
}
