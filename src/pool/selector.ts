import { performance } from 'node:perf_hooks';
import { describeValue, PierheadError, quote, toError } from '../base/errors.js';
import { warnOf } from '../base/notify.js';
import type { StrategyRequest } from './endpoint.js';
import { Entry, type Lease, type PoolOutcome } from './entry.js';
import type { PoolStrategy } from './strategy.js';
import { nameOfStrategy, type PoolStrategyChoice } from './strategy-choice.js';
import { createStrategy } from './strategy-registry.js';

/** A pool's available entries, and its dealings with a strategy that it does not trust. */
export class Selector<Value> {
  readonly name: string;
  readonly #strategy: PoolStrategy<Value>;
  readonly #entries: ReadonlySet<Entry<Value>>;
  /** Lent to the strategy without a copy, which is what keeps a choice from costing time linear in the pool. */
  #available: Entry<Value>[] = [];
  #size = 0;

  constructor(choice: PoolStrategyChoice, entries: ReadonlySet<Entry<Value>>) {
    this.#strategy = createStrategy(choice);
    this.name = nameOfStrategy(choice);
    this.#entries = entries;
  }

  get any(): Entry<Value> | undefined {
    return this.#available[0];
  }

  /** Brings the entry's availability into line with its state and load. */
  update(entry: Entry<Value>): void {
    const isAvailable = entry.state === 'enabled' && entry.inUse < entry.maxMultiplex && !entry.isHeld;
    if (isAvailable === entry.slot >= 0) return;
    if (isAvailable) this.#add(entry);
    else this.#delete(entry);
    try {
      if (isAvailable) this.#strategy.onAvailable?.(entry);
      else this.#strategy.onUnavailable?.(entry);
    } catch (thrown) {
      this.#warn(thrown);
    }
  }

  /** The strategy's choice among one or more available entries. */
  select(key: unknown, request: StrategyRequest | undefined): Entry<Value> | undefined {
    let chosen: unknown;
    try {
      chosen = this.#strategy.select(this.#available, key, request as StrategyRequest);
    } catch (thrown) {
      const cause = toError(thrown);
      throw this.#failure(`threw: ${cause.message}`, { cause });
    } finally {
      if (this.#available.length !== this.#size) this.#rebuild();
    }
    if (chosen === undefined) return undefined;
    if (chosen instanceof Entry && chosen.owner === this.#entries) {
      if (chosen.slot >= 0) return chosen;
      // A strategy that remembers an entry cannot tell from it that it is being validated.
      if (chosen.isHeld) return undefined;
    }
    throw this.#failure(
      `returned ${describeValue(chosen)}. It must return an entry that it was offered, or undefined.`,
    );
  }

  /** Returns the time, if the strategy will want the duration of this use. */
  onAcquired(entry: Entry<Value>, key: unknown): number {
    try {
      this.#strategy.onAcquired?.(entry, key);
    } catch (thrown) {
      this.#warn(thrown);
    }
    return this.#strategy.onReleased ? performance.now() : 0;
  }

  onReleased({ entry, acquiredAt }: Lease<Value>, outcome: Partial<PoolOutcome> | undefined): void {
    try {
      this.#strategy.onReleased?.(entry, {
        duration: outcome?.duration ?? performance.now() - acquiredAt,
        failed: outcome?.failed ?? false,
        status: outcome?.status,
        error: outcome?.error,
      });
    } catch (thrown) {
      this.#warn(thrown);
    }
  }

  onRemoved(entry: Entry<Value>): void {
    try {
      this.#strategy.onRemoved?.(entry);
    } catch (thrown) {
      this.#warn(thrown);
    }
  }

  #add(entry: Entry<Value>): void {
    entry.slot = this.#size++;
    this.#available.push(entry);
  }

  #delete(entry: Entry<Value>): void {
    if (this.#available[entry.slot] !== entry) this.#rebuild();
    const last = this.#available.pop() as Entry<Value>;
    if (last !== entry) {
      last.slot = entry.slot;
      this.#available[last.slot] = last;
    }
    entry.slot = -1;
    this.#size--;
  }

  /** For a strategy in plain JavaScript that has sorted the array, or shifted an entry off it. */
  #rebuild(): void {
    this.#available = [...this.#entries].filter((entry) => entry.slot >= 0);
    for (const [slot, entry] of this.#available.entries()) entry.slot = slot;
  }

  #failure(what: string, options?: ErrorOptions): PierheadError {
    return new PierheadError('ERR_POOL_STRATEGY', `The pool strategy ${quote(this.name)} ${what}`, options);
  }

  #warn(thrown: unknown): void {
    warnOf(`A hook of the pool strategy ${quote(this.name)}`, thrown);
  }
}
