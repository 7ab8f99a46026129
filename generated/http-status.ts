// Generated from spec/statuses.json by `npm run codegen`. Do not edit.

/**
 * Known status codes.
 * @example
 * response.status = HttpStatus.NOT_FOUND;
 */
export enum HttpStatus {
  /**
   * 100 Continue.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.2.1
   */
  CONTINUE = 100,
  /**
   * 101 Switching Protocols.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.2.2
   */
  SWITCHING_PROTOCOLS = 101,
  /**
   * 102 Processing.
   * @see https://www.rfc-editor.org/rfc/rfc2518#section-10.1
   */
  PROCESSING = 102,
  /**
   * 103 Early Hints.
   * @see https://www.rfc-editor.org/rfc/rfc8297#section-2
   */
  EARLY_HINTS = 103,
  /**
   * 200 OK.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.1
   */
  OK = 200,
  /**
   * 201 Created.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.2
   */
  CREATED = 201,
  /**
   * 202 Accepted.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.3
   */
  ACCEPTED = 202,
  /**
   * 203 Non-Authoritative Information.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.4
   */
  NON_AUTHORITATIVE_INFORMATION = 203,
  /**
   * 204 No Content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.5
   */
  NO_CONTENT = 204,
  /**
   * 205 Reset Content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.6
   */
  RESET_CONTENT = 205,
  /**
   * 206 Partial Content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.3.7
   */
  PARTIAL_CONTENT = 206,
  /**
   * 207 Multi-Status.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-11.1
   */
  MULTI_STATUS = 207,
  /**
   * 208 Already Reported.
   * @see https://www.rfc-editor.org/rfc/rfc5842#section-7.1
   */
  ALREADY_REPORTED = 208,
  /**
   * 226 IM Used.
   * @see https://www.rfc-editor.org/rfc/rfc3229#section-10.4.1
   */
  IM_USED = 226,
  /**
   * 300 Multiple Choices.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.1
   */
  MULTIPLE_CHOICES = 300,
  /**
   * 301 Moved Permanently.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.2
   */
  MOVED_PERMANENTLY = 301,
  /**
   * 302 Found.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.3
   */
  FOUND = 302,
  /**
   * 303 See Other.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.4
   */
  SEE_OTHER = 303,
  /**
   * 304 Not Modified.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.5
   */
  NOT_MODIFIED = 304,
  /**
   * 305 Use Proxy.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.6
   */
  USE_PROXY = 305,
  /**
   * 307 Temporary Redirect.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.8
   */
  TEMPORARY_REDIRECT = 307,
  /**
   * 308 Permanent Redirect.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.4.9
   */
  PERMANENT_REDIRECT = 308,
  /**
   * 400 Bad Request.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.1
   */
  BAD_REQUEST = 400,
  /**
   * 401 Unauthorized.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.2
   */
  UNAUTHORIZED = 401,
  /**
   * 402 Payment Required.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.3
   */
  PAYMENT_REQUIRED = 402,
  /**
   * 403 Forbidden.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.4
   */
  FORBIDDEN = 403,
  /**
   * 404 Not Found.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.5
   */
  NOT_FOUND = 404,
  /**
   * 405 Method Not Allowed.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.6
   */
  METHOD_NOT_ALLOWED = 405,
  /**
   * 406 Not Acceptable.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.7
   */
  NOT_ACCEPTABLE = 406,
  /**
   * 407 Proxy Authentication Required.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.8
   */
  PROXY_AUTHENTICATION_REQUIRED = 407,
  /**
   * 408 Request Timeout.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.9
   */
  REQUEST_TIMEOUT = 408,
  /**
   * 409 Conflict.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.10
   */
  CONFLICT = 409,
  /**
   * 410 Gone.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.11
   */
  GONE = 410,
  /**
   * 411 Length Required.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.12
   */
  LENGTH_REQUIRED = 411,
  /**
   * 412 Precondition Failed.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.13
   */
  PRECONDITION_FAILED = 412,
  /**
   * 413 Content Too Large.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.14
   */
  CONTENT_TOO_LARGE = 413,
  /**
   * 414 URI Too Long.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.15
   */
  URI_TOO_LONG = 414,
  /**
   * 415 Unsupported Media Type.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.16
   */
  UNSUPPORTED_MEDIA_TYPE = 415,
  /**
   * 416 Range Not Satisfiable.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.17
   */
  RANGE_NOT_SATISFIABLE = 416,
  /**
   * 417 Expectation Failed.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.18
   */
  EXPECTATION_FAILED = 417,
  /**
   * 418 I'm a Teapot.
   * @see https://www.rfc-editor.org/rfc/rfc2324#section-2.3.2
   */
  IM_A_TEAPOT = 418,
  /**
   * 421 Misdirected Request.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.20
   */
  MISDIRECTED_REQUEST = 421,
  /**
   * 422 Unprocessable Content.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.21
   */
  UNPROCESSABLE_CONTENT = 422,
  /**
   * 423 Locked.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-11.3
   */
  LOCKED = 423,
  /**
   * 424 Failed Dependency.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-11.4
   */
  FAILED_DEPENDENCY = 424,
  /**
   * 425 Too Early.
   * @see https://www.rfc-editor.org/rfc/rfc8470#section-5.2
   */
  TOO_EARLY = 425,
  /**
   * 426 Upgrade Required.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.5.22
   */
  UPGRADE_REQUIRED = 426,
  /**
   * 428 Precondition Required.
   * @see https://www.rfc-editor.org/rfc/rfc6585#section-3
   */
  PRECONDITION_REQUIRED = 428,
  /**
   * 429 Too Many Requests.
   * @see https://www.rfc-editor.org/rfc/rfc6585#section-4
   */
  TOO_MANY_REQUESTS = 429,
  /**
   * 431 Request Header Fields Too Large.
   * @see https://www.rfc-editor.org/rfc/rfc6585#section-5
   */
  REQUEST_HEADER_FIELDS_TOO_LARGE = 431,
  /**
   * 451 Unavailable For Legal Reasons.
   * @see https://www.rfc-editor.org/rfc/rfc7725#section-3
   */
  UNAVAILABLE_FOR_LEGAL_REASONS = 451,
  /**
   * 500 Internal Server Error.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.1
   */
  INTERNAL_SERVER_ERROR = 500,
  /**
   * 501 Not Implemented.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.2
   */
  NOT_IMPLEMENTED = 501,
  /**
   * 502 Bad Gateway.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.3
   */
  BAD_GATEWAY = 502,
  /**
   * 503 Service Unavailable.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.4
   */
  SERVICE_UNAVAILABLE = 503,
  /**
   * 504 Gateway Timeout.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.5
   */
  GATEWAY_TIMEOUT = 504,
  /**
   * 505 HTTP Version Not Supported.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-15.6.6
   */
  HTTP_VERSION_NOT_SUPPORTED = 505,
  /**
   * 506 Variant Also Negotiates.
   * @see https://www.rfc-editor.org/rfc/rfc2295#section-8.1
   */
  VARIANT_ALSO_NEGOTIATES = 506,
  /**
   * 507 Insufficient Storage.
   * @see https://www.rfc-editor.org/rfc/rfc4918#section-11.5
   */
  INSUFFICIENT_STORAGE = 507,
  /**
   * 508 Loop Detected.
   * @see https://www.rfc-editor.org/rfc/rfc5842#section-7.2
   */
  LOOP_DETECTED = 508,
  /**
   * 510 Not Extended.
   * @see https://www.rfc-editor.org/rfc/rfc2774#section-7
   */
  NOT_EXTENDED = 510,
  /**
   * 511 Network Authentication Required.
   * @see https://www.rfc-editor.org/rfc/rfc6585#section-6
   */
  NETWORK_AUTHENTICATION_REQUIRED = 511
}
