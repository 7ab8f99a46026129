import type { BuiltInPoolStrategyOptions } from '../../generated/pool-strategy.js';
import { quote } from '../base/errors.js';
import { checkOptions, checkValue, is, type Rule } from '../base/options.js';
import { Registry } from '../base/registry.js';
import { BUILT_IN_STRATEGIES } from './strategies/built-in.js';
import type { PoolStrategy, PoolStrategyPlugin } from './strategy.js';

type BuiltInName = keyof BuiltInPoolStrategyOptions;

declare const CHECKED: unique symbol;

/** A user's strategy with options that have passed the type check, from `PoolStrategyHandle.with`. */
export interface ConfiguredPoolStrategy {
  readonly name: string;
  readonly options: object;
  readonly [CHECKED]: true;
}

/** A strategy's name, a built-in one's name and options, or what a handle's `with` returns. */
export type PoolStrategyChoice =
  | BuiltInName
  | (string & Record<never, never>)
  | { [Name in BuiltInName]: { name: Name; options?: BuiltInPoolStrategyOptions[Name] } }[BuiltInName]
  | ConfiguredPoolStrategy;

/** The typed name and options of a registered strategy. */
export interface PoolStrategyHandle<Name extends string, Options> {
  readonly name: Name;
  with(options: Options): ConfiguredPoolStrategy;
}

export const STRATEGY_RULE: Rule = is.rule(
  "a strategy's name, or { name, options }",
  (value) => typeof value === 'string' || is.object.test(value),
);

const strategies = new Registry<PoolStrategyPlugin>('pool strategy', { create: is.function });

/**
 * Adds a way of choosing entries, which every pool and client can then name.
 *
 * @example
 * const sparing = registerPoolStrategy({
 *   name: 'sparing',
 *   create: ({ uses = 10 }: { uses?: number }) => ({
 *     select: (available) => available.find((entry) => entry.usageCount < uses),
 *   }),
 * });
 * new Pool({ strategy: sparing.with({ uses: 3 }) });
 */
export function registerPoolStrategy<
  const Name extends string,
  Options extends object = Record<string, never>,
  Value = unknown,
>(plugin: PoolStrategyPlugin<Name, Options, Value>): PoolStrategyHandle<Name, Options> {
  strategies.register(plugin as PoolStrategyPlugin);
  const { name } = plugin;
  return { name, with: (options) => ({ name, options }) as unknown as ConfiguredPoolStrategy };
}

/**
 * Undoes `registerPoolStrategy`, as a test may need to. Pools that already use the strategy keep it.
 * @returns Whether that name was registered.
 */
export function unregisterPoolStrategy(name: string): boolean {
  return strategies.unregister(name);
}

export function nameOfStrategy(choice: PoolStrategyChoice): string {
  return typeof choice === 'string' ? choice : choice.name;
}

export function createStrategy<Value>(choice: PoolStrategyChoice): PoolStrategy<Value> {
  const chosen: { name: string; options?: object } = typeof choice === 'string' ? { name: choice } : choice;
  checkOptions('a pool strategy', chosen, { name: is.required(is.string), options: is.object });
  const strategy = strategies.get(chosen.name).create(chosen.options ?? {});
  checkValue(`select of the pool strategy ${quote(chosen.name)}`, strategy?.select, is.function);
  return strategy as PoolStrategy<Value>;
}

for (const plugin of BUILT_IN_STRATEGIES) strategies.addBuiltIn(plugin);
