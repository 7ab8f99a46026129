import { quote } from '../base/errors.js';
import { checkOptions, is, type Rule } from '../base/options.js';
import type { ProjectStrategyOption } from '../constants/project-spec.js';

function numberRule({ type, minimum, maximum }: ProjectStrategyOption): Rule {
  const from = minimum === undefined ? '' : maximum === undefined ? `, ${minimum} or more` : ` from ${minimum}`;
  const to = maximum === undefined ? '' : minimum === undefined ? `, ${maximum} or less` : ` to ${maximum}`;
  return is.rule(
    `${type === 'integer' ? 'a whole number' : 'a number'}${from}${to}`,
    (value) =>
      typeof value === 'number' &&
      (type !== 'integer' || Number.isInteger(value)) &&
      value >= (minimum ?? Number.NEGATIVE_INFINITY) &&
      value <= (maximum ?? Number.POSITIVE_INFINITY),
  );
}

function ruleOf(option: ProjectStrategyOption): Rule {
  if (option.type === 'boolean') return is.boolean;
  if (option.type === 'string') return option.values ? is.oneOf(...option.values) : is.string;
  return numberRule(option);
}

/** Checks the options of a strategy against its spec, and fills in the defaults. */
export function resolveOptions(strategy: string, specs: readonly ProjectStrategyOption[], given: object): object {
  // Without a prototype, so that an option named like `toString` is not found on every object.
  const options: Record<string, unknown> = Object.assign(Object.create(null), given);
  const rules = specs.map((spec) => [spec.name, { ...ruleOf(spec), required: spec.default === undefined }]);
  checkOptions(`the pool strategy ${quote(strategy)}`, options, Object.fromEntries(rules));
  return Object.fromEntries(specs.map((spec) => [spec.name, options[spec.name] ?? spec.default]));
}
