import { noop } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { Occupancy } from '../../server/listen/occupancy.js';
import type { Context } from './context.js';

/** A context in a collection, and the requests that are in it. */
export class Deployment<Extra> {
  readonly context: Context<Extra>;
  readonly requests: Occupancy<Extra>;
  #onEmpty = noop;

  constructor(context: Context<Extra>) {
    this.context = context;
    this.requests = new Occupancy(context.handle, (exchange) => {
      // A tunnel, such as a WebSocket, outlives its exchange and still needs the handler.
      const { tunnel } = exchange.notes;
      if (tunnel && !tunnel.destroyed) tunnel.once('close', this.requests.hold(exchange));
      else if (this.requests.size === 0) this.#onEmpty();
    });
  }

  /** Resolves when the requests have finished. Those that have not after `timeout` are broken off. */
  async drain(timeout: number): Promise<void> {
    if (this.requests.size === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      if (timeout < 2 ** 31) timer = setTimeout(resolve, timeout);
      for (const exchange of this.requests.exchanges) exchange.onShutdown();
    });
    clearTimeout(timer);
    const message = `The context ${this.context.place} was taken away, and its timeout (${timeout} ms) passed`;
    for (const exchange of this.requests.exchanges) {
      exchange.abort(new PierheadError('ERR_CONTEXT_STOPPED', message));
      exchange.notes.tunnel?.destroy();
    }
  }
}
