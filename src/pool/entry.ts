import type { Timeout } from '../base/timeout.js';

/** `reserved` has no value yet. `retiring` takes no new use, and is removed when its last one ends. */
export type PoolEntryState = 'reserved' | 'enabled' | 'retiring' | 'removed';

/** One place in a pool. Only the pool changes it. */
export interface PoolEntry<Value = unknown> {
  /** Rises with each entry that the pool makes. */
  readonly id: number;
  /** Set when the entry is enabled. */
  readonly value: Value;
  readonly state: PoolEntryState;
  /** The number of uses in progress. */
  readonly inUse: number;
  /** The number of uses ever begun. */
  readonly usageCount: number;
  /** The number of uses that it can take at once. */
  readonly maxMultiplex: number;
}

/** How a use went, for the strategies that learn from it. */
export interface PoolOutcome {
  /** In milliseconds. Unless it is given, the time from acquisition to release. */
  readonly duration: number;
  readonly failed: boolean;
}

/**
 * One use of an entry. It ends once, so a second `release()` cannot end somebody else's use.
 *
 * @example
 * using lease = pool.acquire();
 * lease?.value.query('SELECT 1');
 */
export interface PoolLease<Value> extends Disposable {
  readonly entry: PoolEntry<Value>;
  readonly value: Value;
  /** Ends the use. Returns false if it had ended already. */
  release(outcome?: Partial<PoolOutcome>): boolean;
}

export class Entry<Value> implements PoolEntry<Value> {
  readonly id: number;
  value = undefined as Value;
  state: PoolEntryState = 'reserved';
  inUse = 0;
  usageCount = 0;
  maxMultiplex = 1;
  /** Limits of its own, in place of the pool's. */
  maxUsageCount: number | undefined;
  maxDuration: number | undefined;
  enabledAt = 0;
  lifetime: Timeout | undefined;
  /** Keeps it from being chosen while it is validated. */
  isHeld = false;
  /** Its index among the available entries, or -1. */
  slot = -1;
  readonly owner: object;

  constructor(id: number, owner: object) {
    this.id = id;
    this.owner = owner;
  }
}

export interface Lessor<Value> {
  onReleased(lease: Lease<Value>, outcome: Partial<PoolOutcome> | undefined): void;
}

export class Lease<Value> implements PoolLease<Value> {
  readonly entry: Entry<Value>;
  readonly acquiredAt: number;
  #lessor: Lessor<Value> | undefined;

  constructor(entry: Entry<Value>, acquiredAt: number, lessor: Lessor<Value>) {
    this.entry = entry;
    this.acquiredAt = acquiredAt;
    this.#lessor = lessor;
  }

  get value(): Value {
    return this.entry.value;
  }

  release(outcome?: Partial<PoolOutcome>): boolean {
    const lessor = this.#lessor;
    if (lessor === undefined) return false;
    this.#lessor = undefined;
    lessor.onReleased(this, outcome);
    return true;
  }

  [Symbol.dispose](): void {
    this.release();
  }
}
