import { LRUCache } from 'lru-cache';
import type { Component } from '../../base/life-cycle.js';
import { monotonicNow } from '../../base/timeout.js';

/**
 * A log has one entry for each request up to this limit. Above it, the requests of one such fraction of the window
 * share an entry, and all count as long as the latest of them.
 */
export const SLICES = 16;

export interface CounterOptions {
  readonly limit: number;
  readonly window: number;
  readonly maxClients: number;
}

/** Lets at most `limit` requests of one key pass within any time of `window` milliseconds. */
export interface Counter extends Component {
  /** Counts a request and gives 0, or refuses it and gives the milliseconds until one may pass. */
  count(key: string): number | Promise<number>;
}

/** The requests of a client that passed in the last window, the oldest first: pairs of a time and a count. */
export type ClientLog = readonly number[];

export class MemoryCounter implements Counter {
  readonly #options: CounterOptions;
  readonly #clients: LRUCache<string, ClientLog>;

  constructor(options: CounterOptions) {
    this.#options = options;
    // With `max`, the cache would allocate room for all clients at once.
    this.#clients = new LRUCache({ maxSize: options.maxClients, sizeCalculation: () => 1 });
  }

  count(key: string): number {
    const { limit, window } = this.#options;
    const now = monotonicNow();
    const log = this.#logOf(key, now);
    if (totalOf(log) >= limit) return Math.min((log[0] ?? now) + window + 1 - now, window);
    const sliceOf = (time: number): number => Math.floor((time * SLICES) / window);
    const [lastTime, lastCount] = [log.at(-2), log.at(-1) ?? 0];
    const sharesEntry = limit > SLICES && lastTime !== undefined && sliceOf(lastTime) === sliceOf(now);
    this.#store(key, sharesEntry ? log.toSpliced(-2, 2, now, lastCount + 1) : log.concat(now, 1));
    return 0;
  }

  dump(): string {
    return `memory clients=${this.#clients.size}`;
  }

  /** Takes `log` for the client's, if it has more requests than are known here. */
  raise(key: string, log: ClientLog): void {
    if (totalOf(log) > totalOf(this.#logOf(key, monotonicNow()))) this.#store(key, log);
  }

  #logOf(key: string, now: number): ClientLog {
    const since = now - this.#options.window;
    const log = this.#clients.peek(key) ?? [];
    let start = 0;
    while ((log[start] ?? now) < since) start += 2;
    return start === 0 ? log : log.slice(start);
  }

  #store(key: string, log: ClientLog): void {
    // A copy, because a string that was cut from a header keeps the whole header alive.
    this.#clients.set(this.#clients.has(key) ? key : Buffer.from(key).toString(), log);
  }
}

function totalOf(log: ClientLog): number {
  let total = 0;
  for (let index = 1; index < log.length; index += 2) total += log[index] as number;
  return total;
}

/** Makes the counter of a `rateLimit()` without Redis. A host of several processes replaces `create`. */
export const counters = {
  /** @param _owner Its `name` is the same in every process, and is final from `start()` on. */
  create: (options: CounterOptions, _owner: { readonly name: string }): Counter => new MemoryCounter(options),
};
