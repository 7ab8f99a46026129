import { notify } from '../../../base/notify.js';
import type { ClientSettings } from '../../client-options.js';
import type { Abortable } from '../../request/abort-watch.js';
import type { ClientRequest } from '../../request/client-request.js';
import { pauseWithinLimits } from '../../request/request-limits.js';
import { overlay } from '../../request/request-options.js';
import type { ClientResponse } from '../../response/client-response.js';
import type { SendRequest, TrustedInterceptor } from '../interceptor.js';
import { backoff, retryAfter } from './delay.js';
import { RETRY_DEFAULTS, type RetryEvent, type RetryOptions, type RetryPolicy } from './options.js';

type Outcome = ClientResponse | Error;

/**
 * Applies the option `retry`.
 *
 * @param running Holds each wait, so that closing the client can end it.
 */
export function retries(settings: ClientSettings, running: Set<Abortable>): TrustedInterceptor {
  async function send(request: ClientRequest, next: SendRequest, policy: RetryPolicy): Promise<ClientResponse> {
    for (let attempt = 1; attempt <= policy.limit; attempt++) {
      const outcome = await attemptOnce(request, next);
      const delay = delayAfter(outcome, request, policy, attempt);
      const [error, response] = outcome instanceof Error ? [outcome] : [undefined, outcome];
      if (delay === undefined) return response ?? Promise.reject(error);
      response?.discard();
      const event: RetryEvent = { attempt, delay, url: request.url, status: response?.status, error };
      notify(policy, 'onRetry', event);
      await pauseWithinLimits(request, 'a retry', delay, running);
    }
    return next(request);
  }

  return (request, next) => {
    const shared = settings.for(request.origin).retry;
    const own = request.options.retry ?? shared;
    if (!own || !request.isIdempotent) return next(request);
    return send(request, next, overlay<RetryOptions>(RETRY_DEFAULTS, shared || {}, own) as RetryPolicy);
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
  policy: RetryPolicy,
  attempt: number,
): number | undefined {
  const isError = outcome instanceof Error;
  const isChosen = isError ? hasCode(outcome, policy.errors) : policy.statuses.includes(outcome.status);
  if (!isChosen || !request.isReplayable) return undefined;
  const delay = Math.max(backoff(policy, attempt), isError ? 0 : retryAfter(outcome.headers));
  return delay <= policy.maxDelay && delay < request.timeLeft ? delay : undefined;
}

/** The cause of a failed connection is the system's error, or an `AggregateError` with one for each address. */
function hasCode(error: Error, codes: readonly string[]): boolean {
  const { cause } = error;
  const errors: unknown[] = [error, ...(cause instanceof AggregateError ? cause.errors : [cause])];
  return errors.some((each) => codes.includes((each as NodeJS.ErrnoException | undefined)?.code ?? ''));
}
