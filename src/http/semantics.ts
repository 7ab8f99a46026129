import { HttpHeader } from '../../generated/http-header.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { PierheadError, quote } from '../base/errors.js';
import { fieldFacts } from '../constants/facts.js';
import type { HttpFields } from './http-fields.js';
import { parseDigits } from './syntax.js';

export function isInformational(status: number): boolean {
  return status < HttpStatus.OK;
}

/** RFC 9110 section 6.4.1. */
export function mayHaveBody(status: number): boolean {
  return STATUS_TABLE.get(status)?.mayHaveBody ?? !isInformational(status);
}

/** Whether a response carries what is written to it. A 205 is framed as usual, but empty (RFC 9110 section 15.3.6). */
export function sendsContent(method: string | undefined, status: number): boolean {
  return method !== HttpMethod.HEAD && status !== HttpStatus.RESET_CONTENT && mayHaveBody(status);
}

/** The Content-Length of a response that leaves its content out (RFC 9110 section 8.6). */
export function lengthOfOmitted(status: number, declared?: number, written?: number): number | undefined {
  if (status === HttpStatus.NO_CONTENT) return undefined;
  if (status === HttpStatus.RESET_CONTENT) return 0;
  return declared ?? (mayHaveBody(status) ? written : undefined);
}

/** Whether the bytes after this response's head belong to another protocol (RFC 9110 sections 7.8 and 9.3.6). */
export function opensTunnel(method: string | undefined, status: number): boolean {
  if (status === HttpStatus.SWITCHING_PROTOCOLS) return true;
  return method === HttpMethod.CONNECT && status >= HttpStatus.OK && status < HttpStatus.MULTIPLE_CHOICES;
}

/** Server-sent events (WHATWG HTML section 9.2). */
export function isEventStream(fields: HttpFields): boolean {
  return /^text\/event-stream\s*(?:[;,]|$)/i.test(fields.get(HttpHeader.CONTENT_TYPE) ?? '');
}

/** The Content-Length that outgoing fields announce. Throws unless it is one plain number. */
export function declaredLength(fields: HttpFields): number | undefined {
  let length: number | undefined;
  for (const value of fields.getAll(HttpHeader.CONTENT_LENGTH)) {
    const parsed = parseDigits(value);
    if (parsed === undefined || (length !== undefined && parsed !== length)) {
      const values = quote(fields.getAll(HttpHeader.CONTENT_LENGTH).join(', '));
      throw new PierheadError('ERR_INVALID_FIELD', `Content-Length must be one whole number, not ${values}`);
    }
    length = parsed;
  }
  return length;
}

/** Throws if outgoing content of `sent` bytes so far, or in all, contradicts the length that was announced. */
export function checkContentLength(declared: number | undefined, sent: number, last: boolean): void {
  if (declared === undefined || sent === declared || (sent < declared && !last)) return;
  throw new PierheadError(
    'ERR_CONTENT_LENGTH_MISMATCH',
    `Content-Length is ${declared}, but the content has ${last ? '' : 'at least '}${sent} bytes`,
  );
}

/** Throws for a field that is needed before the content (RFC 9110 section 6.5.1). */
export function checkTrailers(trailers: HttpFields): void {
  const forbidden = trailers.list.find((field) => fieldFacts(field)?.forbiddenInTrailers);
  if (forbidden)
    throw new PierheadError('ERR_INVALID_FIELD', `${forbidden.name} cannot be a trailer. Make it a header.`);
}
