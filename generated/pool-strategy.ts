// Generated from spec/pool-strategies.json by `npm run codegen`. Do not edit.

/** The built-in ways for a pool to choose an entry. */
export enum PoolStrategyName {
  /** Takes the oldest available entry, so that load gathers on a few and the rest can idle out. */
  FIRST = 'first',
  /** Takes any available entry, each with the same chance. */
  RANDOM = 'random',
  /** Takes the available entries in turn, each as often as its weight says. */
  ROUND_ROBIN = 'round-robin',
  /** Takes the entry that was released most recently. */
  LAST_RELEASED = 'last-released',
  /** Takes the same entry for the same key, while that entry is available. */
  AFFINITY = 'affinity',
  /** Takes the entry with the fewest uses in progress for its weight. */
  LEAST_LOADED = 'least-loaded',
  /** Draws two entries at random and takes the one whose moving average of use time is lower. */
  LOWEST_LATENCY = 'lowest-latency',
  /** Takes the same entry for the same key in every process. A change in the entries moves few keys. */
  CONSISTENT_HASH = 'consistent-hash'
}

/** The options of each built-in pool strategy, by its name. */
export interface BuiltInPoolStrategyOptions {
  /** Takes the oldest available entry, so that load gathers on a few and the rest can idle out. */
  'first': Record<string, never>;
  /** Takes any available entry, each with the same chance. */
  'random': Record<string, never>;
  /** Takes the available entries in turn, each as often as its weight says. */
  'round-robin': Record<string, never>;
  /** Takes the entry that was released most recently. */
  'last-released': Record<string, never>;
  /** Takes the same entry for the same key, while that entry is available. */
  'affinity': {
    /** How many keys are remembered. Those unused for longest are forgotten. Default 10000, at least 1. */
    maxKeys?: number;
  };
  /** Takes the entry with the fewest uses in progress for its weight. */
  'least-loaded': Record<string, never>;
  /** Draws two entries at random and takes the one whose moving average of use time is lower. */
  'lowest-latency': {
    /** The weight of the newest sample in the moving average. Default 0.3, at least 0.01, at most 1. */
    smoothing?: number;
    /** Milliseconds added to the duration of a failed use. Default 1000, at least 0. */
    failurePenalty?: number;
    /** Milliseconds in which the average of an unused entry halves, so that it is tried again. Default 10000, at least 1. */
    halfLife?: number;
  };
  /** Takes the same entry for the same key in every process. A change in the entries moves few keys. */
  'consistent-hash': Record<string, never>;
}
