import type { BuiltInPoolStrategyOptions } from '../../../generated/pool-strategy.js';
import { POOL_STRATEGY_TABLE } from '../../../generated/pool-strategy-table.js';
import type { ProjectStrategyOption } from '../../constants/project-spec.js';
import type { PoolStrategy, PoolStrategyPlugin } from '../strategy.js';
import { resolveOptions } from '../strategy-options.js';
import { Affinity } from './affinity.js';
import { LowestLatency, Random } from './by-chance.js';
import { First, LeastLoaded } from './by-rank.js';
import { LastReleased } from './by-recency.js';
import { ConsistentHash } from './consistent-hash.js';
import { RoundRobin } from './round-robin.js';

type Name = keyof BuiltInPoolStrategyOptions;

/** A strategy in the spec that is missing here fails the type check. */
const IMPLEMENTATIONS: { [Each in Name]: new (options: Required<BuiltInPoolStrategyOptions[Each]>) => PoolStrategy } = {
  first: First,
  random: Random,
  'round-robin': RoundRobin,
  'last-released': LastReleased,
  affinity: Affinity,
  'least-loaded': LeastLoaded,
  'lowest-latency': LowestLatency,
  'consistent-hash': ConsistentHash,
};

function toPlugin(name: Name): PoolStrategyPlugin {
  const specs = Object.entries<Omit<ProjectStrategyOption, 'name' | 'type'>>(POOL_STRATEGY_TABLE[name].options).map(
    ([option, spec]): ProjectStrategyOption => ({ name: option, type: 'number', ...spec }),
  );
  return { name, create: (options) => new IMPLEMENTATIONS[name](resolveOptions(name, specs, options) as never) };
}

export const BUILT_IN_STRATEGIES = (Object.keys(POOL_STRATEGY_TABLE) as Name[]).map(toPlugin);
