import { HttpHeader } from '../../../generated/http-header.js';
import { bindContext } from '../../base/async-context.js';
import { componentsOf, LifeCycle } from '../../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { Timeout } from '../../base/timeout.js';
import {
  type Handler,
  type HandlerFunction,
  type HandlerObject,
  type ServerRequest,
  type ServerResponse,
  toHandlerFunction,
} from '../../server/index.js';
import { ActiveRequests } from '../active-requests.js';
import { OverloadError } from '../overload.js';

/** How many requests `concurrencyLimit()` lets in, and how the rest wait. */
export interface ConcurrencyLimitOptions {
  /** How many requests `next` may have at a time. */
  maxRequests: number;
  /** How many more may wait. 1,024 by default. */
  maxQueued?: number;
  /** How long one may wait. 30 s by default; 0 is no limit. */
  queueTimeout?: number;
  /** What Retry-After tells those that are refused, in milliseconds. 1 s by default. */
  retryAfter?: number;
}

const RULES: Rules<ConcurrencyLimitOptions> = {
  maxRequests: is.required(is.limit),
  maxQueued: is.integer(0),
  queueTimeout: is.duration,
  retryAfter: is.integer(0),
};

/** A handler that lets only so many requests through at a time. Made by `concurrencyLimit()`. */
export class ConcurrencyLimit<Extra = unknown> extends LifeCycle implements HandlerObject<Extra> {
  readonly #options: Required<ConcurrencyLimitOptions>;
  readonly #admitted: ActiveRequests<Extra>;
  /** What admits each waiting request. A set keeps their order, and lets one leave from the middle. */
  readonly #waiting = new Set<() => void>();

  /** @internal */
  constructor(options: ConcurrencyLimitOptions, next: Handler<Extra>) {
    checkOptions('concurrencyLimit', options, RULES);
    const handle = toHandlerFunction(next);
    super(componentsOf(next));
    const { maxRequests, maxQueued = 1024, queueTimeout = 30_000, retryAfter = 1000 } = options;
    this.#options = { maxRequests, maxQueued, queueTimeout, retryAfter };
    // Later, so that the next handler does not run inside the last one's call to end().
    this.#admitted = new ActiveRequests(handle, () => this.queued > 0 && queueMicrotask(() => this.#admitWaiting()));
  }

  get active(): number {
    return this.#admitted.size;
  }

  get queued(): number {
    return this.#waiting.size;
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    const { maxRequests, maxQueued } = this.#options;
    const hasRoom = this.active < maxRequests && this.queued === 0;
    if (hasRoom || this.#admitted.has(request)) return this.#admitted.enter(request, response);
    if (this.active + this.queued < maxRequests + maxQueued) return this.#wait(request, response);
    return this.#refuse(response, `maxRequests (${maxRequests}) are being served, and maxQueued (${maxQueued}) wait`);
  };

  protected override describe(): string {
    return `concurrencyLimit active=${this.active}/${this.#options.maxRequests} queued=${this.queued}`;
  }

  #wait(request: ServerRequest & Extra, response: ServerResponse): Promise<unknown> {
    const { queueTimeout } = this.#options;
    // Not the request's signal: a client that has only closed its sending side keeps its place.
    const { signal } = response;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leaveQueue = bindContext((action: () => unknown): void => {
        if (!this.#waiting.delete(admit)) return;
        timeout.cancel();
        try {
          resolve(action());
        } catch (thrown) {
          reject(thrown);
        }
      });
      const admit = (): void => leaveQueue(() => this.#admitted.enter(request, response));
      const refuse = (): void => this.#refuse(response, `No turn came within queueTimeout (${queueTimeout} ms)`);
      const timeout = new Timeout({ onTimeout: () => leaveQueue(refuse) });
      this.#waiting.add(admit);
      timeout.schedule(queueTimeout);
      signal.addEventListener('abort', () => leaveQueue(() => reject(signal.reason)));
    });
  }

  #admitWaiting(): void {
    for (const admit of this.#waiting) {
      if (this.active >= this.#options.maxRequests) return;
      admit();
    }
  }

  #refuse(response: ServerResponse, message: string): void {
    response.headers.put(HttpHeader.RETRY_AFTER, Math.ceil(this.#options.retryAfter / 1000));
    response.sendError(new OverloadError(message));
  }
}

/**
 * Lets `next` have `maxRequests` at a time. Others wait their turn in a bounded queue, or get 503.
 *
 * @example
 * concurrencyLimit({ maxRequests: 20, maxQueued: 200 }, reports);
 */
export function concurrencyLimit<Extra = unknown>(
  options: ConcurrencyLimitOptions,
  next: Handler<Extra>,
): ConcurrencyLimit<Extra> {
  return new ConcurrencyLimit(options, next);
}
