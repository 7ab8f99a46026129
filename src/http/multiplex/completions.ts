import type { Callback } from '../../base/callback.js';
import { warn } from './session-error.js';

/** Completes each callback, even if one throws. */
export class Completions implements Callback {
  readonly #callbacks: readonly Callback[];

  constructor(callbacks: readonly Callback[]) {
    this.#callbacks = callbacks;
  }

  succeeded(): void {
    this.failed(undefined);
  }

  failed(error: Error | undefined): void {
    for (const callback of this.#callbacks) {
      try {
        if (error) callback.failed(error);
        else callback.succeeded();
      } catch (thrown) {
        warn(thrown);
      }
    }
  }
}
