import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { PierheadError, toError } from '../../../base/errors.js';
import { traceRetry } from '../../../base/trace.js';
import { redirectOf } from '../../../constants/facts.js';
import type { ClientSettings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
import { describeRequest, requestError } from '../../request/request-error.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { SendRequest, TrustedInterceptor } from '../interceptor.js';
import { nextHop } from './next-hop.js';

const MAX_REDIRECTS = 20;

/** Follows redirects (RFC 9110 section 15.4), as the options of the origin that answered have it. */
export function redirects(settings: ClientSettings): TrustedInterceptor {
  function send(request: ClientRequest, next: SendRequest, followed = 0): Promise<ClientResponse> {
    const follows = request.options.followRedirects ?? settings.for(request.origin).followRedirects ?? true;
    if (!follows) return next(request);
    return next(request).then((response) =>
      isRedirect(request, response) ? follow(request, response, next, followed) : response,
    );
  }

  function follow(
    request: ClientRequest,
    response: ClientResponse,
    next: SendRequest,
    followed: number,
  ): Promise<ClientResponse> {
    const { options } = request;
    const shared = settings.for(request.origin);
    const limit = options.maxRedirects ?? shared.maxRedirects ?? MAX_REDIRECTS;
    const allowsInsecure = options.allowInsecureRedirects ?? shared.allowInsecureRedirects ?? false;
    response.discard();
    let hop: ClientRequest;
    try {
      if (followed >= limit) throw tooManyRedirects(request, limit);
      hop = nextHop(request, response, allowsInsecure);
    } catch (thrown) {
      throw requestError(toError(thrown), request, 'redirect');
    }
    traceRetry?.(`client ${describeRequest(request)} follows a ${response.status} with ${describeRequest(hop)}`);
    return send(hop, next, followed + 1);
  }

  return send;
}

function isRedirect(request: ClientRequest, { ok, status, headers }: ClientResponse): boolean {
  return (
    !ok &&
    redirectOf(status) !== undefined &&
    headers.contains(HttpHeader.LOCATION) &&
    request.method !== HttpMethod.CONNECT
  );
}

function tooManyRedirects({ origin }: ClientRequest, limit: number): Error {
  const message = `The request was redirected more than maxRedirects (${limit}) times, last by ${origin.href}`;
  return new PierheadError('ERR_TOO_MANY_REDIRECTS', message);
}
