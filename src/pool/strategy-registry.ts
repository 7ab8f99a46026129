import { InvalidArgumentError, PierheadError, quote } from '../base/errors.js';
import { checkOptions, checkValue, is, suggest } from '../base/options.js';
import { Registry } from '../base/registry.js';
import type { ProjectStrategy } from '../constants/project-spec.js';
import type { ProjectPoolStrategies } from '../constants/project-types.js';
import { registeredSpecs } from '../constants/register-spec.js';
import type { Endpoint } from './endpoint.js';
import { BUILT_IN_STRATEGIES } from './strategies/built-in.js';
import type { PoolStrategy, PoolStrategyPlugin } from './strategy.js';
import type { ConfiguredPoolStrategy, DeclaredName, DeclaredOptions, PoolStrategyChoice } from './strategy-choice.js';
import { resolveOptions } from './strategy-options.js';

/** The typed name and options of a registered strategy. */
export interface PoolStrategyHandle<Name extends string, Options> {
  readonly name: Name;
  with(options: Options): ConfiguredPoolStrategy;
}

const strategies = new Registry<PoolStrategyPlugin>('pool strategy', { create: is.function });

/** The strategies in the registered specs, by name. */
function declaredStrategies(): Map<string, ProjectStrategy> {
  const declared = [...registeredSpecs()].flatMap((spec) => spec.strategies ?? []);
  return new Map(declared.map((strategy) => [strategy.name, strategy]));
}

function handleOf<Name extends string, Options>(name: Name): PoolStrategyHandle<Name, Options> {
  return { name, with: (options) => ({ name, options }) as unknown as ConfiguredPoolStrategy };
}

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
  Value = Endpoint,
>(plugin: PoolStrategyPlugin<Name, Options, Value>): PoolStrategyHandle<Name, Options> {
  strategies.register(plugin as PoolStrategyPlugin, declaredStrategies().has(plugin?.name));
  return handleOf(plugin.name);
}

/**
 * Implements some or all of the strategies that specs declare. Import the generated code first. Each function
 * makes the strategy of one pool, and gets validated options with the defaults filled in.
 *
 * @returns A handle for each strategy, by its name.
 * @example
 * const strategies = registerPoolStrategies({
 *   sparing: ({ uses }) => ({ select: (available) => available.find((entry) => entry.usageCount < uses) }),
 * });
 * new Pool({ strategy: strategies.sparing.with({ uses: 3 }) });
 */
export function registerPoolStrategies<Value = Endpoint>(
  implementations: {
    [Name in keyof ProjectPoolStrategies]?: (options: DeclaredOptions<Name, 'resolved'>) => PoolStrategy<Value>;
  },
): { readonly [Name in DeclaredName]: PoolStrategyHandle<Name, DeclaredOptions<Name, 'options'>> } {
  checkValue('The argument of registerPoolStrategies', implementations, is.object);
  const declared = [...declaredStrategies().keys()];
  const undos: (() => void)[] = [];
  try {
    for (const [name, create] of Object.entries<PoolStrategyPlugin['create'] | undefined>(implementations)) {
      if (!declared.includes(name)) {
        const hint = declared.length > 0 ? suggest(name, declared) : "Import the project's generated code first.";
        throw new InvalidArgumentError(`No spec declares a pool strategy named ${quote(name)}. ${hint}`);
      }
      // A project's name may have been built in since it was declared.
      if (create !== undefined) undos.push(strategies.register({ name, create }, true));
    }
  } catch (thrown) {
    for (const undo of undos) undo();
    throw thrown;
  }
  return Object.fromEntries(declared.map((name) => [name, handleOf(name)])) as never;
}

/**
 * Undoes the registration of one strategy, as a test may need to. Pools that already use the strategy keep it.
 * @returns Whether that name was registered.
 */
export function unregisterPoolStrategy(name: string): boolean {
  return strategies.unregister(name);
}

export function createStrategy<Value>(choice: PoolStrategyChoice): PoolStrategy<Value> {
  const chosen: { name: string; options?: object } = typeof choice === 'string' ? { name: choice } : choice;
  checkOptions('a pool strategy', chosen, { name: is.required(is.string), options: is.object });
  const { name, options = {} } = chosen;
  const declared = declaredStrategies().get(name);
  if (declared && !strategies.find(name)) {
    const message = `The pool strategy ${quote(name)} is declared in a spec but not implemented. Call registerPoolStrategies.`;
    throw new PierheadError('ERR_UNKNOWN_PLUGIN', message);
  }
  const plugin = strategies.get(name);
  const isDeclared = declared !== undefined && !BUILT_IN_STRATEGIES.includes(plugin);
  const strategy = plugin.create(isDeclared ? resolveOptions(name, declared.options ?? [], options) : options);
  checkValue(`select of the pool strategy ${quote(name)}`, strategy?.select, is.function);
  return strategy as PoolStrategy<Value>;
}

for (const plugin of BUILT_IN_STRATEGIES) strategies.addBuiltIn(plugin);
