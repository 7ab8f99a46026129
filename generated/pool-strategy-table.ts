// Generated from spec/pool-strategies.json by `npm run codegen`. Do not edit.

/** The description and options of each built-in pool strategy, by its name. */
export const POOL_STRATEGY_TABLE = {
  'first': {
    description: 'Takes the oldest available entry, so that load gathers on a few and the rest can idle out.',
    options: {},
  },
  'random': {
    description: 'Takes any available entry, each with the same chance.',
    options: {},
  },
  'round-robin': {
    description: 'Takes the available entries in turn, each as often as its weight says.',
    options: {},
  },
  'last-released': {
    description: 'Takes the entry that was released most recently.',
    options: {},
  },
  'affinity': {
    description: 'Takes the same entry for the same key, while that entry is available.',
    options: {
      maxKeys: { type: 'number', default: 10000, minimum: 1 },
    },
  },
  'least-loaded': {
    description: 'Takes the entry with the fewest uses in progress for its weight.',
    options: {},
  },
  'lowest-latency': {
    description: 'Draws two entries at random and takes the one whose moving average of use time is lower.',
    options: {
      smoothing: { type: 'number', default: 0.3, minimum: 0.01, maximum: 1 },
      failurePenalty: { type: 'number', default: 1000, minimum: 0 },
      halfLife: { type: 'number', default: 10000, minimum: 1 },
    },
  },
  'consistent-hash': {
    description: 'Takes the same entry for the same key in every process. A change in the entries moves few keys.',
    options: {},
  },
} as const;
