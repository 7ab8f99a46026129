import type { Callback } from './callback.js';
import { toError } from './errors.js';

/**
 * What one step did: `scheduled` started an operation that will complete the callback, `idle` found nothing to do
 * until the next `iterate()`, and `done` finished the whole job.
 */
export type IterationStep = 'scheduled' | 'idle' | 'done';

/**
 * Runs asynchronous steps one after another. A step that completes at once continues a loop rather than a
 * recursion, so the stack stays flat.
 *
 * @example
 * new IteratingCallback((next) => {
 *   const item = queue.shift();
 *   if (item === undefined) return 'done';
 *   send(item, next);
 *   return 'scheduled';
 * }, whenAllAreSent).iterate();
 */
export class IteratingCallback implements Callback {
  readonly #step: (callback: Callback) => IterationStep;
  readonly #completion: Callback;
  #state: 'idle' | 'stepping' | 'waiting' | 'complete' = 'idle';
  #stepSucceeded = false;
  #iterateAgain = false;

  constructor(step: (callback: Callback) => IterationStep, completion: Callback) {
    this.#step = step;
    this.#completion = completion;
  }

  get isComplete(): boolean {
    return this.#state === 'complete';
  }

  /** Starts the steps, or wakes them after one reported `idle`. */
  iterate(): void {
    if (this.#state === 'idle') this.#run();
    else this.#iterateAgain = true;
  }

  succeeded(): void {
    if (this.#state === 'waiting') this.#run();
    else this.#stepSucceeded = true;
  }

  failed(error: Error): void {
    if (this.isComplete) return;
    this.#state = 'complete';
    this.#completion.failed(error);
  }

  #run(): void {
    this.#state = 'stepping';
    while (this.#state === 'stepping') {
      const step = this.#takeStep();
      if (this.isComplete) return;
      if (step === 'done') {
        this.#state = 'complete';
        this.#completion.succeeded();
      } else if (step === 'scheduled' && !this.#stepSucceeded) this.#state = 'waiting';
      else if (step === 'idle' && !this.#iterateAgain) this.#state = 'idle';
    }
  }

  #takeStep(): IterationStep {
    this.#stepSucceeded = false;
    this.#iterateAgain = false;
    try {
      return this.#step(this);
    } catch (thrown) {
      this.failed(toError(thrown));
      return 'done';
    }
  }
}
