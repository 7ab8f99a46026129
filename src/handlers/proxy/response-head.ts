import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';
import { endToEnd } from '../../http/end-to-end.js';
import { BadMessageError } from '../../http/errors.js';
import type { FieldTest } from '../../http/lazy-fields.js';
import { mergeRelayed } from '../../http/merge-relayed.js';
import { isFieldText } from '../../http/syntax.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerResponse } from '../../server/index.js';
import { lengthOf, undecodedCodingOf } from './fields.js';
import { toPublic } from './public-reference.js';
import type { UpgradeBridge } from './upgrade-bridge.js';

/** Alt-Svc names the upstream's ports, which a client would look for on this host. */
const isForClient: FieldTest = (_name, facts) => facts?.header !== HttpHeader.ALT_SVC;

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
  mergeRelayed(response.headers, endToEnd(headers, isForClient));
  // Of several, the first counts (RFC 9111 section 5.1).
  const [age, secondAge] = headers.getAll(HttpHeader.AGE);
  if (secondAge !== undefined && isFieldText(age as string)) response.headers.put(HttpHeader.AGE, age);
  if (tunnel) return;
  response.status = status;
  if (reason !== '' && isFieldText(reason)) response.reason = reason;
  const length = lengthOf(headers);
  if (length !== undefined) response.headers.put(HttpHeader.CONTENT_LENGTH, length);
  for (const name of [HttpHeader.LOCATION, HttpHeader.CONTENT_LOCATION]) {
    if (!headers.contains(name)) continue;
    const references = response.headers.getAll(name).map((each) => toPublic(each, upstream, contextPath));
    response.headers.put(name, references);
  }
}
