import { HttpStatus } from '../../generated/http-status.js';
import { quote } from '../base/errors.js';
import { BadMessageError, HttpError } from '../http/errors.js';

/** The codes by which `clientError` listeners choose their response. */
const CODES_BY_STATUS = new Map<number, string>([
  [HttpStatus.REQUEST_TIMEOUT, 'ERR_HTTP_REQUEST_TIMEOUT'],
  [HttpStatus.URI_TOO_LONG, 'HPE_HEADER_OVERFLOW'],
  [HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, 'HPE_HEADER_OVERFLOW'],
]);

export class UnknownMethodError extends BadMessageError {
  constructor(method: string) {
    super(`The method ${quote(method)} is not one of http.METHODS`);
  }
}

export function requestTimedOut(option: string, timeout: number): HttpError {
  return new HttpError(HttpStatus.REQUEST_TIMEOUT, `The request did not arrive within ${option} (${timeout} ms)`);
}

/** `cause` as a `clientError` listener expects it. */
export function toClientError(cause: HttpError): Error {
  const code = codeOf(cause);
  const message = code.startsWith('HPE_') ? `Parse Error: ${cause.message}` : 'Request timeout';
  return Object.assign(new Error(message, { cause }), { code, reason: cause.message });
}

function codeOf(error: HttpError): string {
  if (error instanceof UnknownMethodError) return 'HPE_INVALID_METHOD';
  if (error.code === 'ERR_EARLY_EOF') return 'HPE_INVALID_EOF_STATE';
  return CODES_BY_STATUS.get(error.status) ?? 'HPE_INVALID_REQUEST';
}
