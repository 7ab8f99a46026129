import { toError } from '../../base/errors.js';
import { withUndiciCode } from '../dispatcher/errors.js';

/** What `fetch` rejects with: the reason of an abort as it is, and otherwise Node's own kind of `TypeError`. */
export function networkError(message: 'fetch failed' | 'terminated', thrown: unknown, signal?: AbortSignal): unknown {
  return signal?.aborted ? signal.reason : new TypeError(message, { cause: withUndiciCode(toError(thrown)) });
}

export function fetchFailure(cause: unknown, signal: AbortSignal | undefined): Promise<never> {
  return Promise.reject(networkError('fetch failed', cause, signal));
}
