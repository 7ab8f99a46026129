import type { BuiltInPoolStrategyOptions as GeneratedOptions } from '../../generated/pool-strategy.js';
import { is, type Rule } from '../base/options.js';
import type { ProjectPoolStrategies } from '../constants/project-types.js';

/** The name of a strategy in the project's spec. `never` without the project's generated types. */
export type DeclaredName = keyof ProjectPoolStrategies;

/** What a pool is given for a declared strategy (`options`), or what its implementation gets (`resolved`). */
export type DeclaredOptions<Name extends DeclaredName, Form extends 'options' | 'resolved'> =
  NonNullable<ProjectPoolStrategies[Name]> extends { [Key in Form]: infer Options } ? Options : never;

// The text of PoolStrategyChoice is released and cannot change, so the next two types shadow the names that it uses.
// Both mean what the originals mean until a project's generated types declare a strategy.

/** Lets any string through, or else only the declared names, so that a misspelt one fails the type check. */
type Record<Keys extends never, Value> = [DeclaredName] extends [never] ? { [Key in Keys]: Value } : DeclaredName;

type BuiltInPoolStrategyOptions = Omit<GeneratedOptions, DeclaredName> & {
  [Name in DeclaredName]: DeclaredOptions<Name, 'options'>;
};

type BuiltInName = keyof BuiltInPoolStrategyOptions;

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
  | BuiltInName
  | (string & Record<never, never>)
  | { [Name in BuiltInName]: { name: Name; options?: BuiltInPoolStrategyOptions[Name] } }[BuiltInName]
  | ConfiguredPoolStrategy;

export const STRATEGY_RULE: Rule = is.rule(
  "a strategy's name, or { name, options }",
  (value) => typeof value === 'string' || is.object.test(value),
);

export function nameOfStrategy(choice: PoolStrategyChoice): string {
  return typeof choice === 'string' ? choice : choice.name;
}
