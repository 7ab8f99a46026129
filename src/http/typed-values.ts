import type { BuiltInHeaderTypes, HeaderType } from '../../generated/header-table.js';
import { PierheadError, toError } from '../base/errors.js';
import { checkValue, is, type Rule } from '../base/options.js';
import { headerFacts } from '../constants/facts.js';
import type { MemberValue, ProjectHeaderTypes } from '../constants/project-types.js';
import { asListMember, parseList, splitOutsideQuotes, unquote } from './field-values.js';
import { formatHttpDate, parseHttpDate } from './http-date.js';
import * as structured from './structured-fields.js';

interface ReadValues {
  string: string;
  integer: number;
  date: Date;
  list: string[];
  'sf-item': structured.StructuredItem;
  'sf-list': structured.StructuredMember[];
  'sf-dictionary': Map<string, structured.StructuredMember>;
}

interface WrittenValues {
  string: string;
  integer: number;
  date: Date;
  list: readonly string[];
  'sf-item': structured.ItemInit;
  'sf-list': readonly structured.MemberInit[];
  'sf-dictionary': structured.DictionaryInit;
}

type HeaderTypes = Omit<BuiltInHeaderTypes, keyof ProjectHeaderTypes> & ProjectHeaderTypes;
type TypeOfKey<Key> = Key extends keyof HeaderTypes ? HeaderTypes[Key] & HeaderType : 'string';
type TypeOfHeader<Name extends string> = string extends Name
  ? HeaderType
  : TypeOfKey<Lowercase<`${MemberValue<Name> & string}`>>;

/** What `getTyped` returns for the header `Name`. */
export type TypedValue<Name extends string> = ReadValues[TypeOfHeader<Name>];

/** What `putTyped` takes for the header `Name`. */
export type TypedValueInit<Name extends string> = WrittenValues[TypeOfHeader<Name>];

interface Codec<Type extends HeaderType> {
  readonly rule: Rule;
  /** Throws or returns `undefined` for a malformed value. There is at least one line. */
  parse(lines: readonly [string, ...string[]]): ReadValues[Type] | undefined;
  /** `undefined` for a value that is sent as no field at all. */
  serialize(value: WrittenValues[Type]): string | undefined;
}

const CODECS: { readonly [Type in HeaderType]: Codec<Type> } = {
  string: { rule: is.string, parse: ([first]) => first, serialize: (value) => value },
  integer: {
    rule: is.rule('a whole number', Number.isSafeInteger),
    parse(lines) {
      const isValid = lines.every((line) => line === lines[0]) && /^-?\d+$/.test(lines[0]);
      return isValid && Number.isSafeInteger(Number(lines[0])) ? Number(lines[0]) : undefined;
    },
    serialize: String,
  },
  date: {
    rule: is.rule('a Date', (value) => value instanceof Date),
    parse([first]) {
      const time = parseDateValue(first);
      return time === undefined ? undefined : new Date(time);
    },
    serialize: formatHttpDate,
  },
  list: {
    rule: is.arrayOf(is.string),
    parse: (lines) => lines.flatMap((line) => parseList(line, true)),
    serialize: (members) => members.map(asListMember).join(', '),
  },
  // RFC 9651 sections 4.1 and 4.2: lines are joined before parsing, and an empty List or Dictionary is not sent.
  'sf-item': {
    rule: is.rule('one item', (value) => value !== null && !Array.isArray(value)),
    parse: (lines) => structured.parseItem(lines.join(', ')),
    serialize: structured.serializeItem,
  },
  'sf-list': {
    rule: is.rule('an array', Array.isArray),
    parse: (lines) => structured.parseList(lines.join(', ')),
    serialize: (members) => structured.serializeList(members) || undefined,
  },
  'sf-dictionary': {
    rule: is.object,
    parse: (lines) => structured.parseDictionary(lines.join(', ')),
    serialize: (members) => structured.serializeDictionary(members) || undefined,
  },
};

const codecOf = (name: string): Codec<HeaderType> => CODECS[headerFacts(name)?.type ?? 'string'];

/** Old browsers append "; length=123" to If-Modified-Since. */
export function parseDateValue(value: string): number | undefined {
  return parseHttpDate(unquote(splitOutsideQuotes(value, ';')[0] ?? ''));
}

/** A malformed field counts as absent, as RFC 9651 section 4.2 and RFC 9110 section 13.1 ask of theirs. */
export function parseTyped(name: string, lines: string[]): unknown {
  if (lines.length === 0) return undefined;
  try {
    // RFC 9110 section 5.3.
    const joined = headerFacts(name)?.list ? [lines.join(', ')] : lines;
    return codecOf(name).parse(joined as [string, ...string[]]);
  } catch {
    return undefined;
  }
}

export function serializeTyped(name: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const codec = codecOf(name);
  checkValue(`The value of ${name}`, value, codec.rule);
  try {
    return codec.serialize(value as WrittenValues[HeaderType]);
  } catch (cause) {
    throw new PierheadError('ERR_INVALID_FIELD', `Invalid value for ${name}: ${toError(cause).message}`, { cause });
  }
}
