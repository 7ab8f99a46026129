import type { StrategyRequest } from './endpoint.js';
import type { PoolEntry, PoolOutcome } from './entry.js';

/**
 * Chooses among the entries of one pool. Only `select` is needed; the hooks let a strategy keep an order of its own,
 * so that it need not search.
 */
export interface PoolStrategy<Value = unknown> {
  /**
   * Returns one of `available`, or `undefined` to ask for a new entry. A pool that cannot grow then takes any.
   * Throwing refuses this one use.
   * @param available The entries with spare capacity: never empty, in no set order, valid during this call only.
   * @param key What the caller gave to `acquire`, or the `poolKey` of a request.
   * @param request Given by a client and by upstreams. A pool of your own has none.
   */
  select(available: readonly PoolEntry<Value>[], key: unknown, request: StrategyRequest): PoolEntry<Value> | undefined;
  /** The entry has gained spare capacity. */
  onAvailable?(entry: PoolEntry<Value>): void;
  /** The entry is full, retiring, removed, or being validated. */
  onUnavailable?(entry: PoolEntry<Value>): void;
  /** A use has begun, whether `select` chose the entry or not. */
  onAcquired?(entry: PoolEntry<Value>, key: unknown): void;
  /** A use has ended. */
  onReleased?(entry: PoolEntry<Value>, outcome: PoolOutcome): void;
  /** The entry has left for good. */
  onRemoved?(entry: PoolEntry<Value>): void;
}

/** What `registerPoolStrategy` takes. */
export interface PoolStrategyPlugin<Name extends string = string, Options = object, Value = unknown> {
  readonly name: Name;
  /** Makes the strategy of one pool. Chosen by its bare name, it gets `{}`. Throw to refuse the options. */
  create(options: Options): PoolStrategy<Value>;
}
