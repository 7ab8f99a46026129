import type { BuiltInPoolStrategyOptions } from '../../../generated/pool-strategy.js';
import { POOL_STRATEGY_TABLE } from '../../../generated/pool-strategy-table.js';
import { quote } from '../../base/errors.js';
import { checkOptions, is, type Rule } from '../../base/options.js';
import type { PoolStrategy, PoolStrategyPlugin } from '../strategy.js';
import { Affinity } from './affinity.js';
import { LowestLatency, Random } from './by-chance.js';
import { First, LeastLoaded } from './by-rank.js';
import { LastReleased, RoundRobin } from './by-recency.js';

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
};

interface OptionSpec {
  readonly default: number;
  readonly minimum?: number;
  readonly maximum?: number;
}

function ruleOf({ minimum = Number.NEGATIVE_INFINITY, maximum = Number.POSITIVE_INFINITY }: OptionSpec): Rule {
  return is.rule(
    `a number from ${minimum} to ${maximum}`,
    (value) => typeof value === 'number' && value >= minimum && value <= maximum,
  );
}

/** Checks the options against the spec, and fills in its defaults. */
function toPlugin(name: Name): PoolStrategyPlugin<Name, Record<string, number | undefined>> {
  const specs = Object.entries<OptionSpec>(POOL_STRATEGY_TABLE[name].options);
  const rules = Object.fromEntries(specs.map(([option, spec]) => [option, ruleOf(spec)]));
  return {
    name,
    create(options) {
      checkOptions(`the pool strategy ${quote(name)}`, options, rules);
      const complete = Object.fromEntries(specs.map(([option, spec]) => [option, options[option] ?? spec.default]));
      return new IMPLEMENTATIONS[name](complete as never);
    },
  };
}

export const BUILT_IN_STRATEGIES = (Object.keys(POOL_STRATEGY_TABLE) as Name[]).map(toPlugin);
