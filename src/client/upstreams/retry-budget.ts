import { performance } from 'node:perf_hooks';

/** How many retries a group of servers gets. */
export interface RetryBudgetOptions {
  /** Retries for each request. Default 0.2. */
  ratio?: number | undefined;
  /** Retries in ten seconds beyond those, so that light traffic has some. Default 10. */
  minimum?: number | undefined;
}

const WINDOW = 10_000;

/** Keeps retries to a share of recent requests, so that they cannot multiply an overload. */
export class RetryBudget {
  readonly #ratio: number;
  readonly #minimum: number;
  /** What the requests of this window and of the one before have earned, and retries have not spent. */
  #earned = 0;
  #carried = 0;
  #free = 0;
  #windowEnd = 0;

  constructor({ ratio = 0.2, minimum = 10 }: RetryBudgetOptions = {}) {
    this.#ratio = ratio;
    this.#minimum = minimum;
  }

  onRequest(now = performance.now()): void {
    this.#advance(now);
    this.#earned += this.#ratio;
  }

  /** Pays for one retry, if it can. */
  take(): boolean {
    this.#advance(performance.now());
    if (this.#carried >= 1) this.#carried--;
    else if (this.#earned >= 1) this.#earned--;
    else if (this.#free >= 1) this.#free--;
    else return false;
    return true;
  }

  #advance(now: number): void {
    if (now < this.#windowEnd) return;
    this.#carried = now < this.#windowEnd + WINDOW ? this.#earned : 0;
    this.#earned = 0;
    this.#free = this.#minimum;
    this.#windowEnd = now + WINDOW;
  }
}
