import type { Abortable } from '../../base/abort-watch.js';
import { notCached } from '../../cache/messages.js';
import type { ClientSettings } from '../client-options.js';
import type { ClientRequest } from '../request/client-request.js';
import type { ClientResponse } from '../response/client-response.js';
import { balance, type RoundTripOptions } from '../upstreams/balance.js';
import { authentication } from './auth/interceptor.js';
import { proxyAuthentication } from './auth/proxy-interceptor.js';
import { cookies } from './cookies/interceptor.js';
import { errorStatuses } from './error-status.js';
import type { Interceptor, SendRequest, TrustedInterceptor } from './interceptor.js';
import { Invocation } from './invocation.js';
import { redirects } from './redirect/interceptor.js';
import { retries } from './retry/interceptor.js';

/** The two ways into a client. */
export interface InterceptorChains {
  readonly call: SendRequest;
  /** Without what acts for one user: redirects, cookies, the cache, and turning a status into an error. */
  readonly roundTrip: SendRequest;
  /** As `roundTrip`. The endpoint is chosen first, so that all the interceptors see its URL. */
  toUpstreams(request: ClientRequest, options: RoundTripOptions): Promise<ClientResponse>;
}

/**
 * Puts the interceptors of a client in front of `send`, which makes one exchange. Each adds its fields to a copy of
 * the request, so every hop and every answer to a challenge starts from the caller's own.
 *
 * @param running Holds the calls of users' interceptors that have not answered yet, and the waits before retries.
 */
export function chainInterceptors(
  settings: ClientSettings,
  running: Set<Abortable>,
  cache: TrustedInterceptor | undefined,
  send: SendRequest,
): InterceptorChains {
  const supervised =
    (interceptor: Interceptor): TrustedInterceptor =>
    (request, next) =>
      new Invocation(request, next, settings.for(request.origin), running).run(interceptor);

  const toOriginBy = (last: SendRequest): SendRequest => {
    const network = chain(settings.networkInterceptors.map(supervised), last);
    const byOrigin = new Map<string, SendRequest>();
    for (const [href, own] of settings.originInterceptors) byOrigin.set(href, chain(own.map(supervised), network));
    return byOrigin.size === 0 ? network : (request) => (byOrigin.get(request.origin.href) ?? network)(request);
  };
  const toNetwork = chain(proxyAuthentication(settings), send);
  const toOrigin = toOriginBy(toNetwork);
  const toCache = cache ? toOriginBy(chain([cache], toNetwork)) : refusingOnlyIfCached(toOrigin);

  const own = settings.interceptors.map(supervised);
  const retrying = retries(settings, running);
  const authenticating = authentication(settings);
  const attempts = [retrying, authenticating];
  const toEndpoint = chain([...own, authenticating], toOrigin);
  return {
    call: chain([errorStatuses(settings), ...own, redirects(settings), ...attempts, cookies(settings)], toCache),
    roundTrip: chain([...own, ...attempts], toOrigin),
    toUpstreams: (request, options) =>
      retrying(request, (each) =>
        balance(each, options, false, (endpoint) =>
          toEndpoint(each.readdress(endpoint, settings.for(endpoint.parsedOrigin))),
        ),
      ),
  };
}

function refusingOnlyIfCached(send: SendRequest): SendRequest {
  return (request) => (request.options.cache === 'only-if-cached' ? Promise.reject(notCached()) : send(request));
}

/** The first is outermost. */
function chain(interceptors: readonly TrustedInterceptor[], last: SendRequest): SendRequest {
  return interceptors.reduceRight<SendRequest>((next, interceptor) => (request) => interceptor(request, next), last);
}
