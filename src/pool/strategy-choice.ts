import type { BuiltInPoolStrategyOptions } from '../../generated/pool-strategy.js';
import { is, type Rule } from '../base/options.js';
import type { ProjectPoolStrategies } from '../constants/project-types.js';

/** The name of a strategy in the project's spec. `never` without the project's generated types. */
export type DeclaredName = keyof ProjectPoolStrategies;

/** What a pool is given for a declared strategy (`options`), or what its implementation gets (`resolved`). */
export type DeclaredOptions<Name extends DeclaredName, Form extends 'options' | 'resolved'> =
  NonNullable<ProjectPoolStrategies[Name]> extends { [Key in Form]: infer Options } ? Options : never;

/** Any string, until a project declares strategies. Then a misspelt name fails the type check. */
type OtherName = [DeclaredName] extends [never] ? string & Record<never, never> : never;

/** The options of each built-in or declared strategy. */
type KnownOptions = Omit<BuiltInPoolStrategyOptions, DeclaredName> & {
  [Name in DeclaredName]: DeclaredOptions<Name, 'options'>;
};

type KnownName = keyof KnownOptions;

declare const CHECKED: unique symbol;

/** A user's strategy with options that have passed the type check, from `PoolStrategyHandle.with`. */
export interface ConfiguredPoolStrategy {
  readonly name: string;
  readonly options: object;
  readonly [CHECKED]: true;
}

/**
 * A strategy's name, the name and options of a built-in or declared one, or what a handle's `with` returns. Once a
 * project's generated types declare a strategy, a name must be built in or declared.
 */
export type PoolStrategyChoice =
  | KnownName
  | OtherName
  | { [Name in KnownName]: { name: Name; options?: KnownOptions[Name] } }[KnownName]
  | ConfiguredPoolStrategy;

export const STRATEGY_RULE: Rule = is.rule(
  "a strategy's name, or { name, options }",
  (value) => typeof value === 'string' || is.object.test(value),
);

export function nameOfStrategy(choice: PoolStrategyChoice): string {
  return typeof choice === 'string' ? choice : choice.name;
}
