import { LRUCache } from 'lru-cache';
import type { Component } from '../../base/life-cycle.js';
import { monotonicNow } from '../../base/timeout.js';

/**
 * A log has one entry for each request up to this limit. Above it, the requests of one such fraction of the window
 * share an entry, and all count as long as the latest of them.
 */
export const SLICES = 16;

export interface CounterOptions {
  readonly window: number;
  readonly maxClients: number;
}

/** Lets at most `limit` requests of one key pass within any time of `window` milliseconds. */
export interface Counter extends Component {
  /** A request that is refused is not counted. */
  count(key: string, limit: number): Verdict | Promise<Verdict>;
}

export interface Verdict {
  readonly passes: boolean;
  /** How many more requests may pass now. */
  readonly remaining: number;
  /** The milliseconds until `remaining` grows. */
  readonly reset: number;
}

/** The requests of a client that passed in the last window, the oldest first: pairs of a time and a count. */
export type ClientLog = readonly number[];

export class MemoryCounter implements Counter {
  readonly #options: CounterOptions;
  readonly #clients: LRUCache<string, number[]>;

  constructor(options: CounterOptions) {
    this.#options = options;
    // With `max`, the cache would allocate room for all clients at once.
    this.#clients = new LRUCache({ maxSize: options.maxClients, sizeCalculation: () => 1 });
  }

  count(key: string, limit: number): Verdict {
    const { window } = this.#options;
    const now = monotonicNow();
    const log = this.#logOf(key, now);
    if (totalOf(log) >= limit) return this.verdictOf(false, log, limit, now);
    const last = log.length - 2;
    const sliceOf = (time: number): number => Math.floor((time * SLICES) / window);
    if (limit > SLICES && last >= 0 && sliceOf(log[last] as number) === sliceOf(now)) {
      log[last] = now;
      log[last + 1] = (log[last + 1] as number) + 1;
      // Marks the client as the most recent.
      this.#clients.get(key);
      return this.verdictOf(true, log, limit, now);
    }
    // Unlike `push`, this leaves no spare room in the array.
    const longer = log.concat(now, 1);
    this.#store(key, longer);
    return this.verdictOf(true, longer, limit, now);
  }

  verdictOf(passes: boolean, log: ClientLog, limit: number, now: number): Verdict {
    const { window } = this.#options;
    const total = totalOf(log);
    // Under a higher limit more may have passed, so that several entries must expire.
    let index = 0;
    for (let left = total - (log[1] ?? 0); left >= limit && index < log.length; left -= log[index + 1] ?? 0) index += 2;
    const reset = Math.min((log[index] ?? now) + window + 1 - now, window);
    return { passes, remaining: Math.max(limit - total, 0), reset };
  }

  dump(): string {
    return `memory clients=${this.#clients.size}`;
  }

  /** Takes `log` for the client's, if it has more requests than are known here. */
  raise(key: string, log: number[]): void {
    if (totalOf(log) > totalOf(this.#logOf(key, monotonicNow()))) this.#store(key, log);
  }

  #logOf(key: string, now: number): number[] {
    const since = now - this.#options.window;
    const log = this.#clients.peek(key) ?? [];
    let start = 0;
    while ((log[start] ?? now) < since) start += 2;
    if (start > 0) log.splice(0, start);
    return log;
  }

  #store(key: string, log: number[]): void {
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
