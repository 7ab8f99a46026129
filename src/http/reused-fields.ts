import { fieldFacts } from '../constants/facts.js';
import { type FieldValue, HttpField } from './http-field.js';

/** The longest value that is remembered. */
const MAX_LENGTH = 256;

/** By name as it was spelt. Only the two usual spellings of known headers get in, which bounds it. */
const lastFields = new Map<string, HttpField>();

/** A field that is checked and encoded once for as long as its header keeps getting the same value, as most do. */
export function reusedField(name: string, value: FieldValue): HttpField {
  const last = lastFields.get(name);
  const isRepeat = last !== undefined && last.value === value;
  if (isRepeat && last.encoded !== undefined) return last;
  const field = isRepeat ? HttpField.preEncoded(name, value) : new HttpField(name, value);
  const { info } = field;
  const isUsualName = info !== undefined && (name === info.header || name === info.lowerCaseName);
  if (isUsualName && field.value.length <= MAX_LENGTH && !fieldFacts(field)?.sensitive) lastFields.set(name, field);
  return field;
}
