import { isPromiseLike, noop } from '../base/callback.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../server/index.js';

/** A request that a handler is busy with, and its response. */
export interface ActiveRequest {
  readonly request: ServerRequest;
  readonly response: ServerResponse;
}

/**
 * The requests that a handler is busy with. One leaves when the handler declines it, or when its response is over
 * and the handler's promise has settled: a client that hangs up does not make the work stop.
 */
export class ActiveRequests<Extra> {
  readonly #handle: HandlerFunction<Extra>;
  readonly #onLeft: (left: ActiveRequest) => void;
  /** By the unwrapped request. `holds` counts the things that keep it here. */
  readonly #entries = new Map<ServerRequest, ActiveRequest & { holds: number }>();

  constructor(handle: HandlerFunction<Extra>, onLeft: (left: ActiveRequest) => void) {
    this.#handle = handle;
    this.#onLeft = onLeft;
  }

  get size(): number {
    return this.#entries.size;
  }

  get all(): ActiveRequest[] {
    return [...this.#entries.values()];
  }

  has(request: ServerRequest): boolean {
    return this.#entries.has(request.unwrap());
  }

  /** Calls the handler. A request that is here already, resumed or forwarded, still counts once. */
  enter(request: ServerRequest & Extra, response: ServerResponse): unknown {
    const leave = this.has(request) ? noop : this.hold(request, response);
    if (leave !== noop) request.addCompletionListener(leave);
    const returned = this.hold(request, response);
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

  /** Keeps `request` here. Returns the function that releases it, which may be called more than once. */
  hold(request: ServerRequest, response: ServerResponse): () => void {
    const key = request.unwrap();
    const entry = this.#entries.get(key) ?? { request: key, response, holds: 0 };
    let isHeld = true;
    if (entry.holds++ === 0) this.#entries.set(key, entry);
    return () => {
      if (!isHeld) return;
      isHeld = false;
      if (--entry.holds > 0) return;
      this.#entries.delete(key);
      this.#onLeft(entry);
    };
  }
}
