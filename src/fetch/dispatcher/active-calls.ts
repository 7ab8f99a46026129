import type { HttpClient } from '../../client/index.js';
import { type CallOwner, DispatchedCall } from './call.js';
import { undiciError } from './errors.js';
import { checkHandler, type DispatchHandler, isModern } from './handler.js';
import { LegacyAdapter } from './legacy-handler.js';
import type { DispatchOptions } from './options.js';

const destroyedError = (): Error => undiciError('UND_ERR_DESTROYED', 'The dispatcher has been destroyed');

/** The calls of a dispatcher and of those composed from it. Closing ends only these, since the client may be shared. */
export class ActiveCalls implements CallOwner {
  readonly client: HttpClient;
  state: 'open' | 'closing' | 'destroyed' = 'open';
  readonly #calls = new Set<DispatchedCall>();
  #closed: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  constructor(client: HttpClient) {
    this.client = client;
  }

  /** Returns true, which tells the caller that it need not wait before the next. */
  start(options: DispatchOptions, handler: DispatchHandler): true {
    checkHandler(handler);
    const call = new DispatchedCall(this, isModern(handler) ? handler : new LegacyAdapter(handler));
    if (this.state === 'open') {
      this.#calls.add(call);
      call.start(options);
    } else {
      call.fail(
        this.state === 'closing' ? undiciError('UND_ERR_CLOSED', 'The dispatcher is closed') : destroyedError(),
      );
    }
    return true;
  }

  release(call: DispatchedCall): void {
    this.#calls.delete(call);
    if (this.#calls.size === 0) this.#onDrained?.();
  }

  /** Takes no new call, and resolves when the present ones have finished. */
  close(): Promise<void> {
    if (this.state === 'open') this.state = 'closing';
    this.#closed ??= new Promise((resolve) => {
      this.#onDrained = () => {
        this.state = 'destroyed';
        resolve();
      };
      if (this.#calls.size === 0) this.#onDrained();
    });
    return this.#closed;
  }

  destroy(error = destroyedError()): Promise<void> {
    this.state = 'destroyed';
    // Last first, so that the connections which come free are not given to those that still wait.
    for (const call of [...this.#calls].reverse()) call.abort(error);
    return this.close();
  }
}
