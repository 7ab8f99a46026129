import { describeValue, InvalidArgumentError, quote } from './errors.js';

/** What one option accepts. */
export interface Rule {
  /** Completes the sentence "... must be". */
  readonly expected: string;
  readonly required?: boolean;
  test(value: unknown): boolean;
  /** For a refused list: names the item that is at fault. */
  describe?(value: unknown): string | undefined;
}

/** A rule for each option, so that an option without one fails the type check. */
export type Rules<Options> = { readonly [Name in keyof Options]-?: Rule };

const rule = (expected: string, test: (value: unknown) => boolean): Rule => ({ expected, test });

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

function arrayOf(item: Rule): Rule {
  const indexOfBad = (list: readonly unknown[]): number => list.findIndex((each) => !item.test(each));
  return {
    expected: `an array, each item ${item.expected}`,
    test: (value) => Array.isArray(value) && indexOfBad(value) < 0,
    describe(value) {
      if (!Array.isArray(value)) return undefined;
      const index = indexOfBad(value);
      return `an array with ${describeRefused(value[index], item)} at index ${index}`;
    },
  };
}

/** The rules that options are described with. */
export const is = {
  rule,
  boolean: rule('true or false', (value) => typeof value === 'boolean'),
  string: rule('a string', (value) => typeof value === 'string'),
  content: rule('a string or a Uint8Array', (value) => typeof value === 'string' || value instanceof Uint8Array),
  bytes: rule('a Uint8Array', (value) => value instanceof Uint8Array),
  function: rule('a function', (value) => typeof value === 'function'),
  object: rule('an object', (value) => isObject(value) && !Array.isArray(value)),
  duration: rule('a number of milliseconds, 0 or more', (value) => typeof value === 'number' && value >= 0),
  limit: rule(
    'a whole number above 0, or Infinity',
    (value) => value === Number.POSITIVE_INFINITY || (Number.isInteger(value) && (value as number) > 0),
  ),
  integer: (min: number, max = Number.MAX_SAFE_INTEGER): Rule =>
    rule(
      max === Number.MAX_SAFE_INTEGER ? `a whole number, ${min} or more` : `a whole number from ${min} to ${max}`,
      (value) => Number.isInteger(value) && (value as number) >= min && (value as number) <= max,
    ),
  oneOf: (...values: readonly unknown[]): Rule =>
    rule(`one of ${values.map(describeValue).join(', ')}`, (value) => values.includes(value)),
  arrayOf,
  either: (...rules: readonly Rule[]): Rule => ({
    expected: rules.map((each) => each.expected).join(' or '),
    test: (value) => rules.some((each) => each.test(value)),
    describe: (value) => rules.map((each) => each.describe?.(value)).find(Boolean),
  }),
  required: (inner: Rule): Rule => ({ ...inner, required: true }),
} as const;

/** Refuses unknown, mistyped and missing options. `undefined` stands for an option that was left out. */
export function checkOptions<Options extends object>(owner: string, options: Options, rules: Rules<Options>): void {
  const known: Readonly<Record<string, Rule>> = rules;
  checkOptionNames(owner, options, known);
  for (const name of Object.keys(known)) {
    const each = known[name] as Rule;
    const value = (options as Record<string, unknown>)[name];
    if ((value !== undefined || each.required) && !each.test(value))
      throw refusal(`The option ${name} of ${owner}`, value, each);
  }
}

/** The first half of `checkOptions`, for a caller on a hot path, who checks the values as it reads them. */
export function checkOptionNames(owner: string, options: object, known: object): void {
  if (!is.object.test(options)) {
    throw new InvalidArgumentError(`The options of ${owner} must be an object, not ${describeValue(options)}`);
  }
  for (const name in options) {
    if (!Object.hasOwn(known, name) && Object.hasOwn(options, name)) {
      throw new InvalidArgumentError(`${owner} has no option ${quote(name)}. ${suggest(name, Object.keys(known))}`);
    }
  }
}

/** Refuses one argument that breaks its rule. */
export function checkValue(subject: string, value: unknown, expectation: Rule): void {
  if (!expectation.test(value)) throw refusal(subject, value, expectation);
}

function refusal(subject: string, value: unknown, broken: Rule): Error {
  return new InvalidArgumentError(`${subject} must be ${broken.expected}, not ${describeRefused(value, broken)}`);
}

function describeRefused(value: unknown, broken: Rule): string {
  return broken.describe?.(value) ?? describeValue(value);
}

/** A sentence that points from a mistyped name to the nearest known one, or else to all of them. */
export function suggest(name: string, known: readonly string[]): string {
  const distanceTo = (candidate: string): number => editDistance(name.toLowerCase(), candidate.toLowerCase());
  const [nearest] = known.filter((each) => distanceTo(each) <= 2).sort((a, b) => distanceTo(a) - distanceTo(b));
  return nearest === undefined ? `Known: ${known.join(', ') || 'none'}.` : `Did you mean ${quote(nearest)}?`;
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column);
  for (let line = 0; line < from.length; line++) {
    const row = [line + 1];
    for (let column = 0; column < to.length; column++) {
      const replaced = (above[column] as number) + (from[line] === to[column] ? 0 : 1);
      row.push(Math.min(replaced, (above[column + 1] as number) + 1, (row[column] as number) + 1));
    }
    above = row;
  }
  return above[to.length] as number;
}
