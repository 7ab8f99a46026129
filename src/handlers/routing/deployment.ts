import { noop } from '../../base/callback.js';
import { PierheadError } from '../../base/errors.js';
import { ActiveRequests } from '../active-requests.js';
import { noteReplaceable } from '../store-name.js';
import type { Context } from './context.js';

/** A context in a collection, and the requests that are in it. */
export class Deployment<Extra> {
  readonly context: Context<Extra>;
  readonly requests: ActiveRequests<Extra>;
  #onEmpty = noop;

  constructor(context: Context<Extra>) {
    this.context = context;
    for (const component of context.components) noteReplaceable(component);
    this.requests = new ActiveRequests(context.handle, ({ request, response }) => {
      // A tunnel, such as a WebSocket, outlives its exchange and still needs the handler.
      const { tunnel } = response.sent();
      if (tunnel && !tunnel.destroyed) tunnel.once('close', this.requests.hold(request, response));
      else if (this.requests.size === 0) this.#onEmpty();
    });
  }

  /** Resolves when the requests have finished. Those that have not after `timeout` are aborted. */
  async drain(timeout: number): Promise<void> {
    if (this.requests.size === 0) return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#onEmpty = resolve;
      if (timeout < 2 ** 31) timer = setTimeout(resolve, timeout);
      for (const { request } of this.requests.all) request.notifyShutdown();
    });
    clearTimeout(timer);
    const message = `The context ${this.context.mountPoint} was undeployed, and its timeout (${timeout} ms) passed`;
    for (const { response } of this.requests.all) {
      response.abort(new PierheadError('ERR_CONTEXT_STOPPED', message));
      response.sent().tunnel?.destroy();
    }
  }
}
