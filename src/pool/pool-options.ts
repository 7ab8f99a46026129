import { is, type Rules } from '../base/options.js';
import { type PoolStrategyChoice, STRATEGY_RULE } from './strategy-choice.js';

/** How much an entry may be used. Given to a pool, they hold for each entry that has none of its own. */
export interface PoolEntryLimits {
  /** Uses at once. Default 1. */
  maxMultiplex?: number | undefined;
  /** Uses in all, after which the entry retires. No limit by default. */
  maxUsageCount?: number | undefined;
  /** Milliseconds from `enable` until the entry retires. No limit by default. */
  maxDuration?: number | undefined;
}

/** The limits and strategy of a `Pool`, and how it disposes of a value. */
export interface PoolOptions<Value> extends PoolEntryLimits {
  /** Counts reserved and retiring entries too. No limit by default. */
  maxEntries?: number | undefined;
  /** Default `last-released`. */
  strategy?: PoolStrategyChoice | undefined;
  /** Whether the entry that was released last is tried before the strategy is asked. Default false. */
  cache?: boolean | undefined;
  /** Gets each value that leaves. By default its `Symbol.asyncDispose`, `Symbol.dispose` or `close` is called. */
  dispose?: ((value: Value) => unknown) | undefined;
}

/** For `pool.acquire()`. */
export interface PoolAcquireOptions<Value> {
  /** Passed to the strategy; `affinity` gives the same entry for the same key. */
  key?: unknown;
  /** Makes the value of a new entry, if one is needed and the pool has room. */
  create?: (() => Value) | undefined;
}

export const LIMIT_RULES: Rules<PoolEntryLimits> = {
  maxMultiplex: is.either(is.limit, is.oneOf(0)),
  maxUsageCount: is.limit,
  maxDuration: is.duration,
};

export const POOL_RULES: Rules<PoolOptions<unknown>> = {
  ...LIMIT_RULES,
  maxMultiplex: is.limit,
  maxEntries: is.limit,
  strategy: STRATEGY_RULE,
  cache: is.boolean,
  dispose: is.function,
};

export function disposeOf(value: unknown): unknown {
  const resource = value as Partial<AsyncDisposable & Disposable & { close(): unknown }> | null | undefined;
  const dispose = resource?.[Symbol.asyncDispose] ?? resource?.[Symbol.dispose] ?? resource?.close;
  return typeof dispose === 'function' ? dispose.call(resource) : undefined;
}
