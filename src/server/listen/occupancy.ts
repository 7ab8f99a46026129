import { isPromiseLike, noop } from '../../base/callback.js';
import type { Exchange } from '../exchange/exchange.js';
import type { HandlerFunction } from '../handler.js';
import type { ServerRequest } from '../request/request.js';
import type { ServerResponse } from '../response/response.js';

/**
 * The exchanges that a handler is busy with. One leaves when the handler declines it, or when its response is over
 * and the handler's promise has settled: a client that hangs up does not make the work stop.
 */
export class Occupancy<Extra> {
  readonly #handle: HandlerFunction<Extra>;
  readonly #onLeft: (exchange: Exchange) => void;
  /** How many things keep each exchange here. */
  readonly #holds = new Map<Exchange, number>();

  constructor(handle: HandlerFunction<Extra>, onLeft: (exchange: Exchange) => void) {
    this.#handle = handle;
    this.#onLeft = onLeft;
  }

  get size(): number {
    return this.#holds.size;
  }

  get exchanges(): Exchange[] {
    return [...this.#holds.keys()];
  }

  has(exchange: Exchange): boolean {
    return this.#holds.has(exchange);
  }

  /** Calls the handler. An exchange that is here already, resumed or forwarded, still counts once. */
  enter(request: ServerRequest & Extra, response: ServerResponse): unknown {
    const { exchange } = request;
    const leave = this.has(exchange) ? noop : this.hold(exchange);
    if (leave !== noop) exchange.events.completion.add(leave);
    const returned = this.hold(exchange);
    const settle = (value: unknown): void => {
      if (value === false) leave();
      returned();
    };
    let result: unknown;
    try {
      result = this.#handle(request, response);
      return result;
    } finally {
      if (isPromiseLike(result)) result.then(settle, returned);
      else settle(result);
    }
  }

  /** Keeps `exchange` here. Returns what lets go again, which may be called more than once. */
  hold(exchange: Exchange): () => void {
    let isHeld = true;
    this.#holds.set(exchange, (this.#holds.get(exchange) ?? 0) + 1);
    return () => {
      if (!isHeld) return;
      isHeld = false;
      const left = (this.#holds.get(exchange) as number) - 1;
      if (left > 0) {
        this.#holds.set(exchange, left);
      } else {
        this.#holds.delete(exchange);
        this.#onLeft(exchange);
      }
    };
  }
}
