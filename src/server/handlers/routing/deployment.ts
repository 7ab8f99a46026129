import { isPromiseLike, noop } from '../../../base/callback.js';
import { PierheadError } from '../../../base/errors.js';
import type { Exchange } from '../../exchange.js';
import type { HandlerFunction } from '../../handler.js';
import type { Context } from './context.js';

/** A context in a collection, and the requests that are in it. */
export class Deployment<Extra> {
  readonly context: Context<Extra>;
  /** Each exchange with how many things keep it here: its response, and each call of the handler that is at work. */
  readonly #holds = new Map<Exchange, number>();
  #onEmpty = noop;

  constructor(context: Context<Extra>) {
    this.context = context;
  }

  has(exchange: Exchange): boolean {
    return this.#holds.has(exchange);
  }

  readonly handle: HandlerFunction<Extra> = (request, response) => {
    const { exchange } = request;
    const leave = this.has(exchange) ? noop : this.#hold(exchange);
    if (leave !== noop) exchange.events.completion.add(leave);
    const result = this.context.handle(request, response);
    if (result === false) leave();
    if (!isPromiseLike(result)) return result;
    const settle = this.#hold(exchange);
    result.then((value) => {
      if (value === false) leave();
      settle();
    }, settle);
    return result;
  };

  /** Resolves when the requests have finished. Those that have not after `timeout` are broken off. */
  async drain(timeout: number): Promise<void> {
    if (this.#holds.size === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      if (timeout < 2 ** 31) timer = setTimeout(resolve, timeout);
      for (const exchange of [...this.#holds.keys()]) exchange.onShutdown();
    });
    clearTimeout(timer);
    const message = `The context ${this.context.place} was taken away, and its timeout (${timeout} ms) passed`;
    for (const exchange of [...this.#holds.keys()]) exchange.abort(new PierheadError('ERR_CONTEXT_STOPPED', message));
  }

  /** Returns what lets go again, which may be called more than once. */
  #hold(exchange: Exchange): () => void {
    let isHeld = true;
    this.#holds.set(exchange, (this.#holds.get(exchange) ?? 0) + 1);
    return () => {
      if (!isHeld) return;
      isHeld = false;
      const left = (this.#holds.get(exchange) as number) - 1;
      if (left > 0) this.#holds.set(exchange, left);
      else this.#holds.delete(exchange);
      if (this.#holds.size === 0) this.#onEmpty();
    };
  }
}
