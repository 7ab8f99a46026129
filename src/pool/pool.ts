import { PoolStrategyName } from '../../generated/pool-strategy.js';
import { ignorable, isPromiseLike } from '../base/callback.js';
import { type Dumpable, dumpTree } from '../base/dump.js';
import { InvalidStateError } from '../base/errors.js';
import { warnOf } from '../base/notify.js';
import { checkOptions, checkValue, is } from '../base/options.js';
import { monotonicNow, Timeout } from '../base/timeout.js';
import type { StrategyRequest } from './endpoint.js';
import { Entry, Lease, type Lessor, type PoolEntry, type PoolLease, type PoolOutcome } from './entry.js';
import {
  disposeOf,
  LIMIT_RULES,
  POOL_RULES,
  type PoolAcquireOptions,
  type PoolEntryLimits,
  type PoolOptions,
} from './pool-options.js';
import { Selector } from './selector.js';

/**
 * A pool of any kind of resource. It never waits: `acquire` returns a lease, or `undefined`.
 *
 * @example
 * const pool = new Pool<Worker>({ maxEntries: 4, dispose: (worker) => worker.terminate() });
 * const lease = pool.acquire({ create: () => new Worker(script) });
 * lease?.release();
 * await pool.close();
 */
export class Pool<Value> implements Dumpable, AsyncDisposable {
  readonly #entries = new Set<Entry<Value>>();
  readonly #selector: Selector<Value>;
  readonly #dispose: (value: Value) => unknown;
  readonly #disposals = new Set<Promise<unknown>>();
  readonly #lessor: Lessor<Value> = { onReleased: (lease, outcome) => this.endUse(lease, outcome) };
  readonly #hasCache: boolean;
  readonly #maxMultiplex: number;
  #maxEntries: number;
  #maxUsageCount: number;
  #maxDuration: number;
  #lastReleased: Entry<Value> | undefined;
  #lastId = 0;
  #reservedCount = 0;
  #inUseCount = 0;
  #closing: Promise<void> | undefined;
  #isClosed = false;

  constructor(options: PoolOptions<Value> = {}) {
    checkOptions('Pool', options, POOL_RULES);
    this.#selector = new Selector(options.strategy ?? PoolStrategyName.LAST_RELEASED, this.#entries);
    this.#dispose = options.dispose ?? disposeOf;
    this.#hasCache = options.cache ?? false;
    this.#maxMultiplex = options.maxMultiplex ?? 1;
    this.#maxEntries = options.maxEntries ?? Number.POSITIVE_INFINITY;
    this.#maxUsageCount = options.maxUsageCount ?? Number.POSITIVE_INFINITY;
    this.#maxDuration = options.maxDuration ?? 0;
  }

  /** The sum of the reserved, idle and in-use entries. */
  get size(): number {
    return this.#entries.size;
  }

  get reservedCount(): number {
    return this.#reservedCount;
  }

  get idleCount(): number {
    return this.size - this.#reservedCount - this.#inUseCount;
  }

  /** The entries with at least one use in progress. */
  get inUseCount(): number {
    return this.#inUseCount;
  }

  /** A snapshot, oldest first. */
  get entries(): PoolEntry<Value>[] {
    return [...this.#entries];
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Lowering it retires the surplus: idle entries first, then reserved ones, then those in use. */
  get maxEntries(): number {
    return this.#maxEntries;
  }

  set maxEntries(maxEntries: number) {
    checkValue('maxEntries', maxEntries, is.limit);
    this.#maxEntries = maxEntries;
    const staying = [...this.#entries].filter((entry) => entry.state !== 'retiring');
    const worth = (entry: Entry<Value>): number => (entry.state === 'reserved' ? 0.5 : entry.inUse);
    for (const entry of staying.sort((a, b) => worth(b) - worth(a)).slice(maxEntries)) this.retire(entry);
  }

  /** A change holds for the present entries too. */
  get maxUsageCount(): number {
    return this.#maxUsageCount;
  }

  set maxUsageCount(maxUsageCount: number) {
    checkValue('maxUsageCount', maxUsageCount, is.limit);
    this.#maxUsageCount = maxUsageCount;
    for (const entry of [...this.#entries]) this.#applyLimits(entry);
  }

  /** A change holds for the present entries too. */
  get maxDuration(): number {
    return this.#maxDuration;
  }

  set maxDuration(maxDuration: number) {
    checkValue('maxDuration', maxDuration, is.duration);
    this.#maxDuration = maxDuration;
    for (const entry of [...this.#entries]) this.#applyLimits(entry);
  }

  /** Holds a place while its value is made, unless the pool is full or closed. Follow with `enable` or `remove`. */
  reserve(): PoolEntry<Value> | undefined {
    return this.#isClosed || this.size >= this.#maxEntries ? undefined : this.addEntry();
  }

  /** Gives a reserved entry its value. If it was removed meanwhile, disposes of `value` and returns false. */
  enable(reserved: PoolEntry<Value>, value: Value, limits?: PoolEntryLimits): boolean {
    if (limits) checkOptions('Pool.enable', limits, LIMIT_RULES);
    const entry = this.#own(reserved);
    if (entry?.state === 'removed') {
      this.#disposeOf(value);
      return false;
    }
    if (entry?.state !== 'reserved')
      throw new InvalidStateError('Only an entry that this pool reserved can be enabled');
    this.#reservedCount--;
    entry.state = 'enabled';
    entry.value = value;
    entry.enabledAt = monotonicNow();
    entry.maxMultiplex = limits?.maxMultiplex ?? this.#maxMultiplex;
    entry.maxUsageCount = limits?.maxUsageCount;
    entry.maxDuration = limits?.maxDuration;
    entry.lifetime = new Timeout({ onTimeout: () => this.retire(entry) });
    entry.lifetime.schedule(entry.maxDuration ?? this.#maxDuration);
    this.#selector.update(entry);
    return true;
  }

  /** Changes the limits of one entry. Uses in progress go on. */
  limit(enabled: PoolEntry<Value>, limits: PoolEntryLimits): void {
    checkOptions('Pool.limit', limits, LIMIT_RULES);
    const entry = this.#own(enabled);
    if (entry?.state !== 'enabled') return;
    entry.maxMultiplex = limits.maxMultiplex ?? entry.maxMultiplex;
    entry.maxUsageCount = limits.maxUsageCount ?? entry.maxUsageCount;
    entry.maxDuration = limits.maxDuration ?? entry.maxDuration;
    this.#applyLimits(entry);
  }

  /** Begins a use, or returns `undefined` if no entry is available and none can be made. */
  acquire(options?: PoolAcquireOptions<Value>): PoolLease<Value> | undefined {
    const key = options?.key;
    const entry = this.choose(key) ?? (options?.create && this.#create(options.create)) ?? this.anyAvailable();
    return entry && this.beginUse(entry, key, this.#lessor);
  }

  /** Lets the entry's uses end, and then removes it. */
  retire(retiree: PoolEntry<Value>): void {
    const entry = this.#own(retiree);
    if (entry?.inUse === 0) {
      this.remove(entry);
    } else if (entry?.state === 'enabled') {
      entry.state = 'retiring';
      this.#selector.update(entry);
    }
  }

  /** Removes the entry now, in use or not, and disposes of its value. Returns false if the pool does not hold it. */
  remove(unwanted: PoolEntry<Value>): boolean {
    const entry = this.#own(unwanted);
    if (entry === undefined || entry.state === 'removed') return false;
    if (this.#detach(entry)) this.#disposeOf(entry.value);
    return true;
  }

  /** Removes every entry and waits for the values to be disposed of. Rejects if any disposal fails. */
  close(): Promise<void> {
    if (!this.#isClosed) this.#closing = ignorable(this.#close());
    return this.#closing ?? Promise.resolve();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  dump(): string {
    const counts = `reserved=${this.reservedCount} idle=${this.idleCount} inUse=${this.inUseCount}`;
    const label = `Pool ${this.#selector.name} ${counts} max=${this.#maxEntries}${this.#isClosed ? ' closed' : ''}`;
    return dumpTree(label, this.entries.map(describeEntry));
  }

  /** @internal Reserves a place whatever `maxEntries` says. */
  addEntry(): Entry<Value> {
    const entry = new Entry<Value>(++this.#lastId, this.#entries);
    this.#entries.add(entry);
    this.#reservedCount++;
    return entry;
  }

  /** @internal `undefined` if no entry is available, or if the strategy wants a new one. */
  choose(key: unknown, request?: StrategyRequest): Entry<Value> | undefined {
    while (this.#selector.any) {
      const cached = this.#lastReleased;
      const entry = cached && cached.slot >= 0 ? cached : this.#selector.select(key, request);
      if (entry === undefined || !this.#retireIfOld(entry)) return entry;
    }
    return undefined;
  }

  /** @internal */
  anyAvailable(): Entry<Value> | undefined {
    for (;;) {
      const entry = this.#selector.any;
      if (entry === undefined || !this.#retireIfOld(entry)) return entry;
    }
  }

  /** @internal Makes the entry unavailable, or available again, without a use. */
  hold(entry: Entry<Value>, isHeld: boolean): void {
    entry.isHeld = isHeld;
    this.#selector.update(entry);
  }

  /** @internal `lessor` is told of the release, and must call `endUse`. */
  beginUse(entry: Entry<Value>, key: unknown, lessor: Lessor<Value>): Lease<Value> {
    if (entry.inUse++ === 0) this.#inUseCount++;
    if (++entry.usageCount >= (entry.maxUsageCount ?? this.#maxUsageCount)) entry.state = 'retiring';
    this.#selector.update(entry);
    return new Lease(entry, this.#selector.onAcquired(entry, key), lessor);
  }

  /** @internal */
  endUse(lease: Lease<Value>, outcome: Partial<PoolOutcome> | undefined): void {
    const { entry } = lease;
    if (--entry.inUse === 0 && entry.state !== 'removed') this.#inUseCount--;
    this.#selector.update(entry);
    this.#selector.onReleased(lease, outcome);
    if (this.#hasCache && entry.state === 'enabled') this.#lastReleased = entry;
    if (entry.inUse === 0 && entry.state === 'retiring') this.remove(entry);
  }

  #own(entry: PoolEntry<Value>): Entry<Value> | undefined {
    return entry instanceof Entry && entry.owner === this.#entries ? entry : undefined;
  }

  #create(create: () => Value): Entry<Value> | undefined {
    const entry = this.reserve() as Entry<Value> | undefined;
    if (entry === undefined) return undefined;
    try {
      return this.enable(entry, create()) ? entry : undefined;
    } catch (thrown) {
      this.remove(entry);
      throw thrown;
    }
  }

  #applyLimits(entry: Entry<Value>): void {
    if (entry.state !== 'enabled' || this.#retireIfOld(entry)) return;
    const maxDuration = entry.maxDuration ?? this.#maxDuration;
    entry.lifetime?.schedule(maxDuration && Math.max(1, entry.enabledAt + maxDuration - monotonicNow()));
    if (entry.usageCount >= (entry.maxUsageCount ?? this.#maxUsageCount)) this.retire(entry);
    else this.#selector.update(entry);
  }

  /** The entry's timeout does this too, but a busy process may not have got to it. */
  #retireIfOld(entry: Entry<Value>): boolean {
    const maxDuration = entry.maxDuration ?? this.#maxDuration;
    const isOld = maxDuration > 0 && monotonicNow() - entry.enabledAt > maxDuration;
    if (isOld) this.retire(entry);
    return isOld;
  }

  /** Returns whether the entry had a value. */
  #detach(entry: Entry<Value>): boolean {
    const wasReserved = entry.state === 'reserved';
    if (wasReserved) this.#reservedCount--;
    if (entry.inUse > 0) this.#inUseCount--;
    if (this.#lastReleased === entry) this.#lastReleased = undefined;
    entry.state = 'removed';
    entry.lifetime?.cancel();
    this.#selector.update(entry);
    this.#entries.delete(entry);
    if (!wasReserved) this.#selector.onRemoved(entry);
    return !wasReserved;
  }

  #disposeOf(value: Value): void {
    const warn = (thrown: unknown): void => warnOf('Disposing of a pooled value', thrown);
    try {
      const result = this.#dispose(value);
      if (!isPromiseLike(result)) return;
      const disposal: Promise<unknown> = Promise.resolve(result)
        .catch(warn)
        .finally(() => this.#disposals.delete(disposal));
      this.#disposals.add(disposal);
    } catch (thrown) {
      warn(thrown);
    }
  }

  async #close(): Promise<void> {
    this.#isClosed = true;
    const enabled = [...this.#entries].filter((entry) => this.#detach(entry));
    const results = await Promise.allSettled([
      ...enabled.map(async (entry) => this.#dispose(entry.value)),
      ...this.#disposals,
    ]);
    const failures = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
    if (failures.length > 0) throw new AggregateError(failures, 'Some pooled values could not be disposed of');
  }
}

/** A value shows only if it can dump itself: any other may hold a secret. */
export function describeEntry({ id, state, inUse, maxMultiplex, usageCount, value }: PoolEntry): string {
  if (state === 'reserved') return `#${id} reserved`;
  const dumpable = value as Partial<Dumpable> | null | undefined;
  const detail = typeof dumpable?.dump === 'function' ? ` ${dumpable.dump()}` : '';
  return `#${id} ${state} inUse=${inUse}/${maxMultiplex} used=${usageCount}${detail}`;
}
