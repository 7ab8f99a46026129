import { quote } from '../base/errors.js';
import { is, type Rule } from '../base/options.js';

/** What a spec says about a value: that of a header, of a part of one, or of a strategy's option. */
export interface ValueShape {
  readonly type?: string;
  readonly minimum?: number;
  readonly maximum?: number;
  /** In the syntax of RE2. The whole text must match. */
  readonly pattern?: string;
  /** The texts that are accepted. */
  readonly values?: readonly string[];
  /** Whether a member or a parameter may be left out. */
  readonly optional?: boolean;
  /** The value of an `sf-item`. */
  readonly item?: ValueShape;
  /** Each value of a list or a map. */
  readonly items?: ValueShape;
  readonly members?: Readonly<Record<string, ValueShape>>;
  readonly parameters?: Readonly<Record<string, ValueShape>>;
}

/** The keys that narrow the `type` of a header. */
export const SHAPE_KEYS = ['values', 'minimum', 'maximum', 'pattern', 'item', 'items', 'members'] as const;

export const hasShape = (header: ValueShape): boolean => SHAPE_KEYS.some((key) => header[key] !== undefined);

export type PatternCompiler = (pattern: string) => (text: string) => boolean;

/** Whether `shape`, or any shape inside it, has a pattern. */
export function hasPattern({ pattern, item, items, members = {}, parameters = {} }: ValueShape): boolean {
  const parts = [item, items, ...Object.values(members), ...Object.values(parameters)];
  return pattern !== undefined || parts.some((part) => part !== undefined && hasPattern(part));
}

export function numberRule({ type, minimum, maximum }: ValueShape): Rule {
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

export function textRule({ values, pattern }: ValueShape, compilePattern?: PatternCompiler): Rule {
  if (values) return is.oneOf(...values);
  if (pattern === undefined) return is.string;
  const matches = compilePattern?.(pattern);
  return is.rule(`a string that matches ${quote(pattern)}`, (value) => typeof value === 'string' && !!matches?.(value));
}

function mapOf(item: Rule): Rule {
  const isPlain = (value: unknown): value is object =>
    is.object.test(value) && [null, Object.prototype].includes(Object.getPrototypeOf(value));
  const keyOfBad = (map: object): string | undefined => Object.entries(map).find(([, each]) => !item.test(each))?.[0];
  return {
    expected: `a plain object, each value ${item.expected}`,
    test: (value) => isPlain(value) && keyOfBad(value) === undefined,
    describe: (value) => (isPlain(value) ? `one with another value at ${quote(keyOfBad(value) ?? '')}` : undefined),
  };
}

/** What an option of a pool strategy accepts. */
export function optionRule(option: ValueShape): Rule {
  if (option.type === 'list') return is.arrayOf(optionRule(option.items ?? {}));
  if (option.type === 'map') return mapOf(optionRule(option.items ?? {}));
  if (option.type === 'boolean') return is.boolean;
  return option.type === 'number' || option.type === 'integer' ? numberRule(option) : textRule(option);
}
