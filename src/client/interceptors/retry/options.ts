import { HttpStatus } from '../../../../generated/http-status.js';
import { checkOptions, is, type Rule, type Rules } from '../../../base/options.js';

/** A retry that is about to wait, and then be sent. */
export interface RetryEvent {
  /** 1 for the first retry. */
  readonly attempt: number;
  /** Milliseconds until it is sent. */
  readonly delay: number;
  readonly url: string;
  /** The status that caused it, unless an error did, or the first try is merely late. */
  readonly status: number | undefined;
  readonly error: Error | undefined;
}

/** When a request is sent again. Only an idempotent request whose body can be replayed ever is. */
export interface RetryOptions {
  /** The most retries, not counting the first attempt. Default 2. */
  limit?: number | undefined;
  /** Default 408, 429, 500, 502, 503 and 504. */
  statuses?: readonly number[] | undefined;
  /** The `code` of an error or of its cause. By default, those of a connection that failed, closed or went silent. */
  errors?: readonly string[] | undefined;
  /** Milliseconds before the first retry. It doubles each time. Default 200. */
  delay?: number | undefined;
  /** The longest wait. A response whose Retry-After asks for more is returned at once. Default 30,000. */
  maxDelay?: number | undefined;
  /** Whether each wait is a random time between half of its value and all of it. Default true. */
  jitter?: boolean | undefined;
  /** Called before each wait. What it throws becomes a process warning. */
  onRetry?: ((event: RetryEvent) => void) | undefined;
}

export const RETRY_DEFAULTS = {
  limit: 2,
  statuses: [
    HttpStatus.REQUEST_TIMEOUT,
    HttpStatus.TOO_MANY_REQUESTS,
    HttpStatus.INTERNAL_SERVER_ERROR,
    HttpStatus.BAD_GATEWAY,
    HttpStatus.SERVICE_UNAVAILABLE,
    HttpStatus.GATEWAY_TIMEOUT,
  ] as readonly number[],
  // Not ERR_RESOLVE_FAILED or ERR_TLS_HANDSHAKE: an unknown name and a bad certificate do not pass with time.
  errors: [
    'ERR_CONNECT_FAILED',
    'ERR_CONNECT_TIMEOUT',
    'ERR_CONNECTION_CLOSED',
    'ERR_RESPONSE_TRUNCATED',
    'ERR_IDLE_TIMEOUT',
    'ERR_HTTP2_STREAM',
    'ERR_HTTP2_SESSION',
    'ERR_HTTP3_STREAM',
    'ERR_HTTP3_SESSION',
    'ECONNREFUSED',
    'ECONNRESET',
    'EAI_AGAIN',
  ] as readonly string[],
  delay: 200,
  maxDelay: 30_000,
  jitter: true as boolean,
};

/** The options in force for one request. */
export type RetryPolicy = RetryOptions & typeof RETRY_DEFAULTS;

const RULES: Rules<RetryOptions> = {
  limit: is.integer(0),
  statuses: is.arrayOf(is.integer(200, 999)),
  errors: is.arrayOf(is.string),
  delay: is.duration,
  maxDelay: is.duration,
  jitter: is.boolean,
  onRetry: is.function,
};

/** Throws for a bad member, so that the message names that member. */
export const RETRY_RULE: Rule = is.rule('an object such as { limit: 2 }, or false', (value) => {
  if (!is.object.test(value)) return value === false;
  checkOptions('retry', value as RetryOptions, RULES);
  return true;
});

/** Whether the policy asks for a retry after this error or response. */
export function isChosen(outcome: Error | { readonly status: number }, { errors, statuses }: RetryPolicy): boolean {
  return outcome instanceof Error ? hasCode(outcome, errors) : statuses.includes(outcome.status);
}

/** The cause of a failed connection is the system's error, or an `AggregateError` with one for each address. */
function hasCode(error: Error, codes: readonly string[]): boolean {
  const { cause } = error;
  const errors: unknown[] = [error, ...(cause instanceof AggregateError ? cause.errors : [cause])];
  return errors.some((each) => codes.includes((each as NodeJS.ErrnoException | undefined)?.code ?? ''));
}
