import { RESPONSE_CONTENT_HEADERS, RESPONSE_POLICY_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';
import { isInGroup } from '../../constants/known-headers.js';
import { BadMessageError } from '../../http/errors.js';
import type { HttpField } from '../../http/http-field.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import { isFieldText } from '../../http/syntax.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerResponse } from '../../server/index.js';
import { endToEnd, lengthOf, undecodedCodingOf } from './fields.js';
import { toPublic } from './public-reference.js';
import type { UpgradeBridge } from './upgrade-bridge.js';

/** Several of one name all hold, so those of a handler here and those of the upstream go out side by side. */
const CUMULATIVE: readonly (string | undefined)[] = [
  HttpHeader.CACHE_CONTROL,
  HttpHeader.CONTENT_SECURITY_POLICY,
  HttpHeader.CONTENT_SECURITY_POLICY_REPORT_ONLY,
  HttpHeader.RATELIMIT,
  HttpHeader.RATELIMIT_POLICY,
  HttpHeader.VARY,
];

/** Throws for a response that cannot be passed on. */
export function checkResponseHead(incoming: ClientResponse, upgrade: UpgradeBridge | undefined): void {
  upgrade?.verify(incoming);
  const coding = undecodedCodingOf(incoming.headers);
  if (coding !== undefined) throw new BadMessageError(`The transfer coding ${quote(coding)} is not supported`);
}

/** Copies the status and the end-to-end fields, and makes the upstream's own URLs paths below `contextPath`. */
export function copyResponseHead(
  { status, reason, headers, tunnel }: ClientResponse,
  response: ServerResponse,
  upstream: Endpoint,
  contextPath: string,
): void {
  mergeFields(response.headers, endToEnd(headers));
  if (tunnel) return;
  response.status = status;
  if (reason !== '' && isFieldText(reason)) response.reason = reason;
  const length = lengthOf(headers);
  if (length !== undefined) response.headers.put(HttpHeader.CONTENT_LENGTH, length);
  for (const name of [HttpHeader.LOCATION, HttpHeader.CONTENT_LOCATION]) {
    const reference = headers.contains(name) ? response.headers.get(name) : undefined;
    if (reference !== undefined) response.headers.put(name, toPublic(reference, upstream, contextPath));
  }
}

/** Where a handler around the proxy has set the same field, its policy stands, and the upstream describes the content. */
function mergeFields(own: MutableHttpFields, incoming: readonly HttpField[]): void {
  if (own.size === 0) {
    own.addAll(incoming);
    return;
  }
  const present = new Set([...own].map(({ lowerCaseName }) => lowerCaseName));
  for (const field of incoming) {
    const name = field.lowerCaseName;
    const conflicts = present.has(name) && !CUMULATIVE.includes(field.header);
    if (conflicts && isInGroup(RESPONSE_POLICY_HEADERS, name)) continue;
    if (conflicts && (isInGroup(RESPONSE_CONTENT_HEADERS, name) || field.header === HttpHeader.LOCATION)) {
      present.delete(name);
      own.remove(name);
    }
    own.add(field);
  }
}
