// RFC 9651 section 4.1. Each function throws for a value that it cannot express.

import { asBuffer } from '../../base/bytes.js';
import { describeValue } from '../../base/errors.js';
import { quoteString } from '../field-values.js';
import type { BareItem, DictionaryInit, FullItemInit, ItemInit, Keyed, MemberInit } from './values.js';

const MAX_INTEGER = 999_999_999_999_999;

export const isStructuredToken = (text: string): boolean => /^[A-Za-z*][\w!#$%&'*+.^`|~:/-]*$/.test(text);

export const isStructuredString = (text: string): boolean => /^[ -~]*$/.test(text);

export function serializeItem(init: ItemInit): string {
  const item = inFull<BareItem>(init);
  return serializeBareItem(item.value, item.isDecimal) + serializeParameters(item);
}

export function serializeList(members: readonly MemberInit[]): string {
  return Array.from(members, serializeMember).join(', ');
}

export function serializeDictionary(members: DictionaryInit): string {
  const texts = entriesOf<MemberInit>(members).map(([key, init]) => {
    const member = inFull<unknown>(init);
    return member.value === true ? key + serializeParameters(member) : `${key}=${serializeMember(init)}`;
  });
  return texts.join(', ');
}

/** To three digits after the point, with a tie going to the even digit (section 4.1.5). */
export function roundDecimal(value: number): number {
  // Moving the point in the text keeps 0.0025 a tie. Multiplying would not.
  const [digits, exponent] = Math.abs(value).toExponential().split('e');
  const thousandths = Number(`${digits}e${Number(exponent) + 3}`);
  const rounded = thousandths % 2 === 0.5 ? Math.floor(thousandths) : Math.round(thousandths);
  return (Math.sign(value) * rounded) / 1000;
}

function inFull<Value>(init: ItemInit<Value>): FullItemInit<Value> {
  return typeof init === 'object' && init !== null && 'value' in init ? init : { value: init as Value };
}

function entriesOf<Value>(keyed: Keyed<Value>): [string, Value][] {
  const entries: [string, Value][] = keyed instanceof Map ? [...keyed] : Object.entries(keyed);
  for (const [key] of entries) {
    if (typeof key !== 'string' || !/^[a-z*][a-z\d_.*-]*$/.test(key)) refuse(key, 'a key, which is in lower case');
  }
  return entries.filter(([, value]) => value !== undefined);
}

function serializeMember(init: MemberInit): string {
  const member = inFull<unknown>(init);
  if (!Array.isArray(member.value)) return serializeItem(init as ItemInit);
  return `(${Array.from(member.value, serializeItem).join(' ')})${serializeParameters(member)}`;
}

function serializeParameters({ parameters = {}, decimalParameters }: FullItemInit<unknown>): string {
  const texts = entriesOf<BareItem>(parameters).map(([key, value]) =>
    value === true ? `;${key}` : `;${key}=${serializeBareItem(value, decimalParameters?.has(key))}`,
  );
  return texts.join('');
}

function serializeBareItem(value: BareItem, isDecimal = false): string {
  if (typeof value === 'boolean') return value ? '?1' : '?0';
  if (typeof value === 'number') return serializeNumber(value, isDecimal);
  if (typeof value === 'string') {
    return isStructuredString(value) ? quoteString(value) : refuse(value, 'printable ASCII; use { displayString }');
  }
  if (value instanceof Uint8Array) return `:${asBuffer(value).toString('base64')}:`;
  if (value instanceof Date) return `@${serializeNumber(Math.floor(value.getTime() / 1000), false)}`;
  const { token, displayString } = (value ?? {}) as { token?: unknown; displayString?: unknown };
  if (typeof token === 'string') return isStructuredToken(token) ? token : refuse(token, 'a Token');
  return typeof displayString === 'string' ? serializeDisplayString(displayString) : refuse(value, 'an item');
}

function serializeNumber(value: number, isDecimal: boolean): string {
  if (!Number.isFinite(value)) refuse(value, 'finite');
  if (Number.isInteger(value) && !isDecimal) {
    return Math.abs(value) <= MAX_INTEGER ? String(value) : refuse(value, 'an Integer, which has at most 15 digits');
  }
  const rounded = roundDecimal(value);
  if (Math.abs(rounded) >= 1e12) refuse(value, 'a Decimal, which has at most 12 digits before the point');
  return Number.isInteger(rounded) ? `${rounded}.0` : String(rounded);
}

function serializeDisplayString(text: string): string {
  if (/\p{Cs}/u.test(text)) refuse(text, 'Unicode text: it has a lone surrogate');
  const bytes = Buffer.from(text).toString('latin1');
  return `%"${bytes.replace(/[^ !#$&-~]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)}"`;
}

function refuse(value: unknown, expected: string): never {
  throw new RangeError(`${describeValue(value)} is not ${expected}`);
}
