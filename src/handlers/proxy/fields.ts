import { isIPv6 } from 'node:net';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { quoteUnlessToken } from '../../http/field-values.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import { isFieldText } from '../../http/syntax.js';
import { lowerCaseTokens } from '../../http1/message-head.js';
import type { ServerRequest } from '../../server/request/request.js';

/** This proxy's name in Via. */
export const PSEUDONYM = 'pierhead';

/** An upstream believes these, and anybody can send them. CGI and its heirs read `_` as `-`. */
const CLAIMS = /^(?:forwarded$|x[-_]forwarded[-_]|x[-_]real[-_]ip$)/;

/** Those of `fields` that are meant for the next hop too (RFC 9110 section 7.6.1), in their strict form. */
export function endToEnd(fields: HttpFields, head = fields): HttpField[] {
  const nominated = head.getAll(HttpHeader.CONNECTION).flatMap(lowerCaseTokens);
  return fields.list
    .filter((field) => !field.info?.hopByHop && !nominated.includes(field.lowerCaseName))
    .filter((field) => field.header !== HttpHeader.CONTENT_LENGTH)
    .map((field) => (isFieldText(field.value) ? field : withoutControls(field)));
}

/** The length that a parser went by: it may have been given twice, or overruled (RFC 9112 section 6.3). */
export function lengthOf(fields: HttpFields): string | undefined {
  if (fields.contains(HttpHeader.TRANSFER_ENCODING)) return undefined;
  return fields.get(HttpHeader.CONTENT_LENGTH)?.split(',')[0];
}

export function trailersOf(trailers: HttpFields | undefined, head: HttpFields): HttpFields | undefined {
  if (!trailers?.size) return undefined;
  const isAllowed = (field: HttpField): boolean =>
    !field.info?.forbiddenInTrailers && !CLAIMS.test(field.lowerCaseName);
  return HttpFields.adopt(endToEnd(trailers, head).filter(isAllowed));
}

/** The fields for the upstream, but for those of framing and upgrades. */
export function requestFieldsOf(request: ServerRequest, preserveHost: boolean): MutableHttpFields {
  const { headers, scheme, version } = request;
  const isKept = ({ header, lowerCaseName }: HttpField): boolean =>
    header !== HttpHeader.HOST && header !== HttpHeader.EXPECT && !CLAIMS.test(lowerCaseName);
  const fields = HttpFields.build(endToEnd(headers).filter(isKept));
  const host = request.origin.slice(`${scheme}://`.length);
  if (preserveHost) fields.add(HttpHeader.HOST, host);
  // RFC 9113 section 8.2.3: HTTP/2 may split it, and HTTP/1.1 may not.
  const cookies = fields.getAll(HttpHeader.COOKIE);
  if (cookies.length > 1) fields.put(HttpHeader.COOKIE, cookies.join('; '));
  // gRPC insists on it.
  if (headers.contains(HttpHeader.TE, 'trailers')) {
    fields.add(HttpHeader.TE, 'trailers').add(HttpHeader.CONNECTION, HttpHeader.TE);
  }
  if (request.exchange.awaitsContinue) fields.add(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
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

/** RFC 9110 section 5.5 has a space stand for each. */
function withoutControls({ name, value }: HttpField): HttpField {
  return new HttpField(name, Array.from(value, (character) => (isFieldText(character) ? character : ' ')).join(''));
}
