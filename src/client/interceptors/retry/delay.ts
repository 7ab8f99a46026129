import { HttpHeader } from '../../../../generated/http-header.js';
import { parseHttpDate } from '../../../http/http-date.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { RetryPolicy } from './options.js';

/** Keeps the factor finite, however high `limit` is. */
const MAX_DOUBLINGS = 40;

/** Milliseconds to wait before retry number `attempt`. Jitter keeps clients that failed together from returning together. */
export function backoff({ delay, maxDelay, jitter }: RetryPolicy, attempt: number): number {
  const full = Math.min(delay * 2 ** Math.min(attempt - 1, MAX_DOUBLINGS), maxDelay);
  return Math.round(jitter ? full * (0.5 + Math.random() / 2) : full);
}

/** The milliseconds that Retry-After asks for (RFC 9110 section 10.2.3); 0 if it is absent or malformed. */
export function retryAfter(headers: HttpFields): number {
  const value = headers.getParsed(HttpHeader.RETRY_AFTER) ?? 0;
  if (typeof value === 'number') return Math.ceil(value * 1000);
  // By the server's own clock, which may differ from ours.
  const now = parseHttpDate(headers.get(HttpHeader.DATE) ?? '') ?? Date.now();
  return Math.max(value.getTime() - now, 0);
}
