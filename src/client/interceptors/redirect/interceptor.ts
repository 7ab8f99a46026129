import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { PierheadError } from '../../../base/errors.js';
import { redirectOf } from '../../../constants/facts.js';
import type { ClientSettings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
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
    if (followed < limit) return send(nextHop(request, response, allowsInsecure), next, followed + 1);
    throw new PierheadError(
      'ERR_TOO_MANY_REDIRECTS',
      `The request was redirected more than maxRedirects (${limit}) times, last by ${request.origin.href}`,
    );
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
