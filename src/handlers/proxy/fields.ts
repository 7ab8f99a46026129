import { FORWARDING_HEADERS } from '../../../generated/header-group-table.js';
import { HEADER_TABLE } from '../../../generated/header-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { isInGroup } from '../../constants/known-headers.js';
import { endToEnd } from '../../http/end-to-end.js';
import type { HttpFields, MutableHttpFields } from '../../http/http-fields.js';
import type { FieldTest } from '../../http/lazy-fields.js';
import { parseDigits, trimWhitespace } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';
import { Forwarding } from './forwarding.js';

/** CGI and frameworks like it read `_` as `-`. */
const isInForwardingGroup = (lowerCaseName: string): boolean =>
  isInGroup(FORWARDING_HEADERS, lowerCaseName.replaceAll('_', '-'));

const BUILT_IN_IS_FORWARDING = new Map(
  HEADER_TABLE.map(({ lowerCaseName }) => [lowerCaseName, isInForwardingGroup(lowerCaseName)]),
);

export const isForwarding = (lowerCaseName: string): boolean =>
  BUILT_IN_IS_FORWARDING.get(lowerCaseName) ?? isInForwardingGroup(lowerCaseName);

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

const isAllowedInTrailers: FieldTest = (lowerCaseName, facts) =>
  !facts?.forbiddenInTrailers && !isForwarding(lowerCaseName);

export function trailersOf(trailers: HttpFields | undefined, head: HttpFields): HttpFields | undefined {
  return trailers?.size ? endToEnd(trailers, isAllowedInTrailers, head) : undefined;
}

const isVisitorsToSet: FieldTest = (lowerCaseName, facts) =>
  facts?.header !== HttpHeader.HOST && facts?.header !== HttpHeader.EXPECT && !isForwarding(lowerCaseName);

/** The fields for the upstream, but for those of framing and upgrades. */
export function requestFieldsOf(request: ServerRequest, preserveHost: boolean): MutableHttpFields {
  const { headers } = request;
  const fields = endToEnd(headers, isVisitorsToSet, headers, request.unwrap().headers);
  const forwarding = Forwarding.of(request);
  if (preserveHost) fields.add(HttpHeader.HOST, forwarding.host);
  // RFC 9113 section 8.2.3: HTTP/2 may split it, and HTTP/1.1 may not.
  // Counted in `headers`, since reading a value from `fields` would flatten their text.
  if (headers.getAll(HttpHeader.COOKIE).length > 1 && fields.contains(HttpHeader.COOKIE)) {
    fields.put(HttpHeader.COOKIE, fields.getAll(HttpHeader.COOKIE).join('; '));
  }
  // gRPC insists on it.
  if (headers.contains(HttpHeader.TE, 'trailers')) {
    fields.add(HttpHeader.TE, 'trailers').add(HttpHeader.CONNECTION, HttpHeader.TE);
  }
  if (request.awaitsContinue) fields.add(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  for (const field of forwarding.fields) fields.add(field);
  return fields;
}
