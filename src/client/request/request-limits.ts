import { type Abortable, unwatch, watch } from '../../base/abort-watch.js';
import { noop } from '../../base/callback.js';
import { TimeoutError, toError } from '../../base/errors.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { holdProcess } from '../../pool/waiters.js';
import { type NamedRequest, requestError } from './request-error.js';

/** What ends a request early: its `timeout` and its `signal`. */
export interface RequestLimits extends NamedRequest {
  readonly deadline: number;
  readonly timeout: number;
  readonly options: { readonly signal?: AbortSignal | null | undefined };
}

export function requestTimedOut({ origin, timeout }: RequestLimits, awaited: string | undefined): Error {
  const where = awaited === undefined ? '' : `, while it waited for ${awaited}`;
  const message = `The request to ${origin.href} ran past its timeout (${timeout} ms)${where}`;
  return new TimeoutError('ERR_REQUEST_TIMEOUT', message);
}

/** What `pauseWithinLimits` is told that a request waits for between two attempts. */
export const RETRY_PAUSE = 'a retry';

function timedOutBetweenExchanges(request: RequestLimits, awaited: string | undefined): Error {
  return requestError(requestTimedOut(request, awaited), request, awaited === RETRY_PAUSE ? 'retry' : 'prepare');
}

const isUnlimited = ({ options, deadline }: RequestLimits): boolean =>
  !options.signal && deadline === Number.POSITIVE_INFINITY;

/** The error to fail with, if the signal has aborted or the timeout has passed. */
export function exceededLimit(request: RequestLimits, awaited?: string): Error | undefined {
  const { deadline, options } = request;
  if (options.signal?.aborted) return toError(options.signal.reason);
  const hasPassed = deadline !== Number.POSITIVE_INFINITY && monotonicNow() >= deadline;
  return hasPassed ? timedOutBetweenExchanges(request, awaited) : undefined;
}

/**
 * Applies the limits while no exchange does, until the returned function is called. `target` is never aborted
 * from inside this call: if a limit is exceeded already, that happens in a later turn of the event loop.
 */
export function enforceLimits(request: RequestLimits, awaited: string, target: Abortable): () => void {
  const { deadline } = request;
  const { signal } = request.options;
  if (isUnlimited(request)) return noop;
  const delay = signal?.aborted ? 1 : Math.max(deadline - monotonicNow(), 1);
  // A `Timeout` does not keep the process alive, and nothing else may be left that does.
  const holds = delay === Number.POSITIVE_INFINITY ? 0 : 1;
  const watcher = {
    abort(error: Error): void {
      stop();
      target.abort(error);
    },
    onTimeout: (): void => watcher.abort(exceededLimit(request, awaited) ?? timedOutBetweenExchanges(request, awaited)),
  };
  const timer = new Timeout(watcher);
  let isStopped = false;
  function stop(): void {
    if (isStopped) return;
    isStopped = true;
    timer.cancel();
    if (holds) holdProcess(-1);
    if (signal) unwatch(signal, watcher);
  }
  timer.schedule(delay);
  if (holds) holdProcess(1);
  if (signal) watch(signal, watcher);
  return stop;
}

/** Waits `delay` milliseconds, unless a limit of the request, or whoever holds `running`, ends the wait first. */
export function pauseWithinLimits(
  request: RequestLimits,
  awaited: string,
  delay: number,
  running: Set<Abortable>,
): Promise<void> {
  return new Promise((resolve, reject) => {
    const pause = { abort: (error: Error): void => end(() => reject(error)), onTimeout: (): void => end(resolve) };
    const timer = new Timeout(pause);
    const stopEnforcing = enforceLimits(request, awaited, pause);
    function end(settle: () => void): void {
      if (!running.delete(pause)) return;
      timer.cancel();
      stopEnforcing();
      holdProcess(-1);
      settle();
    }
    running.add(pause);
    holdProcess(1);
    timer.schedule(Math.max(delay, 1));
  });
}

export function withinLimits<Value>(
  request: RequestLimits,
  awaited: string,
  work: Value | PromiseLike<Value>,
): Promise<Value> {
  if (isUnlimited(request)) return Promise.resolve(work);
  return new Promise((resolve, reject) => {
    const stop = enforceLimits(request, awaited, { abort: reject });
    const { signal } = request.options;
    if (signal?.aborted) reject(toError(signal.reason));
    Promise.resolve(work).then(resolve, reject).finally(stop);
  });
}
