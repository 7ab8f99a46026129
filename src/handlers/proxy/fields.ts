import { FORWARDING_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { fieldFacts } from '../../constants/facts.js';
import { isInGroup } from '../../constants/known-headers.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import { isFieldText, isToken, parseDigits, trimWhitespace } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';
import { Forwarding } from './forwarding.js';

/** CGI and frameworks like it read `_` as `-`. */
export const isForwarding = (lowerCaseName: string): boolean =>
  isInGroup(FORWARDING_HEADERS, lowerCaseName.includes('_') ? lowerCaseName.replaceAll('_', '-') : lowerCaseName);

/** The names in Connection. `undefined` for the usual values, which name no field that would be passed on. */
function connectionOptionsOf(head: HttpFields): ReadonlySet<string> | undefined {
  const values = head.getAll(HttpHeader.CONNECTION);
  if (values.every((value) => value === HttpHeaderValue.KEEP_ALIVE)) return undefined;
  return new Set(values.join().toLowerCase().split(',').map(trimWhitespace));
}

/**
 * Those of `fields` that are meant for the next hop too (RFC 9110 section 7.6.1), in their strict form.
 * @param received The fields before any handler changed them. A visitor's Connection cannot remove what a handler set.
 */
export function endToEnd(fields: HttpFields, head = fields, received = fields): HttpField[] {
  const connectionOptions = connectionOptionsOf(head);
  const receivedFields = connectionOptions && received !== fields ? new Set(received) : undefined;
  const forwarded: HttpField[] = [];
  for (const field of fields) {
    const facts = fieldFacts(field);
    if (facts?.hopByHop || facts?.header === HttpHeader.CONTENT_LENGTH) continue;
    if (connectionOptions?.has(field.lowerCaseName) && (receivedFields?.has(field) ?? true)) continue;
    if (field.name === facts?.header || isToken(field.name)) forwarded.push(toStrictField(field));
  }
  return forwarded;
}

/** The length that a parser went by: it may have been given twice, or overruled (RFC 9112 section 6.3). */
export function lengthOf(fields: HttpFields): number | undefined {
  if (fields.contains(HttpHeader.TRANSFER_ENCODING)) return undefined;
  const value = fields.get(HttpHeader.CONTENT_LENGTH);
  if (value === undefined) return undefined;
  return parseDigits(value) ?? parseDigits(trimWhitespace(value.split(',')[0] as string));
}

/** A Transfer-Encoding that a lenient parser has left on the content. The next hop would not be told of it. */
export function undecodedCodingOf(fields: HttpFields): string | undefined {
  if (!fields.contains(HttpHeader.TRANSFER_ENCODING)) return undefined;
  const codings = fields.getCSV(HttpHeader.TRANSFER_ENCODING).join(', ');
  return /^(?:identity(?:, |$))*(?:chunked(?:, |$))*$/i.test(codings) ? undefined : codings;
}

export function trailersOf(trailers: HttpFields | undefined, head: HttpFields): HttpFields | undefined {
  if (!trailers?.size) return undefined;
  const isAllowed = (field: HttpField): boolean =>
    !fieldFacts(field)?.forbiddenInTrailers && !isForwarding(field.lowerCaseName);
  return HttpFields.from(endToEnd(trailers, head).filter(isAllowed));
}

const isVisitorsToSet = ({ header, lowerCaseName }: HttpField): boolean =>
  header !== HttpHeader.HOST && header !== HttpHeader.EXPECT && !isForwarding(lowerCaseName);

/** The fields for the upstream, but for those of framing and upgrades. */
export function requestFieldsOf(request: ServerRequest, preserveHost: boolean): MutableHttpFields {
  const { headers } = request;
  const fields = HttpFields.build(endToEnd(headers, headers, request.unwrap().headers).filter(isVisitorsToSet));
  const forwarding = Forwarding.of(request);
  if (preserveHost) fields.add(HttpHeader.HOST, forwarding.host);
  // RFC 9113 section 8.2.3: HTTP/2 may split it, and HTTP/1.1 may not.
  const cookies = fields.getAll(HttpHeader.COOKIE);
  if (cookies.length > 1) fields.put(HttpHeader.COOKIE, cookies.join('; '));
  // gRPC insists on it.
  if (headers.contains(HttpHeader.TE, 'trailers')) {
    fields.add(HttpHeader.TE, 'trailers').add(HttpHeader.CONNECTION, HttpHeader.TE);
  }
  if (request.awaitsContinue) fields.add(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  for (const field of forwarding.fields) fields.add(field);
  return fields;
}

/** RFC 9110 section 5.5: a space replaces each control character, and the constructor trims the value. */
function toStrictField(field: HttpField): HttpField {
  const { name, value } = field;
  if (isFieldText(value) && trimWhitespace(value) === value) return field;
  return new HttpField(name, Array.from(value, (character) => (isFieldText(character) ? character : ' ')).join(''));
}
