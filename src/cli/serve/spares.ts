import { isDeepStrictEqual } from 'node:util';
import { noop } from '../../base/callback.js';
import type { CompilerSetup } from '../ipc/protocol.js';
import { AppProcess, type Launch } from './app-process.js';

/** A process that starts at once would compete with the first requests of the new version. */
const FILL_DELAY = 50;

/** Processes that have loaded Pierhead and the compiler, and wait for a version to run. */
export class Spares {
  #waiting: AppProcess[] = [];
  #filling: NodeJS.Timeout | undefined;

  /** A new process, if no spare fits. */
  take(launch: Launch): AppProcess {
    this.#stopFilling();
    this.#keepOnly(launch, Number.POSITIVE_INFINITY);
    return this.#waiting.shift() ?? new AppProcess(launch);
  }

  fill(count: number, launch: Launch, compiler: CompilerSetup | undefined): void {
    this.#keepOnly(launch, count);
    this.#stopFilling();
    if (this.#waiting.length >= count) return;
    // One at a time, so that the first is ready as soon as it can be.
    this.#filling = setTimeout(() => {
      const spare = new AppProcess(launch);
      spare.wasSpare = true;
      const filling = this.#filling;
      const fillNext = (): unknown => this.#filling === filling && this.fill(count, launch, compiler);
      this.#waiting.push(spare);
      spare.call('warmUp', compiler).then(fillNext, noop);
    }, FILL_DELAY);
  }

  close(): Promise<unknown> {
    this.#stopFilling();
    return Promise.all(this.#waiting.splice(0).map((spare) => spare.kill()));
  }

  #stopFilling(): void {
    clearTimeout(this.#filling);
    this.#filling = undefined;
  }

  #keepOnly(launch: Launch, count: number): void {
    const kept = this.#waiting
      .filter((spare) => !spare.hasEnded && isDeepStrictEqual(spare.launch, launch))
      .slice(0, count);
    for (const spare of this.#waiting) if (!kept.includes(spare)) void spare.kill();
    this.#waiting = kept;
  }
}
