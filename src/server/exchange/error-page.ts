import { RESPONSE_CONTENT_HEADERS, RESPONSE_POLICY_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { escapeHtml } from '../../base/html.js';
import { reasonPhrase } from '../../constants/facts.js';
import { isInGroup } from '../../constants/known-headers.js';
import type { ErrorDetails } from '../../http/error-details.js';
import { HttpError } from '../../http/errors.js';
import { mediaTypeOf } from '../../http/field-values.js';
import { HttpField } from '../../http/http-field.js';
import type { HttpFields } from '../../http/http-fields.js';
import { ValidationError } from '../../http/validation-error.js';
import type { ServerResponse } from '../response/response.js';

/** The 404 that answers a request which every handler declined. It is made once, since a stack trace is costly. */
export const NO_HANDLER = new HttpError(HttpStatus.NOT_FOUND);

const TEXT_TYPE = HttpField.preEncoded(HttpHeader.CONTENT_TYPE, 'text/plain; charset=utf-8');
const NO_SNIFFING = HttpField.preEncoded(HttpHeader.X_CONTENT_TYPE_OPTIONS, 'nosniff');
const NO_STORING = HttpField.preEncoded(HttpHeader.CACHE_CONTROL, 'no-store');

/** The type, and `nosniff`, keep a peer's text that a message quotes from being read as a page. */
export const ERROR_FIELDS: readonly HttpField[] = [TEXT_TYPE, NO_SNIFFING, NO_STORING];

export function statusOf(error: Error): number {
  return error instanceof HttpError ? error.status : HttpStatus.INTERNAL_SERVER_ERROR;
}

/** A client learns what it did wrong, and nothing of what went wrong in the server. */
export function detailsOf(error: Error): ErrorDetails {
  const status = statusOf(error);
  const reason = reasonPhrase(status) ?? 'Error';
  const isForClient = status < HttpStatus.INTERNAL_SERVER_ERROR || isRefusal(error);
  return { status, reason, message: isForClient && error.message !== reason ? error.message : undefined, cause: error };
}

export function errorText(error: Error): string {
  return asText(detailsOf(error));
}

/** Those of a response's `fields` that its error page keeps. A handler that crashed may have meant none but policy. */
export function fieldsForError(fields: HttpFields, error: Error): HttpField[] {
  if (!(error instanceof HttpError))
    return fields.list.filter((field) => isInGroup(RESPONSE_POLICY_HEADERS, field.lowerCaseName));
  const keepsRange = error.status === HttpStatus.RANGE_NOT_SATISFIABLE;
  return fields.list.filter(
    (field) =>
      !isInGroup(RESPONSE_CONTENT_HEADERS, field.lowerCaseName) ||
      (keepsRange && field.header === HttpHeader.CONTENT_RANGE),
  );
}

/** Sets the status and fields that every error page starts from. */
export function prepareErrorPage(response: ServerResponse, status: number, kept: readonly HttpField[]): void {
  response.status = status;
  response.reason = undefined;
  response.headers.clear().addAll(kept).put(NO_SNIFFING).put(NO_STORING);
}

/** The built-in page, in the first of text, HTML and JSON that the client accepts. */
export function writeErrorPage(details: ErrorDetails, response: ServerResponse, requestFields: HttpFields): void {
  const format = formatFor(requestFields);
  response.headers.put(format.type);
  response.end(format.write(details));
}

function formatFor(fields: HttpFields): Format {
  // Nothing outranks a first member that is exact and has no weight, which spares a browser's long list its parsing.
  const [first = '*'] = fields.get(HttpHeader.ACCEPT)?.split(',', 1) ?? [];
  const exact = first.includes('*') ? undefined : FORMATS.get(first);
  if (exact) return exact;
  const accepted = fields.getQualityCSV(HttpHeader.ACCEPT, (type) => (type.includes('*') ? 0 : 1));
  return accepted.map((type) => FORMATS.get(mediaTypeOf(type))).find(Boolean) ?? TEXT;
}

interface Format {
  readonly type: HttpField;
  write(details: ErrorDetails): string;
}

const formatOf = (type: string, write: Format['write']): Format => ({
  type: HttpField.preEncoded(HttpHeader.CONTENT_TYPE, type),
  write,
});

const TEXT: Format = { type: TEXT_TYPE, write: asText };
const FORMATS: ReadonlyMap<string, Format> = new Map([
  ['*/*', TEXT],
  ['text/*', TEXT],
  ['text/plain', TEXT],
  ['text/html', formatOf('text/html; charset=utf-8', asHtml)],
  ['application/*', formatOf('application/json', asJson)],
  ['application/json', formatOf('application/json', asJson)],
  ['application/problem+json', formatOf('application/problem+json', asJson)],
]);

function asText({ status, reason, message }: ErrorDetails): string {
  return message ? `${status} ${reason}\n${message}\n` : `${status} ${reason}\n`;
}

/** RFC 9457 section 3.1. */
function asJson({ status, reason, message, cause }: ErrorDetails): string {
  const errors = cause instanceof ValidationError ? cause.problems : undefined;
  return JSON.stringify({ status, title: reason, detail: message, errors });
}

function asHtml({ status, reason, message }: ErrorDetails): string {
  const title = escapeHtml(`${status} ${reason}`);
  const body = `<h1>${title}</h1>\n${message ? `<p>${escapeHtml(message)}</p>\n` : ''}`;
  return `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<title>${title}</title>\n${body}</html>\n`;
}

/** These are in the 500s, but they answer what a request asked for. */
function isRefusal(error: Error): boolean {
  const status = statusOf(error);
  return (
    (error instanceof HttpError && error.isExposed) ||
    status === HttpStatus.NOT_IMPLEMENTED ||
    status === HttpStatus.HTTP_VERSION_NOT_SUPPORTED
  );
}
