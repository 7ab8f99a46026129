import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import type { Leniency } from './leniency.js';

const CHUNKED = HttpHeaderValue.CHUNKED;
const IDENTITY = HttpHeaderValue.IDENTITY;

/** Whether a Transfer-Encoding with these codings leaves the content as it is. */
export function encodesNothing(codings: readonly string[]): boolean {
  return codings.every((coding) => coding === IDENTITY);
}

/** RFC 9112 section 6.3: a request has no other way to end its content, so chunked must come last. */
export function checkRequestCodings(codings: readonly string[], leniency: Leniency): void {
  if (codings.at(-1) !== CHUNKED) {
    if (encodesNothing(codings)) reportEmptyEncoding(leniency);
    throw new BadMessageError('Transfer-Encoding must end in chunked');
  }
  if (codings.length === 1) return;
  checkRepeats(codings, leniency);
  const other = codings.find((coding) => coding !== CHUNKED);
  if (other === undefined) return;
  const details = `the transfer coding ${quote(other)} is not supported`;
  leniency.tolerate(ComplianceViolation.UNSUPPORTED_TRANSFER_CODING, details, HttpStatus.NOT_IMPLEMENTED);
}

/** Whether a response is chunked. If it is not, it ends when the connection closes (RFC 9112 section 6.3). */
export function isChunkedResponse(codings: readonly string[], leniency: Leniency): boolean {
  checkRepeats(codings, leniency);
  if (codings.at(-1) === CHUNKED) return true;
  if (codings.includes(CHUNKED)) {
    leniency.tolerate(ComplianceViolation.CHUNKED_NOT_LAST, 'another transfer coding follows chunked');
  }
  return false;
}

export function reportEmptyEncoding(leniency: Leniency): void {
  leniency.tolerate(ComplianceViolation.EMPTY_TRANSFER_ENCODING, 'Transfer-Encoding is empty or only says identity');
}

function checkRepeats(codings: readonly string[], leniency: Leniency): void {
  if (codings.indexOf(CHUNKED) === codings.lastIndexOf(CHUNKED)) return;
  leniency.tolerate(ComplianceViolation.REPEATED_CHUNKED, 'Transfer-Encoding names chunked more than once');
}
