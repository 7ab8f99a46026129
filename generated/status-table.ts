// Generated from spec/statuses.json by `npm run codegen`. Do not edit.

import { HttpStatus } from './http-status.js';

/** What is known about a status code. */
export interface StatusInfo {
  readonly status: HttpStatus;
  readonly reason: string;
  readonly statusClass: 'informational' | 'success' | 'redirection' | 'client-error' | 'server-error';
  /** False where the response ends with its head, whatever its fields say (RFC 9112 6.3). */
  readonly mayHaveBody: boolean;
  /** The method with which a client follows Location. Absent where it does not (RFC 9110 15.4). */
  readonly redirect?: 'same-method' | 'post-to-get' | 'get' | undefined;
}

const CLASSES = ['informational', 'success', 'redirection', 'client-error', 'server-error'] as const;

function row(status: HttpStatus, reason: string, mayHaveBody = true, redirect?: StatusInfo['redirect']): [number, StatusInfo] {
  const statusClass = CLASSES[Math.floor(status / 100) - 1] as StatusInfo['statusClass'];
  return [status, { status, reason, statusClass, mayHaveBody, redirect }];
}

/** Every known status, by its code. */
export const STATUS_TABLE: ReadonlyMap<number, StatusInfo> = new Map([
  row(HttpStatus.CONTINUE, 'Continue', false),
  row(HttpStatus.SWITCHING_PROTOCOLS, 'Switching Protocols', false),
  row(HttpStatus.PROCESSING, 'Processing', false),
  row(HttpStatus.EARLY_HINTS, 'Early Hints', false),
  row(HttpStatus.OK, 'OK'),
  row(HttpStatus.CREATED, 'Created'),
  row(HttpStatus.ACCEPTED, 'Accepted'),
  row(HttpStatus.NON_AUTHORITATIVE_INFORMATION, 'Non-Authoritative Information'),
  row(HttpStatus.NO_CONTENT, 'No Content', false),
  row(HttpStatus.RESET_CONTENT, 'Reset Content'),
  row(HttpStatus.PARTIAL_CONTENT, 'Partial Content'),
  row(HttpStatus.MULTI_STATUS, 'Multi-Status'),
  row(HttpStatus.ALREADY_REPORTED, 'Already Reported'),
  row(HttpStatus.IM_USED, 'IM Used'),
  row(HttpStatus.MULTIPLE_CHOICES, 'Multiple Choices'),
  row(HttpStatus.MOVED_PERMANENTLY, 'Moved Permanently', true, 'post-to-get'),
  row(HttpStatus.FOUND, 'Found', true, 'post-to-get'),
  row(HttpStatus.SEE_OTHER, 'See Other', true, 'get'),
  row(HttpStatus.NOT_MODIFIED, 'Not Modified', false),
  row(HttpStatus.USE_PROXY, 'Use Proxy'),
  row(HttpStatus.TEMPORARY_REDIRECT, 'Temporary Redirect', true, 'same-method'),
  row(HttpStatus.PERMANENT_REDIRECT, 'Permanent Redirect', true, 'same-method'),
  row(HttpStatus.BAD_REQUEST, 'Bad Request'),
  row(HttpStatus.UNAUTHORIZED, 'Unauthorized'),
  row(HttpStatus.PAYMENT_REQUIRED, 'Payment Required'),
  row(HttpStatus.FORBIDDEN, 'Forbidden'),
  row(HttpStatus.NOT_FOUND, 'Not Found'),
  row(HttpStatus.METHOD_NOT_ALLOWED, 'Method Not Allowed'),
  row(HttpStatus.NOT_ACCEPTABLE, 'Not Acceptable'),
  row(HttpStatus.PROXY_AUTHENTICATION_REQUIRED, 'Proxy Authentication Required'),
  row(HttpStatus.REQUEST_TIMEOUT, 'Request Timeout'),
  row(HttpStatus.CONFLICT, 'Conflict'),
  row(HttpStatus.GONE, 'Gone'),
  row(HttpStatus.LENGTH_REQUIRED, 'Length Required'),
  row(HttpStatus.PRECONDITION_FAILED, 'Precondition Failed'),
  row(HttpStatus.CONTENT_TOO_LARGE, 'Content Too Large'),
  row(HttpStatus.URI_TOO_LONG, 'URI Too Long'),
  row(HttpStatus.UNSUPPORTED_MEDIA_TYPE, 'Unsupported Media Type'),
  row(HttpStatus.RANGE_NOT_SATISFIABLE, 'Range Not Satisfiable'),
  row(HttpStatus.EXPECTATION_FAILED, 'Expectation Failed'),
  row(HttpStatus.IM_A_TEAPOT, 'I\'m a Teapot'),
  row(HttpStatus.MISDIRECTED_REQUEST, 'Misdirected Request'),
  row(HttpStatus.UNPROCESSABLE_CONTENT, 'Unprocessable Content'),
  row(HttpStatus.LOCKED, 'Locked'),
  row(HttpStatus.FAILED_DEPENDENCY, 'Failed Dependency'),
  row(HttpStatus.TOO_EARLY, 'Too Early'),
  row(HttpStatus.UPGRADE_REQUIRED, 'Upgrade Required'),
  row(HttpStatus.PRECONDITION_REQUIRED, 'Precondition Required'),
  row(HttpStatus.TOO_MANY_REQUESTS, 'Too Many Requests'),
  row(HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, 'Request Header Fields Too Large'),
  row(HttpStatus.UNAVAILABLE_FOR_LEGAL_REASONS, 'Unavailable For Legal Reasons'),
  row(HttpStatus.INTERNAL_SERVER_ERROR, 'Internal Server Error'),
  row(HttpStatus.NOT_IMPLEMENTED, 'Not Implemented'),
  row(HttpStatus.BAD_GATEWAY, 'Bad Gateway'),
  row(HttpStatus.SERVICE_UNAVAILABLE, 'Service Unavailable'),
  row(HttpStatus.GATEWAY_TIMEOUT, 'Gateway Timeout'),
  row(HttpStatus.HTTP_VERSION_NOT_SUPPORTED, 'HTTP Version Not Supported'),
  row(HttpStatus.VARIANT_ALSO_NEGOTIATES, 'Variant Also Negotiates'),
  row(HttpStatus.INSUFFICIENT_STORAGE, 'Insufficient Storage'),
  row(HttpStatus.LOOP_DETECTED, 'Loop Detected'),
  row(HttpStatus.NOT_EXTENDED, 'Not Extended'),
  row(HttpStatus.NETWORK_AUTHENTICATION_REQUIRED, 'Network Authentication Required'),
]);
