import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { BadMessageError } from '../../http/errors.js';
import { isFieldText } from '../../http/syntax.js';
import type { ServerResponse } from '../../server/index.js';
import { endToEnd, lengthOf, undecodedCodingOf } from './fields.js';
import type { HandshakeBridge } from './handshake-bridge.js';
import type { UpstreamResponse } from './proxy-client.js';
import type { Upstream } from './upstream.js';

/** Throws for a response that cannot be passed on. */
export function checkResponseHead(incoming: UpstreamResponse, handshake: HandshakeBridge | undefined): void {
  handshake?.verify(incoming);
  const coding = undecodedCodingOf(incoming.headers);
  if (coding !== undefined) throw new BadMessageError(`The transfer coding ${quote(coding)} is not supported`);
}

/** Copies the status and the end-to-end fields, and makes the upstream's own URLs paths below `contextPath`. */
export function copyResponseHead(
  { status, reason, headers, tunnel }: UpstreamResponse,
  response: ServerResponse,
  upstream: Upstream,
  contextPath: string,
): void {
  response.headers.addAll(endToEnd(headers));
  if (tunnel) return;
  response.status = status;
  if (reason !== '' && isFieldText(reason)) response.reason = reason;
  const length = lengthOf(headers);
  if (length !== undefined) response.headers.put(HttpHeader.CONTENT_LENGTH, length);
  for (const name of [HttpHeader.LOCATION, HttpHeader.CONTENT_LOCATION]) {
    const reference = headers.contains(name) ? response.headers.get(name) : undefined;
    if (reference !== undefined) response.headers.put(name, upstream.toPublic(reference, contextPath));
  }
}
