import { noop } from './callback.js';

/** Runs asynchronous tasks one at a time, in the order of their arrival. */
export class Mutex {
  #last: Promise<void> = Promise.resolve();

  run(task: () => Promise<void>): Promise<void> {
    const result = this.#last.then(task);
    this.#last = result.catch(noop);
    return result;
  }
}
