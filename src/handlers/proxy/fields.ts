import { isIPv6 } from 'node:net';
import { FORWARDING_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { headerFacts, isHopByHopHeader } from '../../constants/facts.js';
import { isInGroup } from '../../constants/known-headers.js';
import { quoteUnlessToken } from '../../http/field-values.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import { isFieldText, isToken, parseDigits, trimWhitespace } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';

/** This proxy's name in Via. */
export const PSEUDONYM = 'pierhead';

/** CGI and frameworks like it read `_` as `-`. */
export const isForwarding = (lowerCaseName: string): boolean =>
  isInGroup(FORWARDING_HEADERS, lowerCaseName.replaceAll('_', '-'));

/**
 * Those of `fields` that are meant for the next hop too (RFC 9110 section 7.6.1), in their strict form.
 * @param received The fields before any handler changed them. A visitor's Connection cannot remove what a handler set.
 */
export function endToEnd(fields: HttpFields, head = fields, received = fields): HttpField[] {
  const connectionOptions = new Set(
    head.getAll(HttpHeader.CONNECTION).join().toLowerCase().split(',').map(trimWhitespace),
  );
  const receivedFields = received === fields ? undefined : new Set(received);
  const isForwarded = (field: HttpField): boolean =>
    field.header !== HttpHeader.CONTENT_LENGTH &&
    !(connectionOptions.has(field.lowerCaseName) && (receivedFields?.has(field) ?? true)) &&
    !isHopByHopHeader(field.lowerCaseName) &&
    isToken(field.name);
  return [...fields].filter(isForwarded).map(toStrictField);
}

/** The length that a parser went by: it may have been given twice, or overruled (RFC 9112 section 6.3). */
export function lengthOf(fields: HttpFields): number | undefined {
  if (fields.contains(HttpHeader.TRANSFER_ENCODING)) return undefined;
  return parseDigits(trimWhitespace(fields.get(HttpHeader.CONTENT_LENGTH)?.split(',')[0] ?? ''));
}

/** A Transfer-Encoding that a lenient parser has left on the content. The next hop would not be told of it. */
export function undecodedCodingOf(fields: HttpFields): string | undefined {
  const codings = fields.getCSV(HttpHeader.TRANSFER_ENCODING).join(', ');
  return /^(?:identity(?:, |$))*(?:chunked(?:, |$))*$/i.test(codings) ? undefined : codings;
}

export function trailersOf(trailers: HttpFields | undefined, head: HttpFields): HttpFields | undefined {
  if (!trailers?.size) return undefined;
  const isAllowed = (field: HttpField): boolean =>
    !headerFacts(field.lowerCaseName)?.forbiddenInTrailers && !isForwarding(field.lowerCaseName);
  return HttpFields.from(endToEnd(trailers, head).filter(isAllowed));
}

/** The fields for the upstream, but for those of framing and upgrades. */
export function requestFieldsOf(request: ServerRequest, preserveHost: boolean): MutableHttpFields {
  const { headers, scheme, version } = request;
  const isKept = ({ header, lowerCaseName }: HttpField): boolean =>
    header !== HttpHeader.HOST && header !== HttpHeader.EXPECT && !isForwarding(lowerCaseName);
  const fields = HttpFields.build(endToEnd(headers, headers, request.unwrap().headers).filter(isKept));
  const host = request.origin.slice(`${scheme}://`.length);
  if (preserveHost) fields.add(HttpHeader.HOST, host);
  // RFC 9113 section 8.2.3: HTTP/2 may split it, and HTTP/1.1 may not.
  const cookies = fields.getAll(HttpHeader.COOKIE);
  if (cookies.length > 1) fields.put(HttpHeader.COOKIE, cookies.join('; '));
  // gRPC insists on it.
  if (headers.contains(HttpHeader.TE, 'trailers')) {
    fields.add(HttpHeader.TE, 'trailers').add(HttpHeader.CONNECTION, HttpHeader.TE);
  }
  if (request.awaitsContinue) fields.add(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  addForwarded(fields, request.connection.remoteAddress, scheme, host);
  return fields.add(HttpHeader.VIA, `${version.slice('HTTP/'.length)} ${PSEUDONYM}`);
}

/** RFC 7239, and the older fields that most frameworks read. */
function addForwarded(fields: MutableHttpFields, address: string | undefined, scheme: string, host: string): void {
  const node = address !== undefined && isIPv6(address) ? `[${address}]` : (address ?? 'unknown');
  fields
    .add(HttpHeader.FORWARDED, `for=${quoteUnlessToken(node)};host=${quoteUnlessToken(host)};proto=${scheme}`)
    .add(HttpHeader.X_FORWARDED_FOR, address ?? 'unknown')
    .add(HttpHeader.X_FORWARDED_HOST, host)
    .add(HttpHeader.X_FORWARDED_PROTO, scheme);
}

/** RFC 9110 section 5.5: a space replaces each control character, and the constructor trims the value. */
function toStrictField(field: HttpField): HttpField {
  const { name, value } = field;
  if (isFieldText(value) && trimWhitespace(value) === value) return field;
  return new HttpField(name, Array.from(value, (character) => (isFieldText(character) ? character : ' ')).join(''));
}
