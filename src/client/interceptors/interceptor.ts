import { is, type Rule } from '../../base/options.js';
import type { ClientRequest } from '../request/client-request.js';
import type { ClientResponse } from '../response/client-response.js';

/**
 * Sends a request, and resolves when the head of its response has arrived. Every layer that sends has this form: the
 * `next` of an interceptor, one exchange, and `HttpClient.roundTrip`, through which the reverse proxy sends.
 */
export type SendRequest = (request: ClientRequest) => Promise<ClientResponse>;

/**
 * Stands between a call of `HttpClient.request` and the network. It can pass the request to `next`, as it is or
 * changed, any number of times. It returns what `next` gave, a changed copy of that, or a Fetch `Response`.
 *
 * @example
 * const once503: Interceptor = async (request, next) => {
 *   const response = await next(request);
 *   return response.status === 503 && request.isReplayable ? next(request) : response;
 * };
 * new HttpClient({ interceptors: [once503] });
 */
export type Interceptor = (
  request: ClientRequest,
  next: SendRequest,
) => ClientResponse | Response | PromiseLike<ClientResponse | Response>;

/**
 * An `Interceptor` that needs no supervision. It returns only what `next` gave it, discards every other response,
 * and waits for other work through `request.waitFor`. The built-in ones are written so, and cost a plain request
 * nothing.
 */
export type TrustedInterceptor = (request: ClientRequest, next: SendRequest) => Promise<ClientResponse>;

export const INTERCEPTORS_RULE: Rule = is.arrayOf(is.function);
