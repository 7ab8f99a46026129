import { quote } from '../base/errors.js';
import { checkOptions } from '../base/options.js';
import type { ProjectStrategyOption } from '../constants/project-spec.js';
import { optionRule } from '../constants/value-shape.js';

/** Checks the options of a strategy against its spec, and fills in the defaults. */
export function resolveOptions(strategy: string, specs: readonly ProjectStrategyOption[], given: object): object {
  // Without a prototype, so that an option named like `toString` is not found on every object.
  const options: Record<string, unknown> = Object.assign(Object.create(null), given);
  const rules = specs.map((spec) => [spec.name, { ...optionRule(spec), required: spec.default === undefined }]);
  checkOptions(`the pool strategy ${quote(strategy)}`, options, Object.fromEntries(rules));
  return Object.fromEntries(specs.map((spec) => [spec.name, options[spec.name] ?? structuredClone(spec.default)]));
}
