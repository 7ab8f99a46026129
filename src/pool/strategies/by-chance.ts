import type { BuiltInPoolStrategyOptions } from '../../../generated/pool-strategy.js';
import type { PoolEntry, PoolOutcome } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';

type LatencyOptions = Required<BuiltInPoolStrategyOptions['lowest-latency']>;

const randomBelow = (bound: number): number => Math.floor(Math.random() * bound);

export class Random implements PoolStrategy {
  select(available: readonly PoolEntry[]): PoolEntry | undefined {
    return available[randomBelow(available.length)];
  }
}

/** The better of two draws avoids slow entries without sending everybody to the one fastest. */
export class LowestLatency implements PoolStrategy {
  readonly #options: LatencyOptions;
  readonly #averages = new WeakMap<PoolEntry, { duration: number; measuredAt: number }>();

  constructor(options: LatencyOptions) {
    this.#options = options;
  }

  select(available: readonly PoolEntry[]): PoolEntry | undefined {
    const { length } = available;
    const index = randomBelow(length);
    const one = available[index] as PoolEntry;
    const other = available[(index + 1 + randomBelow(length - 1)) % length] as PoolEntry;
    const now = performance.now();
    return this.#averageOf(other, now) < this.#averageOf(one, now) ? other : one;
  }

  onReleased(entry: PoolEntry, { duration, failed }: PoolOutcome): void {
    const { smoothing, failurePenalty } = this.#options;
    const sample = failed ? duration + failurePenalty : duration;
    const now = performance.now();
    const before = this.#averages.has(entry) ? this.#averageOf(entry, now) : sample;
    this.#averages.set(entry, { duration: before + smoothing * (sample - before), measuredAt: now });
  }

  /** 0 for an entry that was never measured, so that it gets its chance. */
  #averageOf(entry: PoolEntry, now: number): number {
    const average = this.#averages.get(entry);
    return average ? average.duration * 2 ** ((average.measuredAt - now) / this.#options.halfLife) : 0;
  }
}
