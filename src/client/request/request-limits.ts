import { isPromiseLike } from '../../base/callback.js';
import { TimeoutError, toError } from '../../base/errors.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { holdProcess } from '../../pool/waiters.js';
import { unwatch, watch } from './abort-watch.js';
import type { ClientRequest } from './client-request.js';

/** Between two exchanges nothing else minds a request's `timeout` and `signal`, and the user's `work` may hang. */
export function inTime<Value>(
  request: ClientRequest,
  awaited: string,
  work: Value | PromiseLike<Value>,
): Value | PromiseLike<Value> {
  const { deadline, timeout, origin, options } = request;
  const { signal } = options;
  const hasDeadline = deadline !== Number.POSITIVE_INFINITY;
  if (!isPromiseLike(work) || !(signal || hasDeadline)) return work;

  let abort: (error: Error) => void;
  const outcome = new Promise<Value>((resolve, reject) => {
    abort = reject;
    (work as PromiseLike<Value>).then(resolve, reject);
  });
  const waiter = {
    abort: (error: Error): void => abort(error),
    onTimeout(): void {
      const message = `The request to ${origin.href} ran past its timeout (${timeout} ms), while it waited for ${awaited}`;
      abort(new TimeoutError('ERR_REQUEST_TIMEOUT', message));
    },
  };
  const timer = new Timeout(waiter);
  timer.schedule(Math.max(deadline - monotonicNow(), 1));
  if (hasDeadline) holdProcess(1);
  if (signal?.aborted) waiter.abort(toError(signal.reason));
  else if (signal) watch(signal, waiter);
  return outcome.finally(() => {
    timer.cancel();
    if (hasDeadline) holdProcess(-1);
    if (signal) unwatch(signal, waiter);
  });
}
