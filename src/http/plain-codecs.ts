// The types of header that hold one value and are not structured fields.

import { is, type Rule } from '../base/options.js';
import { splitOutsideQuotes, unquote } from './field-values.js';
import { formatHttpDate, parseHttpDate } from './http-date.js';

export type Lines = readonly [string, ...string[]];

/** Turns the lines of a field into a value, and back. */
export interface Codec<Read, Written = Read> {
  readonly rule: Rule;
  /** Throws or returns `undefined` for a malformed value. */
  parse(lines: Lines): Read | undefined;
  /** `undefined` for a value that is sent as no field at all. */
  serialize(value: Written): string | undefined;
}

/** For a sensitive header, since messages end up in logs. */
export const hidingValue = (rule: Rule): Rule => ({ ...rule, describe: () => 'the given one' });

export interface PlainValues {
  string: string;
  enum: string;
  boolean: boolean;
  integer: number;
  number: number;
  date: Date;
}

const BOOLEANS = new Map([
  ['true', true],
  ['?1', true],
  ['false', false],
  ['?0', false],
]);

/** Lines that differ leave the value in doubt. */
const agreed = (lines: Lines): string | undefined => (lines.every((line) => line === lines[0]) ? lines[0] : undefined);

function numberCodec(rule: Rule, syntax: RegExp): Codec<number> {
  return {
    rule,
    parse(lines) {
      const text = agreed(lines) ?? '';
      return syntax.test(text) && rule.test(Number(text)) ? Number(text) : undefined;
    },
    serialize: String,
  };
}

export const PLAIN_CODECS: { readonly [Type in keyof PlainValues]: Codec<PlainValues[Type]> } = {
  string: { rule: is.string, parse: ([first]) => first, serialize: (value) => value },
  enum: { rule: is.string, parse: agreed, serialize: (value) => value },
  boolean: { rule: is.boolean, parse: (lines) => BOOLEANS.get(agreed(lines)?.toLowerCase() ?? ''), serialize: String },
  integer: numberCodec(is.rule('a whole number', Number.isSafeInteger), /^-?\d+$/),
  number: numberCodec(is.rule('a finite number', Number.isFinite), /^-?\d+(?:\.\d+)?(?:e[+-]?\d+)?$/i),
  date: {
    rule: is.rule('a Date', (value) => value instanceof Date),
    parse([first]) {
      const time = parseDateValue(first);
      return time === undefined ? undefined : new Date(time);
    },
    serialize: formatHttpDate,
  },
};

/** Old browsers append "; length=123" to If-Modified-Since. */
export function parseDateValue(value: string): number | undefined {
  return parseHttpDate(unquote(splitOutsideQuotes(value, ';')[0] ?? ''));
}
