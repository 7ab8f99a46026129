import { CONTENT_BYTES_HEADERS, REQUEST_CONTENT_HEADERS } from '../../../generated/header-group-table.js';
import { isInGroup } from '../../constants/known-headers.js';
import type { HttpField } from '../../http/http-field.js';
import { HttpFields, type HttpFieldsInit, type MutableHttpFields } from '../../http/http-fields.js';

export function describesBody(field: HttpField): boolean {
  return isInGroup(REQUEST_CONTENT_HEADERS, field.lowerCaseName);
}

export function describesBytes(field: HttpField): boolean {
  return isInGroup(CONTENT_BYTES_HEADERS, field.lowerCaseName);
}

/** `fields`, with each name in `changes` replaced. In an object, the value `undefined` removes a name. */
export function withChanges(fields: readonly HttpField[], changes: HttpFieldsInit | undefined): MutableHttpFields {
  if (changes === undefined) return HttpFields.build(fields);
  const added = HttpFields.from(changes);
  const names = Symbol.iterator in changes ? added.names : Object.keys(changes);
  const replaced = new Set(names.map((name) => name.toLowerCase()));
  return HttpFields.build([...fields.filter(({ lowerCaseName }) => !replaced.has(lowerCaseName)), ...added]);
}
