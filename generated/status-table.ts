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

/** Every known status, by its code. */
export const STATUS_TABLE: ReadonlyMap<number, StatusInfo> = new Map<number, StatusInfo>([
  [100, { status: HttpStatus.CONTINUE, reason: 'Continue', statusClass: 'informational', mayHaveBody: false, redirect: undefined }],
  [101, { status: HttpStatus.SWITCHING_PROTOCOLS, reason: 'Switching Protocols', statusClass: 'informational', mayHaveBody: false, redirect: undefined }],
  [102, { status: HttpStatus.PROCESSING, reason: 'Processing', statusClass: 'informational', mayHaveBody: false, redirect: undefined }],
  [103, { status: HttpStatus.EARLY_HINTS, reason: 'Early Hints', statusClass: 'informational', mayHaveBody: false, redirect: undefined }],
  [200, { status: HttpStatus.OK, reason: 'OK', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [201, { status: HttpStatus.CREATED, reason: 'Created', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [202, { status: HttpStatus.ACCEPTED, reason: 'Accepted', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [203, { status: HttpStatus.NON_AUTHORITATIVE_INFORMATION, reason: 'Non-Authoritative Information', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [204, { status: HttpStatus.NO_CONTENT, reason: 'No Content', statusClass: 'success', mayHaveBody: false, redirect: undefined }],
  [205, { status: HttpStatus.RESET_CONTENT, reason: 'Reset Content', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [206, { status: HttpStatus.PARTIAL_CONTENT, reason: 'Partial Content', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [207, { status: HttpStatus.MULTI_STATUS, reason: 'Multi-Status', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [208, { status: HttpStatus.ALREADY_REPORTED, reason: 'Already Reported', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [226, { status: HttpStatus.IM_USED, reason: 'IM Used', statusClass: 'success', mayHaveBody: true, redirect: undefined }],
  [300, { status: HttpStatus.MULTIPLE_CHOICES, reason: 'Multiple Choices', statusClass: 'redirection', mayHaveBody: true, redirect: undefined }],
  [301, { status: HttpStatus.MOVED_PERMANENTLY, reason: 'Moved Permanently', statusClass: 'redirection', mayHaveBody: true, redirect: 'post-to-get' }],
  [302, { status: HttpStatus.FOUND, reason: 'Found', statusClass: 'redirection', mayHaveBody: true, redirect: 'post-to-get' }],
  [303, { status: HttpStatus.SEE_OTHER, reason: 'See Other', statusClass: 'redirection', mayHaveBody: true, redirect: 'get' }],
  [304, { status: HttpStatus.NOT_MODIFIED, reason: 'Not Modified', statusClass: 'redirection', mayHaveBody: false, redirect: undefined }],
  [305, { status: HttpStatus.USE_PROXY, reason: 'Use Proxy', statusClass: 'redirection', mayHaveBody: true, redirect: undefined }],
  [307, { status: HttpStatus.TEMPORARY_REDIRECT, reason: 'Temporary Redirect', statusClass: 'redirection', mayHaveBody: true, redirect: 'same-method' }],
  [308, { status: HttpStatus.PERMANENT_REDIRECT, reason: 'Permanent Redirect', statusClass: 'redirection', mayHaveBody: true, redirect: 'same-method' }],
  [400, { status: HttpStatus.BAD_REQUEST, reason: 'Bad Request', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [401, { status: HttpStatus.UNAUTHORIZED, reason: 'Unauthorized', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [402, { status: HttpStatus.PAYMENT_REQUIRED, reason: 'Payment Required', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [403, { status: HttpStatus.FORBIDDEN, reason: 'Forbidden', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [404, { status: HttpStatus.NOT_FOUND, reason: 'Not Found', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [405, { status: HttpStatus.METHOD_NOT_ALLOWED, reason: 'Method Not Allowed', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [406, { status: HttpStatus.NOT_ACCEPTABLE, reason: 'Not Acceptable', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [407, { status: HttpStatus.PROXY_AUTHENTICATION_REQUIRED, reason: 'Proxy Authentication Required', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [408, { status: HttpStatus.REQUEST_TIMEOUT, reason: 'Request Timeout', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [409, { status: HttpStatus.CONFLICT, reason: 'Conflict', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [410, { status: HttpStatus.GONE, reason: 'Gone', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [411, { status: HttpStatus.LENGTH_REQUIRED, reason: 'Length Required', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [412, { status: HttpStatus.PRECONDITION_FAILED, reason: 'Precondition Failed', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [413, { status: HttpStatus.CONTENT_TOO_LARGE, reason: 'Content Too Large', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [414, { status: HttpStatus.URI_TOO_LONG, reason: 'URI Too Long', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [415, { status: HttpStatus.UNSUPPORTED_MEDIA_TYPE, reason: 'Unsupported Media Type', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [416, { status: HttpStatus.RANGE_NOT_SATISFIABLE, reason: 'Range Not Satisfiable', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [417, { status: HttpStatus.EXPECTATION_FAILED, reason: 'Expectation Failed', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [418, { status: HttpStatus.IM_A_TEAPOT, reason: 'I\'m a Teapot', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [421, { status: HttpStatus.MISDIRECTED_REQUEST, reason: 'Misdirected Request', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [422, { status: HttpStatus.UNPROCESSABLE_CONTENT, reason: 'Unprocessable Content', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [423, { status: HttpStatus.LOCKED, reason: 'Locked', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [424, { status: HttpStatus.FAILED_DEPENDENCY, reason: 'Failed Dependency', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [425, { status: HttpStatus.TOO_EARLY, reason: 'Too Early', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [426, { status: HttpStatus.UPGRADE_REQUIRED, reason: 'Upgrade Required', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [428, { status: HttpStatus.PRECONDITION_REQUIRED, reason: 'Precondition Required', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [429, { status: HttpStatus.TOO_MANY_REQUESTS, reason: 'Too Many Requests', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [431, { status: HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE, reason: 'Request Header Fields Too Large', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [451, { status: HttpStatus.UNAVAILABLE_FOR_LEGAL_REASONS, reason: 'Unavailable For Legal Reasons', statusClass: 'client-error', mayHaveBody: true, redirect: undefined }],
  [500, { status: HttpStatus.INTERNAL_SERVER_ERROR, reason: 'Internal Server Error', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [501, { status: HttpStatus.NOT_IMPLEMENTED, reason: 'Not Implemented', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [502, { status: HttpStatus.BAD_GATEWAY, reason: 'Bad Gateway', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [503, { status: HttpStatus.SERVICE_UNAVAILABLE, reason: 'Service Unavailable', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [504, { status: HttpStatus.GATEWAY_TIMEOUT, reason: 'Gateway Timeout', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [505, { status: HttpStatus.HTTP_VERSION_NOT_SUPPORTED, reason: 'HTTP Version Not Supported', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [506, { status: HttpStatus.VARIANT_ALSO_NEGOTIATES, reason: 'Variant Also Negotiates', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [507, { status: HttpStatus.INSUFFICIENT_STORAGE, reason: 'Insufficient Storage', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [508, { status: HttpStatus.LOOP_DETECTED, reason: 'Loop Detected', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [510, { status: HttpStatus.NOT_EXTENDED, reason: 'Not Extended', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
  [511, { status: HttpStatus.NETWORK_AUTHENTICATION_REQUIRED, reason: 'Network Authentication Required', statusClass: 'server-error', mayHaveBody: true, redirect: undefined }],
]);
