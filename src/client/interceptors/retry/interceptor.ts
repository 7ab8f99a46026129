import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import type { Abortable } from '../../../base/abort-watch.js';
import { notify } from '../../../base/notify.js';
import { describeError, traceRetry } from '../../../base/trace.js';
import type { ClientSettings } from '../../client-options.js';
import type { ClientRequest } from '../../request/client-request.js';
import { describeRequest } from '../../request/request-error.js';
import { pauseWithinLimits, RETRY_PAUSE } from '../../request/request-limits.js';
import { overlay } from '../../request/request-options.js';
import type { ClientResponse } from '../../response/client-response.js';
import { Tries } from '../../upstreams/tries.js';
import type { SendRequest, TrustedInterceptor } from '../interceptor.js';
import { backoff, retryAfter } from './delay.js';
import { hedged, mayHedge, type Outcome } from './hedge.js';
import { isChosen, RETRY_DEFAULTS, type RetryEvent, type RetryOptions, type RetryPolicy } from './options.js';
import { makeResumable } from './resume.js';

/**
 * Applies the option `retry`.
 *
 * @param running Holds each wait, so that closing the client can end it.
 */
export function retries(settings: ClientSettings, running: Set<Abortable>): TrustedInterceptor {
  /** @param failure What has cut off the body of an earlier response, of which `request` asks for the rest. */
  async function send(
    request: ClientRequest,
    tries: Tries,
    next: SendRequest,
    policy: RetryPolicy,
    failure?: Error,
  ): Promise<ClientResponse> {
    const announce = (delay: number, { status, error }: Pick<RetryEvent, 'status' | 'error'>): void => {
      const event: RetryEvent = { attempt: ++tries.retries, delay, url: request.url, status, error };
      const reason = error ? describeError(error) : status ? `status ${status}` : 'the answer is slow';
      traceRetry?.(
        `client ${describeRequest(request)} is sent again in ${Math.round(delay)} ms (retry ${event.attempt}), ${reason}`,
      );
      notify(policy, 'onRetry', event);
    };
    const sendOnce = (): Promise<Outcome> => attemptOnce(request, next);
    const retryEarly = (): boolean => {
      const { alternatives } = tries;
      if (tries.retries >= policy.limit || !alternatives?.hasOthers || !alternatives.takeRetry()) return false;
      announce(0, { status: undefined, error: undefined });
      alternatives.steerAway?.();
      return true;
    };
    const stands = (outcome: Outcome): boolean => !isChosen(outcome, policy);
    for (let known = failure; ; known = undefined) {
      const mayOverlap = tries.retries < policy.limit && mayHedge(request);
      const outcome = known ?? (await (mayOverlap ? hedged(request, tries, sendOnce, retryEarly, stands) : sendOnce()));
      const delay = tries.retries < policy.limit ? delayAfter(outcome, request, tries, policy) : undefined;
      const [error, response] = outcome instanceof Error ? [outcome] : [undefined, outcome];
      if (delay === undefined || tries.alternatives?.takeRetry() === false) return response ?? Promise.reject(error);
      response?.discard();
      announce(delay, { status: response?.status, error });
      await pauseWithinLimits(request, RETRY_PAUSE, delay, running);
      tries.alternatives?.steerAway?.();
    }
  }

  return (request, next) => {
    const { retry: shared, upstreams } = settings.for(request.origin);
    const own = request.options.retry ?? shared;
    // Here, so that the answer to a challenge, and a retry by an interceptor, know where the request has been.
    if (upstreams) request.tries ??= new Tries();
    if (!own || !request.isIdempotent) return next(request);
    const copy = request.copy();
    const tries = new Tries(request.tries?.avoided);
    copy.tries = tries;
    const policy = overlay<RetryOptions>(RETRY_DEFAULTS, shared || {}, own) as RetryPolicy;
    const answer = send(copy, tries, next, policy);
    if (request.method !== HttpMethod.GET) return answer;
    return answer.then((response) => {
      makeResumable(response, (changes, failure, received) => {
        tries.resumedAt = received;
        return send(copy.with(changes), tries, next, policy, failure);
      });
      return response;
    });
  };
}

async function attemptOnce(request: ClientRequest, next: SendRequest): Promise<Outcome> {
  try {
    return await next(request);
  } catch (thrown) {
    // The caller's abort is final, whatever its reason looks like.
    if (request.options.signal?.aborted || !(thrown instanceof Error)) throw thrown;
    return thrown;
  }
}

/** `undefined` if the outcome stands. A retry that could not begin in time is not waited for. */
function delayAfter(
  outcome: Outcome,
  request: ClientRequest,
  { alternatives, retries }: Tries,
  policy: RetryPolicy,
): number | undefined {
  const isError = outcome instanceof Error;
  if (!isChosen(outcome, policy) || !request.isReplayable) return undefined;
  // The wait, and Retry-After, are for the server that failed. Another can be asked at once.
  if (
    alternatives?.skipsWait &&
    alternatives.hasOthers &&
    (isError || outcome.status >= HttpStatus.INTERNAL_SERVER_ERROR)
  ) {
    return request.timeLeft > 0 ? 0 : undefined;
  }
  const delay = Math.max(backoff(policy, retries + 1), isError ? 0 : retryAfter(outcome.headers));
  return delay <= policy.maxDelay && delay < request.timeLeft ? delay : undefined;
}
