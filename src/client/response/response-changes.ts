import { HttpHeader } from '../../../generated/http-header.js';
import { is, type Rules } from '../../base/options.js';
import { HttpFields, type HttpFieldsInit, type MutableHttpFields } from '../../http/http-fields.js';
import { FIELDS_RULE } from '../../http/meta-data.js';
import { BODY_RULE, type RequestBody, replacementType } from '../request/body-kinds.js';
import { describesBytes } from '../request/header-changes.js';
import type { RequestContent } from '../request/request-content.js';

/** What `ClientResponse.with` changes. */
export interface ClientResponseChanges {
  status?: number | undefined;
  reason?: string | undefined;
  /** They replace those of the same name. `undefined` as a value removes one. */
  headers?: HttpFieldsInit | undefined;
  /** As for a request; `null` for an empty one. It is handed to the reader as it is, with no further decoding. */
  body?: RequestBody | null | undefined;
  /** A body of JSON. */
  json?: unknown;
}

export const RESPONSE_CHANGE_RULES: Rules<ClientResponseChanges> = {
  status: is.integer(100, 999),
  reason: is.string,
  headers: FIELDS_RULE,
  body: BODY_RULE,
  json: is.rule('anything', () => true),
};

/**
 * The fields of a response whose body is replaced by `content`.
 * @param isCoded Whether the old body was read without decoding, so that bytes made from it still have its coding.
 */
export function fieldsForNewBody(
  fields: HttpFields,
  changes: ClientResponseChanges,
  content: RequestContent | undefined,
  isCoded: boolean,
): MutableHttpFields {
  const result = HttpFields.build(fields.list.filter((field) => !describesBytes(field)));
  const present = fields.get(HttpHeader.CONTENT_TYPE);
  const isText = content?.isText;
  if (!isCoded || isText || content === undefined) result.remove(HttpHeader.CONTENT_ENCODING);
  if (content === undefined) return result;
  // Text is encoded as UTF-8, whatever charset the old body had.
  const type = replacementType(changes, content, present);
  result.put(HttpHeader.CONTENT_TYPE, isText ? type?.replace(/charset=[^;]*/i, 'charset=UTF-8') : type);
  return result.put(HttpHeader.CONTENT_LENGTH, content.length);
}
