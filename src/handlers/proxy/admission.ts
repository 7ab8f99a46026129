import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import { parseDigits } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';
import { undecodedCodingOf } from './fields.js';
import { PSEUDONYM } from './forwarding.js';
import { mayTunnel } from './upgrade-bridge.js';

/** No deployment has this many in a row, but a proxy that is its own upstream has any number. */
const MAX_PASSES = 10;

/** False for a request that is left to the next handler. Throws for one that cannot be passed on. */
export function admit(request: ServerRequest): boolean {
  if (forwardsLeftOf(request) === 0 || asksForUnsafeTunnel(request)) return false;
  refuseLoop(request);
  refuseTransferCoding(request);
  return true;
}

/** RFC 9110 section 7.6.2. At 0 the request is for this server, and so for the next handler. */
export function forwardsLeftOf({ method, headers }: ServerRequest): number | undefined {
  if (method !== HttpMethod.OPTIONS && method !== HttpMethod.TRACE) return undefined;
  return parseDigits(headers.get(HttpHeader.MAX_FORWARDS) ?? '');
}

function asksForUnsafeTunnel(request: ServerRequest): boolean {
  const protocol = request.connectProtocol;
  return protocol === undefined ? request.unwrap().method === HttpMethod.CONNECT : !mayTunnel(protocol);
}

/** RFC 9110 section 7.6.3. */
function refuseLoop({ headers }: ServerRequest): void {
  if (!headers.contains(HttpHeader.VIA)) return;
  if (headers.getAll(HttpHeader.VIA).join().split(PSEUDONYM).length <= MAX_PASSES) return;
  const message = `The request has passed ${MAX_PASSES} reverse proxies. Does an upstream lead back to this server?`;
  throw new HttpError(HttpStatus.LOOP_DETECTED, message);
}

/** RFC 9112 section 6.1. */
function refuseTransferCoding({ headers }: ServerRequest): void {
  const coding = undecodedCodingOf(headers);
  if (coding === undefined) return;
  throw new HttpError(HttpStatus.NOT_IMPLEMENTED, `The transfer coding ${quote(coding)} cannot be passed on`);
}
