import { HttpHeader } from '../../../generated/http-header.js';
import type { HttpField } from '../../http/http-field.js';
import { HttpFields, type HttpFieldsInit, type MutableHttpFields } from '../../http/http-fields.js';

/** Beside every Content-* field. */
const BODY_FIELDS = [HttpHeader.EXPECT, HttpHeader.REPR_DIGEST, HttpHeader.TRAILER, HttpHeader.TRANSFER_ENCODING];

/** These are true of particular bytes, so they are wrong for any other body. */
const BYTE_FIELDS = [
  HttpHeader.CONTENT_LENGTH,
  HttpHeader.CONTENT_DIGEST,
  HttpHeader.CONTENT_MD5,
  HttpHeader.REPR_DIGEST,
  HttpHeader.TRANSFER_ENCODING,
];

export function describesBody(field: HttpField): boolean {
  return field.lowerCaseName.startsWith('content-') || BODY_FIELDS.some((name) => field.is(name));
}

export function describesBytes(field: HttpField): boolean {
  return BYTE_FIELDS.some((name) => field.is(name));
}

/** `fields`, with each name in `changes` replaced. In an object, the value `undefined` removes a name. */
export function withChanges(fields: readonly HttpField[], changes: HttpFieldsInit | undefined): MutableHttpFields {
  if (changes === undefined) return HttpFields.build(fields);
  const added = HttpFields.from(changes);
  const names = Symbol.iterator in changes ? added.names : Object.keys(changes);
  const replaced = new Set(names.map((name) => name.toLowerCase()));
  return HttpFields.build([...fields.filter(({ lowerCaseName }) => !replaced.has(lowerCaseName)), ...added]);
}
