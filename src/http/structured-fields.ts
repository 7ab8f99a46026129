import { randomUUID } from 'node:crypto';
import * as library from 'structured-headers';

/** A single value of RFC 9651. A number is an Integer or a Decimal, and bytes are a Byte Sequence. */
export type BareItem =
  number | string | boolean | Date | Uint8Array | { readonly token: string } | { readonly displayString: string };

/** An Item of RFC 9651. In a List or a Dictionary, `value` may also be the items of an Inner List. */
export interface StructuredItem<Value = BareItem> {
  readonly value: Value;
  readonly parameters: ReadonlyMap<string, BareItem>;
}

export type StructuredMember = StructuredItem<BareItem | StructuredItem[]>;

type Keyed<Value> = ReadonlyMap<string, Value> | Readonly<Record<string, Value>>;

/** An item without parameters can be given as its value. */
export type ItemInit<Value = BareItem> = Value | { readonly value: Value; readonly parameters?: Keyed<BareItem> };
export type MemberInit = ItemInit<BareItem | readonly ItemInit[]>;
export type DictionaryInit = Keyed<MemberInit>;

// The parsers throw for a malformed value, and the serialisers for one that RFC 9651 cannot express.

export const parseItem = (text: string): StructuredItem => fromItem(library.parseItem(hideDates(text)));
export const parseList = (text: string): StructuredMember[] => library.parseList(hideDates(text)).map(fromMember);
export const parseDictionary = (text: string): Map<string, StructuredMember> =>
  mapValues(library.parseDictionary(hideDates(text)), fromMember);

export const serializeItem = (item: ItemInit): string => library.serializeItem(toItem(item));
export const serializeList = (members: readonly MemberInit[]): string => library.serializeList(members.map(toMember));
export const serializeDictionary = (members: DictionaryInit): string =>
  library.serializeDictionary(mapValues(members, toMember));

/** Strings, which are skipped, and Dates. */
const STRING_OR_DATE = /%"[^"]*"?|"(?:[^"\\]|\\.?)*"?|(?<=^|[=(, \t])@(-?\d{1,15})(?=$|[;,) \t])/g;
/** Begins a Token that stands for a Date. It is no valid key, and no peer can guess it. */
let datePrefix: string | undefined;

/** The library refuses a Date anywhere but at the end of a field, so it is given Tokens in their place. */
function hideDates(text: string): string {
  if (!text.includes('@')) return text;
  datePrefix ??= `D${randomUUID()}:`;
  return text.replace(STRING_OR_DATE, (match, seconds?: string) => (seconds ? datePrefix + seconds : match));
}

function fromToken(token: string): BareItem {
  if (datePrefix === undefined || !token.startsWith(datePrefix)) return { token };
  return new Date(1000 * Number(token.slice(datePrefix.length)));
}

function mapValues<From, To>(entries: Keyed<From>, convert: (value: From) => To): Map<string, To> {
  const pairs: [string, From][] = entries instanceof Map ? [...entries] : Object.entries(entries);
  return new Map(pairs.map(([key, value]) => [key, convert(value)]));
}

function fromBareItem(value: library.BareItem): BareItem {
  if (value instanceof library.Token) return fromToken(value.toString());
  if (value instanceof library.DisplayString) return { displayString: value.toString() };
  return value instanceof ArrayBuffer ? new Uint8Array(value) : (value as BareItem);
}

function fromItem([value, parameters]: library.Item): StructuredItem {
  return { value: fromBareItem(value), parameters: mapValues(parameters, fromBareItem) };
}

function fromMember(member: library.Item | library.InnerList): StructuredMember {
  if (!library.isInnerList(member)) return fromItem(member);
  return { value: member[0].map(fromItem), parameters: mapValues(member[1], fromBareItem) };
}

function toBareItem(value: BareItem): library.BareItem {
  if (!Number.isFinite(typeof value === 'number' || value instanceof Date ? Number(value) : 0)) {
    throw new RangeError(`${value} is not finite`);
  }
  // The library would write 1.0001 as "1.".
  if (typeof value === 'number') return Number(value.toFixed(3));
  if (typeof value !== 'object') return value;
  if ('token' in value) return new library.Token(value.token);
  if (!('displayString' in value)) return value;
  // The library would escape these with one digit, which no parser reads.
  if ([...value.displayString].some((character) => character < '\x10')) {
    throw new RangeError('A Display String cannot have a character below U+0010, such as a tab or a line break');
  }
  return new library.DisplayString(value.displayString);
}

function splitParameters<Value>(init: ItemInit<Value>): [Value, library.Parameters] {
  if (typeof init !== 'object' || init === null || !('value' in init)) return [init as Value, new Map()];
  return [init.value, mapValues(init.parameters ?? {}, toBareItem)];
}

function toItem(init: ItemInit): library.Item {
  const [value, parameters] = splitParameters<BareItem>(init);
  return [toBareItem(value), parameters];
}

function toMember(init: MemberInit): library.Item | library.InnerList {
  const [value, parameters] = splitParameters<BareItem | readonly ItemInit[]>(init);
  return Array.isArray(value) ? [value.map(toItem), parameters] : [toBareItem(value as BareItem), parameters];
}
