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
  const value = headers.get(HttpHeader.RETRY_AFTER);
  if (value === undefined) return 0;
  if (/^\d+(?:\.\d+)?$/.test(value)) return Math.ceil(Number(value) * 1000);
  const time = parseHttpDate(value);
  if (time === undefined) return 0;
  // By the server's own clock, which may differ from ours.
  const now = parseHttpDate(headers.get(HttpHeader.DATE) ?? '') ?? Date.now();
  return Math.max(time - now, 0);
}
