import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { fieldFacts } from '../constants/facts.js';
import { HttpField } from './http-field.js';
import { HttpFields, type MutableHttpFields } from './http-fields.js';
import type { FieldTest } from './lazy-fields.js';
import { isFieldText, isToken, trimWhitespace } from './syntax.js';

const isKeepAlive = (value: string): boolean => value.toLowerCase() === HttpHeaderValue.KEEP_ALIVE;

/** @param received The fields before any handler changed them. A visitor's Connection cannot remove what a handler set. */
function withoutConnectionOptions(fields: HttpFields, head: HttpFields, received: HttpFields): HttpFields {
  const values = head.getAll(HttpHeader.CONNECTION);
  // The usual value names no field that would be passed on.
  if (values.every(isKeepAlive)) return fields;
  const options = new Set(values.join().toLowerCase().split(',').map(trimWhitespace));
  const named = new Set(received.list.filter(({ lowerCaseName }) => options.has(lowerCaseName)));
  return HttpFields.adopt(fields.list.filter((field) => !named.has(field)));
}

/** RFC 9110 section 5.5: a space replaces each control character, and the constructor trims the value. */
function toStrictField(field: HttpField): HttpField {
  const { name, value } = field;
  if (isFieldText(value) && trimWhitespace(value) === value) return field;
  return new HttpField(name, Array.from(value, (character) => (isFieldText(character) ? character : ' ')).join(''));
}

/**
 * Those of `fields` that are meant for the next hop too (RFC 9110 section 7.6.1) and that `isWanted`, in their strict
 * form and without Content-Length.
 * @param head Has the Connection field, if `fields` are trailers.
 */
export function endToEnd(
  fields: HttpFields,
  isWanted: FieldTest = () => true,
  head = fields,
  received = fields,
): MutableHttpFields {
  const passes: FieldTest = (lowerCaseName, facts) =>
    !facts?.hopByHop && facts?.header !== HttpHeader.CONTENT_LENGTH && isWanted(lowerCaseName, facts);
  const { lazy, items } = withoutConnectionOptions(fields, head, received);
  // Not an array literal: see pretenuring in docs/architecture.md.
  const forwarded = HttpFields.buildOn(items.slice(0, 0), lazy?.filter(passes));
  for (const field of items) {
    const facts = fieldFacts(field);
    if (passes(field.lowerCaseName, facts) && (field.name === facts?.header || isToken(field.name))) {
      forwarded.add(toStrictField(field));
    }
  }
  return forwarded;
}
