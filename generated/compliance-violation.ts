// Generated from spec/compliance.json by `npm run codegen`. Do not edit.

/** The departures from the RFCs that can be allowed one by one. */
export enum ComplianceViolation {
  /**
   * A known field name is not in its canonical case.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-5.1
   */
  CASE_SENSITIVE_FIELD_NAME = 'CASE_SENSITIVE_FIELD_NAME',
  /**
   * A known method is not in upper case.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-9.1
   */
  CASE_INSENSITIVE_METHOD = 'CASE_INSENSITIVE_METHOD',
  /**
   * The request line has no HTTP version.
   * @see https://www.rfc-editor.org/rfc/rfc9112#appendix-C.1
   */
  HTTP_0_9 = 'HTTP_0_9',
  /**
   * A field value is folded over several lines.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-5.2
   */
  MULTILINE_FIELD_VALUE = 'MULTILINE_FIELD_VALUE',
  /**
   * Content-Length is given more than once.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.3
   */
  MULTIPLE_CONTENT_LENGTHS = 'MULTIPLE_CONTENT_LENGTHS',
  /**
   * The message has both Transfer-Encoding and Content-Length.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  TRANSFER_ENCODING_WITH_CONTENT_LENGTH = 'TRANSFER_ENCODING_WITH_CONTENT_LENGTH',
  /**
   * There is whitespace between a field name and its colon.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-5.1
   */
  WHITESPACE_AFTER_FIELD_NAME = 'WHITESPACE_AFTER_FIELD_NAME',
  /**
   * A field line has no colon.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-5
   */
  NO_COLON_AFTER_FIELD_NAME = 'NO_COLON_AFTER_FIELD_NAME',
  /**
   * The request has more than one Host field.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3.2
   */
  DUPLICATE_HOST_HEADERS = 'DUPLICATE_HOST_HEADERS',
  /**
   * The Host field is not a valid host and port.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3.2
   */
  UNSAFE_HOST_HEADER = 'UNSAFE_HOST_HEADER',
  /**
   * The Host field differs from the authority of the target.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3.2
   */
  MISMATCHED_AUTHORITY = 'MISMATCHED_AUTHORITY',
  /**
   * A start line or field line ends in LF without CR.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-2.2
   */
  LF_HEADER_TERMINATION = 'LF_HEADER_TERMINATION',
  /**
   * A chunk size or chunk ends in LF without CR.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-7.1
   */
  LF_CHUNK_TERMINATION = 'LF_CHUNK_TERMINATION',
  /**
   * Whitespace follows a chunk size.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-7.1
   */
  CHUNK_SIZE_WHITESPACE = 'CHUNK_SIZE_WHITESPACE',
  /**
   * A field value holds a control character.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-5.5
   */
  CONTROL_CHARACTER_IN_FIELD_VALUE = 'CONTROL_CHARACTER_IN_FIELD_VALUE',
  /**
   * The path has a percent-encoded dot segment.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-3.3
   */
  AMBIGUOUS_PATH_SEGMENT = 'AMBIGUOUS_PATH_SEGMENT',
  /**
   * The path has a percent-encoded slash.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-2.2
   */
  AMBIGUOUS_PATH_SEPARATOR = 'AMBIGUOUS_PATH_SEPARATOR',
  /**
   * The path has an empty segment.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-3.3
   */
  AMBIGUOUS_EMPTY_SEGMENT = 'AMBIGUOUS_EMPTY_SEGMENT',
  /**
   * The path has a dot segment with a parameter.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-3.3
   */
  AMBIGUOUS_PATH_PARAMETER = 'AMBIGUOUS_PATH_PARAMETER',
  /**
   * The path is not valid UTF-8 once decoded.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-2.5
   */
  BAD_UTF8_ENCODING = 'BAD_UTF8_ENCODING',
  /**
   * The path has a backslash or an encoded control character.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-7.3
   */
  SUSPICIOUS_PATH_CHARACTERS = 'SUSPICIOUS_PATH_CHARACTERS'
}
