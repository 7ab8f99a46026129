import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { HttpError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';

/** The type, and `nosniff`, keep a peer's text that a message quotes from being read as a page. */
export const ERROR_FIELDS: readonly HttpField[] = [
  HttpField.preEncoded(HttpHeader.CONTENT_TYPE, 'text/plain; charset=utf-8'),
  HttpField.preEncoded(HttpHeader.X_CONTENT_TYPE_OPTIONS, 'nosniff'),
  HttpField.preEncoded(HttpHeader.CACHE_CONTROL, 'no-store'),
];

export function statusOf(error: Error): number {
  return error instanceof HttpError ? error.status : HttpStatus.INTERNAL_SERVER_ERROR;
}

/** A client learns what it did wrong, and nothing of what went wrong in the server. */
export function errorText(error: Error): string {
  const status = statusOf(error);
  const reason = STATUS_TABLE.get(status)?.reason ?? 'Error';
  const isClientsFault = status < HttpStatus.INTERNAL_SERVER_ERROR || isRefusal(error);
  return isClientsFault && error.message !== reason
    ? `${status} ${reason}\n${error.message}\n`
    : `${status} ${reason}\n`;
}

/** These two are in the 500s, but they answer what a request asked for. */
function isRefusal(error: Error): boolean {
  const status = statusOf(error);
  return status === HttpStatus.NOT_IMPLEMENTED || status === HttpStatus.HTTP_VERSION_NOT_SUPPORTED;
}
