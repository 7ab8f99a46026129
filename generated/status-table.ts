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

function row(status: HttpStatus, reason: string, mayHaveBody: boolean, redirect?: StatusInfo['redirect']): [number, StatusInfo] {
  const statusClass = CLASSES[Math.floor(status / 100) - 1] as StatusInfo['statusClass'];
  return [status, { status, reason, statusClass, mayHaveBody, redirect }];
}

/** Every known status, by its code. */
export const STATUS_TABLE: ReadonlyMap<number, StatusInfo> = new Map([
  row(HttpStatus.CONTINUE, 'Continue', false),
  row(HttpStatus.SWITCHING_PROTOCOLS, 'Switching Protocols', false),
  row(HttpStatus.PROCESSING, 'Processing', false),
  row(HttpStatus.EARLY_HINTS, 'Early Hints', false),
  row(HttpStatus.OK, 'OK', true),
  row(HttpStatus.CREATED, 'Created', true),
  row(HttpStatus.ACCEPTED, 'Accepted', true),
  row(HttpStatus.NON_AUTHORITATIVE_INFORMATION, 'Non-Authoritative Information', true),
  row(HttpStatus.NO_CONTENT, 'No Content', false),
  row(HttpStatus.RESET_CONTENT, 'Reset Content', true),
  row(HttpStatus.PARTIAL_CONTENT, 'Partial Content', true),
  row(HttpStatus.MULTI_STATUS, 'Multi-Status', true),
  row(HttpStatus.ALREADY_REPORTED, 'Already Reported', true),
  row(HttpStatus.IM_USED, 'IM Used', true),
  row(HttpStatus.MULTIPLE_CHOICES, 'Multiple Choices', true),
  row(HttpStatus.MOVED_PERMANENTLY, 'Moved Permanently', true, 'post-to-get'),
  row(HttpStatus.FOUND, 'Found', true, 'post-to-get'),
  row(HttpStatus.SEE_OTHER, 'See Other', true, 'get'),
  row(HttpStatus.NOT_MODIFIED, 'Not Modified', false),
  row(HttpStatus.USE_PROXY, 'Use Proxy', true),
  row(HttpStatus.TEMPORARY_REDIRECT, 'Temporary Redirect', true, 'same-method'),
  row(HttpStatus.PERMANENT_REDIRECT, 'Permanent Redirect', true, 'same-method'),
  row(HttpStatus.BAD_REQUEST, 'Bad Request', true),
  row(HttpStatus.UNAUTHORIZED, 'Unauthorized', true),
  row(HttpStatus.PAYMENT_REQUIRED, 'Payment Required', true),
  row(HttpStatus.FORBIDDEN, 'Forbidden', true),
  row(HttpStatus.NOT_FOUND, 'Not Found', true),
  row(HttpStatus.METHOD_NOT_ALLOWED, 'Method Not Allowed', true),
  row(HttpStatus.NOT_ACCEPTABLE, 'Not Acceptable', true),
  row(HttpStatus.PROXY_AUTHENTICATION_REQUIRED, 'Proxy Authentication Required', true),
  row(HttpStatus.REQUEST_TIMEOUT, 'Request Timeout', true),
  row(HttpStatus.CONFLICT, 'Conflict', true),
  row(HttpStatus.GONE, 'Gone', true),
  row(HttpStatus.LENGTH_REQUIRED, 'Length Required', true),
  row(HttpStatus.PRECONDITION_FAILED, 'Precondition Failed', true),
  row(HttpStatus.CONTENT_TOO_LARGE, 'Content Too Large', true),
  row(HttpStatus.URI_TOO_LONG, 'URI Too Long', true),
  row(HttpStatus.UNSUPPORTED_MEDIA_TYPE, 'Unsupported Media Type', true),
  row(HttpStatus.RANGE_NOT_SATISFIABLE, 'Range Not Satisfiable', true),
  row(HttpStatus.EXPECTATION_FAILED, 'Expectation Failed', true),
  row(HttpStatus.IM_A_TEAPOT, 'I\'m a Teapot', true),
  row(HttpStatus.MISDIRECTED_REQUEST, 'Misdirected Request', true),
  row(HttpStatus.UNPROCESSABLE_CONTENT, 'Unprocessable Content', true),
  row(HttpStatus.LOCKED, 'Locked', true),
  row(HttpStatus.FAILED_DEPENDENCY, 'Failed Dependency', true),
  row(HttpStatus.TOO_EARLY, 'Too Early', true),
  row(HttpStatus.UPGRADE_REQUIRED, 'Upgrade Required', true),
  row(HttpStatus.PRECONDITION_REQUIRED, 'Precondition Required', true),
  row(HttpStatus.TOO_MANY_REQUESTS, 'Too Many Requests', true),
  row(HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, 'Request Header Fields Too Large', true),
  row(HttpStatus.UNAVAILABLE_FOR_LEGAL_REASONS, 'Unavailable For Legal Reasons', true),
  row(HttpStatus.INTERNAL_SERVER_ERROR, 'Internal Server Error', true),
  row(HttpStatus.NOT_IMPLEMENTED, 'Not Implemented', true),
  row(HttpStatus.BAD_GATEWAY, 'Bad Gateway', true),
  row(HttpStatus.SERVICE_UNAVAILABLE, 'Service Unavailable', true),
  row(HttpStatus.GATEWAY_TIMEOUT, 'Gateway Timeout', true),
  row(HttpStatus.HTTP_VERSION_NOT_SUPPORTED, 'HTTP Version Not Supported', true),
  row(HttpStatus.VARIANT_ALSO_NEGOTIATES, 'Variant Also Negotiates', true),
  row(HttpStatus.INSUFFICIENT_STORAGE, 'Insufficient Storage', true),
  row(HttpStatus.LOOP_DETECTED, 'Loop Detected', true),
  row(HttpStatus.NOT_EXTENDED, 'Not Extended', true),
  row(HttpStatus.NETWORK_AUTHENTICATION_REQUIRED, 'Network Authentication Required', true),
]);
