import { TimeoutError } from '../../base/errors.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import type { Settings } from '../client-options.js';
import type { ClientRequest } from '../request/client-request.js';
import { requestTimedOut } from '../request/request-limits.js';

/** How long a request waits for a head or a chunk, unless `idleTimeout` is set. As in undici. */
const DEFAULT_WAIT = 300_000;

/** An exchange, as its timeouts see it. */
export interface TimedExchange {
  readonly request: ClientRequest;
  readonly awaited: 'connection' | 'server' | 'reader';
  giveUp(error: Error): void;
}

/** Applies `timeout` and `idleTimeout` to one exchange. */
export class ExchangeTimeouts {
  readonly #exchange: TimedExchange;
  readonly #settings: Settings;
  readonly #timeout = new Timeout(this);
  #progressAt = 0;

  constructor(exchange: TimedExchange, settings: Settings) {
    this.#exchange = exchange;
    this.#settings = settings;
  }

  /** Only the deadline limits the wait for a connection. */
  onQueued(): void {
    this.#schedule(0);
  }

  onConnected(): void {
    this.onProgress();
    this.#schedule(this.#idleTimeout(), this.#progressAt);
  }

  onProgress(): void {
    this.#progressAt = monotonicNow();
  }

  cancel(): void {
    this.#timeout.cancel();
  }

  onTimeout(): void {
    const { request, awaited } = this.#exchange;
    if (monotonicNow() < request.deadline) this.#checkProgress(awaited === 'reader');
    else this.#exchange.giveUp(requestTimedOut(request, awaited === 'connection' ? 'a connection' : undefined));
  }

  #checkProgress(isUnread: boolean): void {
    const limit = isUnread ? this.#idleTimeout() : this.#waitLimit();
    const left = this.#progressAt + limit - monotonicNow();
    if (left >= 0) {
      // No later than idleTimeout, because a body may be left unread at any moment.
      this.#schedule(Math.min(left + 1, this.#idleTimeout()));
      return;
    }
    const what = isUnread ? 'Nobody read the response from' : 'No data was sent to or received from';
    const message = `${what} ${this.#exchange.request.origin.href} for idleTimeout (${limit} ms)`;
    this.#exchange.giveUp(new TimeoutError('ERR_IDLE_TIMEOUT', message));
  }

  /** How long the server, or the source of the request's body, may be silent. */
  #waitLimit(): number {
    const { options, timeout } = this.#exchange.request;
    const isExplicit = options.idleTimeout !== undefined || this.#settings.hasIdleTimeout;
    return isExplicit ? this.#idleTimeout() : Math.max(DEFAULT_WAIT, timeout);
  }

  #idleTimeout(): number {
    return this.#exchange.request.options.idleTimeout ?? this.#settings.idleTimeout;
  }

  /** For the sooner of the deadline and `idleTimeout`. */
  #schedule(idleTimeout: number, now?: number): void {
    const { deadline } = this.#exchange.request;
    const left = deadline === Number.POSITIVE_INFINITY ? deadline : Math.max(deadline - monotonicNow(), 1);
    this.#timeout.schedule(idleTimeout > 0 && idleTimeout < left ? idleTimeout : left, now);
  }
}
