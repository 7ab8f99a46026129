import { isPromiseLike, noop } from '../base/callback.js';
import { Timeout } from '../base/timeout.js';
import type { HandlerFunction, ServerRequest, ServerResponse } from '../server/index.js';

/** For a request without an idle timeout. */
const MAX_TIME_AFTER_RESPONSE = 30_000;

/** A request that a handler is busy with, and its response. */
export interface ActiveRequest {
  readonly request: ServerRequest;
  readonly response: ServerResponse;
}

/**
 * The requests that a handler is busy with. One leaves when the handler declines it, or when its response is over
 * and the handler's promise has settled: a client that hangs up does not make the work stop. A promise that
 * never settles holds its place for the request's idle timeout after the response.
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
      if (isPromiseLike(result)) awaitHandler(request, result, settle);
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

/** Calls `onDone` when `result` has settled, or the response has been over for too long. It may be called twice. */
function awaitHandler(request: ServerRequest, result: PromiseLike<unknown>, onDone: (value?: unknown) => void): void {
  const timeout = new Timeout({ onTimeout: onDone });
  let isSettled = false;
  const onSettled = (value?: unknown): void => {
    isSettled = true;
    timeout.cancel();
    onDone(value);
  };
  result.then(onSettled, () => onSettled());
  request.addCompletionListener(() => {
    const { idleTimeout } = request;
    if (!isSettled) timeout.schedule(idleTimeout > 0 && idleTimeout < Infinity ? idleTimeout : MAX_TIME_AFTER_RESPONSE);
  });
}
