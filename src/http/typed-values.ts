import type { BuiltInHeaderTypes, HeaderType } from '../../generated/header-table.js';
import { PierheadError, toError } from '../base/errors.js';
import { checkValue, is } from '../base/options.js';
import { headerFacts } from '../constants/facts.js';
import type { MemberValue, ProjectHeaderTypes } from '../constants/project-types.js';
import { asListMember, parseList } from './field-values.js';
import { HEADER_SHAPES } from './header-shapes.js';
import { type Codec, hidingValue, PLAIN_CODECS, type PlainValues } from './plain-codecs.js';
import * as parser from './structured-fields/parser.js';
import * as serializer from './structured-fields/serializer.js';
import type * as structured from './structured-fields/values.js';

interface ReadValues extends PlainValues {
  list: string[];
  'sf-item': structured.StructuredItem;
  'sf-list': structured.StructuredMember[];
  'sf-dictionary': Map<string, structured.StructuredMember>;
}

interface WrittenValues extends PlainValues {
  list: readonly string[];
  'sf-item': structured.ItemInit;
  'sf-list': readonly structured.MemberInit[];
  'sf-dictionary': structured.DictionaryInit;
}

type HeaderTypes = Omit<BuiltInHeaderTypes, keyof ProjectHeaderTypes> & ProjectHeaderTypes;
type TypeOfKey<Key> = Key extends keyof HeaderTypes ? HeaderTypes[Key] : 'string';
type TypeOfHeader<Name extends string> = string extends Name
  ? HeaderTypes[keyof HeaderTypes]
  : TypeOfKey<Lowercase<`${MemberValue<Name> & string}`>>;

type ReadValue<Type> = Type extends { read: infer Value } ? Value : ReadValues[Type & HeaderType];
type WrittenValue<Type> = Type extends { written: infer Value } ? Value : WrittenValues[Type & HeaderType];

/** What `getTyped` returns for the header `Name`. */
export type TypedValue<Name extends string> = ReadValue<TypeOfHeader<Name>>;

/** What `putTyped` takes for the header `Name`. */
export type TypedValueInit<Name extends string> = WrittenValue<TypeOfHeader<Name>>;

const CODECS: { readonly [Type in HeaderType]: Codec<ReadValues[Type], WrittenValues[Type]> } = {
  ...PLAIN_CODECS,
  list: {
    rule: is.arrayOf(is.string),
    parse: (lines) => lines.flatMap((line) => parseList(line, true)),
    serialize: (members) => members.map(asListMember).join(', '),
  },
  // RFC 9651 sections 4.1 and 4.2: lines are joined before parsing, and an empty List or Dictionary is not sent.
  'sf-item': {
    rule: is.rule('one item', (value) => value !== null && !Array.isArray(value)),
    parse: (lines) => parser.parseItem(lines.join(', ')),
    serialize: serializer.serializeItem,
  },
  'sf-list': {
    rule: is.rule('an array', Array.isArray),
    parse: (lines) => parser.parseList(lines.join(', ')),
    serialize: (members) => serializer.serializeList(members) || undefined,
  },
  'sf-dictionary': {
    rule: is.object,
    parse: (lines) => parser.parseDictionary(lines.join(', ')),
    serialize: (members) => serializer.serializeDictionary(members) || undefined,
  },
};

const codecOf = (name: string): Codec<unknown> => CODECS[headerFacts(name)?.type ?? 'string'];

/** A field that is malformed or does not fit its shape counts as absent (RFC 9651 sections 2 and 4.2). */
export function parseTyped(name: string, lines: string[]): unknown {
  // RFC 9110 section 5.3.
  const joined = lines.length > 1 && headerFacts(name)?.list ? [lines.join(', ')] : lines;
  const value = parseWith(codecOf(name), joined);
  const shape = HEADER_SHAPES.current?.get(name.toLowerCase());
  return shape && value !== undefined ? shape.read(value) : value;
}

export function serializeTyped(name: string, value: unknown): string | undefined {
  const shape = HEADER_SHAPES.current?.get(name.toLowerCase());
  return serializeWith(codecOf(name), name, shape && value !== undefined ? shape.write(value, '') : value);
}

export function parseWith(codec: Codec<unknown>, lines: readonly string[]): unknown {
  if (lines.length === 0) return undefined;
  try {
    return codec.parse(lines as [string, ...string[]]);
  } catch {
    return undefined;
  }
}

export function serializeWith(codec: Codec<unknown>, name: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const isSensitive = headerFacts(name)?.sensitive;
  checkValue(`The value of ${name}`, value, isSensitive ? hidingValue(codec.rule) : codec.rule);
  try {
    return codec.serialize(value);
  } catch (cause) {
    // The cause shows the value, and messages end up in logs.
    if (isSensitive) throw new PierheadError('ERR_INVALID_FIELD', `Invalid value for ${name}`);
    throw new PierheadError('ERR_INVALID_FIELD', `Invalid value for ${name}: ${toError(cause).message}`, { cause });
  }
}
