import type { Timeout } from '../base/timeout.js';

/** `reserved` has no value yet. `retiring` takes no new use, and is removed when its last one ends. */
export type PoolEntryState = 'reserved' | 'enabled' | 'retiring' | 'removed';

/** One place in a pool. Only the pool changes it. */
export interface PoolEntry<Value = unknown> {
  /** Rises with each entry that the pool makes. */
  readonly id: number;
  /** What it is known by in other processes: an endpoint's `id`, a value that is a string, or else its own `id`. */
  readonly name: string;
  /** Its share of the uses, relative to the others. 1 unless it is an endpoint. */
  readonly weight: number;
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
  /** Among upstreams, the status of the response, if one came. */
  readonly status?: number | undefined;
  /** Among upstreams, the error that ended the request, if one did. A cancelled request has one, and has not `failed`. */
  readonly error?: Error | undefined;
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

/** Whether an endpoint has failed a request. On a connection, `failed` may only mean that the caller gave up. */
export function isEndpointFailure({ failed, status, error }: PoolOutcome): boolean {
  return failed && (status ?? error) !== undefined;
}

export class Entry<Value> implements PoolEntry<Value> {
  readonly id: number;
  weight = 1;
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
  readonly #name: string | undefined;

  constructor(id: number, owner: object, name?: string) {
    this.id = id;
    this.owner = owner;
    this.#name = name;
  }

  get name(): string {
    return this.#name ?? (typeof this.value === 'string' ? this.value : `${this.id}`);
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
