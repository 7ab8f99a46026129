import { HttpHeader } from '../../../generated/http-header.js';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import { notify } from '../../base/notify.js';
import { backoff, retryAfter } from '../interceptors/retry/delay.js';
import { isChosen, RETRY_DEFAULTS, type RetryOptions, type RetryPolicy } from '../interceptors/retry/options.js';
import type { ClientRequest, RepeatCall } from '../request/client-request.js';
import { overlay } from '../request/request-options.js';
import type { ClientResponse } from '../response/client-response.js';
import type { EventParser } from './event-parser.js';

type Outcome = ClientResponse | Error;

const DEFAULTS: RetryPolicy = { ...RETRY_DEFAULTS, limit: 10, delay: 1000 };

/** Repeats the call that gave an event stream (WHATWG HTML section 9.2.3), through all the interceptors. */
export class Reconnector {
  readonly #request: ClientRequest;
  readonly #repeat: RepeatCall;
  readonly #policy: RetryPolicy;
  readonly #controller = new AbortController();
  #serverDelay: number | undefined;

  constructor(request: ClientRequest, options: RetryOptions) {
    if (!request.isIdempotent || !request.isReplayable || !request.repeatCall) {
      const advice = 'It needs idempotent: true if that is safe, and a body that is not a stream';
      throw new InvalidArgumentError(`The option reconnect would send this ${request.method} again. ${advice}.`);
    }
    this.#request = request;
    this.#repeat = request.repeatCall;
    this.#policy = overlay<RetryOptions>(DEFAULTS, options) as RetryPolicy;
  }

  abort(reason: Error): void {
    this.#controller.abort(reason);
  }

  /** Gives the first response that calls for no retry, or the last. @param failure What broke the stream, if anything. */
  async reconnect({ lastEventId, retry }: EventParser, failure: Error | undefined): Promise<ClientResponse> {
    this.#serverDelay = retry ?? this.#serverDelay;
    const { signal } = this.#controller;
    const headers = { [HttpHeader.LAST_EVENT_ID]: lastEventId && Buffer.from(lastEventId).toString('latin1') };
    let outcome: Outcome | undefined = failure;
    for (let attempt = 1; outcome === undefined || this.#retries(outcome, attempt); attempt++) {
      const [error, response] = outcome instanceof Error ? [outcome] : [undefined, outcome];
      const delay = this.#delayBefore(attempt, response);
      response?.discard();
      notify(this.#policy, 'onRetry', { attempt, delay, url: this.#request.url, status: response?.status, error });
      outcome = await this.#repeat({ headers, signal, throwOnError: false }, delay).catch(toError);
    }
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  #retries(outcome: Outcome, attempt: number): boolean {
    return attempt <= this.#policy.limit && !this.#request.options.signal?.aborted && isChosen(outcome, this.#policy);
  }

  #delayBefore(attempt: number, response: ClientResponse | undefined): number {
    const asked = Math.max(this.#serverDelay ?? 0, response ? retryAfter(response.headers) : 0);
    const delay = this.#serverDelay === undefined ? this.#policy.delay : Math.max(this.#serverDelay, 1);
    return Math.max(backoff({ ...this.#policy, delay }, attempt), asked);
  }
}
