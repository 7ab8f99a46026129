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
   * A name or value in the query is not valid in its charset. If allowed, the bad bytes become U+FFFD.
   * @see https://url.spec.whatwg.org/#urlencoded-parsing
   */
  BAD_QUERY_ENCODING = 'BAD_QUERY_ENCODING',
  /**
   * A form field or a file name is not valid in its charset. If allowed, the bad bytes become U+FFFD, and a file name is read as Latin-1.
   * @see https://www.rfc-editor.org/rfc/rfc7578#section-5.1
   */
  BAD_FORM_ENCODING = 'BAD_FORM_ENCODING',
  /**
   * A URL-encoded form holds a NUL byte that is not percent-encoded.
   * @see https://url.spec.whatwg.org/#urlencoded-serializing
   */
  NUL_IN_FORM = 'NUL_IN_FORM',
  /**
   * A URL-encoded form is in UTF-16, with no byte-order mark or charset that says so.
   * @see https://url.spec.whatwg.org/#urlencoded-parsing
   */
  UNDECLARED_UTF16_FORM = 'UNDECLARED_UTF16_FORM',
  /**
   * A charset label is unknown. If allowed, the label is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.3.2
   */
  UNKNOWN_CHARSET = 'UNKNOWN_CHARSET',
  /**
   * A boundary line, or a line in the head of a part, ends in LF without CR.
   * @see https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1
   */
  MULTIPART_LF_TERMINATION = 'MULTIPART_LF_TERMINATION',
  /**
   * The boundary appears inside a line before the first part. If allowed, it counts as text of the preamble.
   * @see https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1
   */
  MULTIPART_BOUNDARY_IN_PREAMBLE = 'MULTIPART_BOUNDARY_IN_PREAMBLE',
  /**
   * The head of a part holds a control character other than NUL or CR, as a file name may.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-5.5
   */
  MULTIPART_CONTROL_CHARACTER = 'MULTIPART_CONTROL_CHARACTER',
  /**
   * A quoted file name holds a quote that is not escaped.
   * @see https://www.rfc-editor.org/rfc/rfc7578#section-4.2
   */
  MULTIPART_UNESCAPED_QUOTE = 'MULTIPART_UNESCAPED_QUOTE',
  /**
   * A part has no well-formed Content-Disposition with a name. If allowed, the part is skipped.
   * @see https://www.rfc-editor.org/rfc/rfc7578#section-4.2
   */
  MULTIPART_UNNAMED_PART = 'MULTIPART_UNNAMED_PART',
  /**
   * A part is in base64 or quoted-printable. If allowed, it is decoded.
   * @see https://www.rfc-editor.org/rfc/rfc7578#section-4.7
   */
  MULTIPART_TRANSFER_ENCODING = 'MULTIPART_TRANSFER_ENCODING',
  /**
   * A part has an unknown Content-Transfer-Encoding. If allowed, its bytes are read as they are.
   * @see https://www.rfc-editor.org/rfc/rfc2045#section-6.4
   */
  MULTIPART_UNKNOWN_TRANSFER_ENCODING = 'MULTIPART_UNKNOWN_TRANSFER_ENCODING',
  /**
   * A request's Content-Encoding has a label that is not a content coding, such as UTF-8 or none, or an unknown one with no content. If allowed, the label is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.4
   */
  SPURIOUS_CONTENT_ENCODING = 'SPURIOUS_CONTENT_ENCODING',
  /**
   * A request's content has a coding that is unknown to compress, or that was not decoded before a form was read. If allowed, the bytes are read as they are.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-8.4
   */
  UNDECODED_CONTENT_ENCODING = 'UNDECODED_CONTENT_ENCODING',
  /**
   * gzip or deflate content has its last block, but not all of the checksum and length that follow it.
   * @see https://www.rfc-editor.org/rfc/rfc1952#section-2.3
   */
  MISSING_COMPRESSION_TRAILER = 'MISSING_COMPRESSION_TRAILER',
  /**
   * gzip, deflate or br content ends before its last block. If allowed, what could be decoded counts as the whole content.
   * @see https://www.rfc-editor.org/rfc/rfc1951#section-3.2.3
   */
  TRUNCATED_COMPRESSED_CONTENT = 'TRUNCATED_COMPRESSED_CONTENT',
  /**
   * gzip content is followed by bytes that are neither another member nor zero padding. If allowed, they are discarded.
   * @see https://www.rfc-editor.org/rfc/rfc1952#section-2.2
   */
  BYTES_AFTER_GZIP = 'BYTES_AFTER_GZIP',
  /**
   * A dot segment is beside an encoded slash or a backslash, or removes a segment that is empty or has one. Checked under SERVER_DEFAULT, or where it is named; otherwise the violation for the separator decides.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-5.2.4
   */
  AMBIGUOUS_DOT_SEGMENT = 'AMBIGUOUS_DOT_SEGMENT',
  /**
   * The path has a % without two hexadecimal digits after it. If allowed, it is read as %25.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-2.1
   */
  BAD_PERCENT_ENCODING = 'BAD_PERCENT_ENCODING',
  /**
   * The path has %00.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-7.3
   */
  NUL_IN_PATH = 'NUL_IN_PATH',
  /**
   * The request target has a fragment. If allowed, the fragment is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3.2
   */
  FRAGMENT_IN_TARGET = 'FRAGMENT_IN_TARGET',
  /**
   * HTTP/2: a field value begins or ends with white space. If allowed, it is trimmed.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1
   */
  HTTP2_FIELD_VALUE_WHITESPACE = 'HTTP2_FIELD_VALUE_WHITESPACE',
  /**
   * HTTP/2: a field value holds a control character other than NUL, CR or LF. If allowed, it is kept.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1
   */
  HTTP2_CONTROL_CHARACTER = 'HTTP2_CONTROL_CHARACTER',
  /**
   * HTTP/2: a field name has upper-case letters. If allowed, it is read in lower case.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1
   */
  HTTP2_UPPER_CASE_FIELD_NAME = 'HTTP2_UPPER_CASE_FIELD_NAME',
  /**
   * HTTP/2: a field name is visible ASCII but not a token, such as one with brackets. If allowed, the field is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1
   */
  HTTP2_NON_TOKEN_FIELD_NAME = 'HTTP2_NON_TOKEN_FIELD_NAME',
  /**
   * HTTP/2: a field name is empty, or holds a space, a colon, a control character or a byte outside ASCII. If allowed, the field is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1
   */
  HTTP2_INVALID_FIELD_NAME = 'HTTP2_INVALID_FIELD_NAME',
  /**
   * HTTP/2: the message has Connection, Keep-Alive, Proxy-Connection, Upgrade, or a TE other than trailers. If allowed, it is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.2
   */
  HTTP2_CONNECTION_SPECIFIC_FIELD = 'HTTP2_CONNECTION_SPECIFIC_FIELD',
  /**
   * HTTP/2: the message has Transfer-Encoding. If allowed, the field is dropped and nothing is decoded.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.2.2
   */
  HTTP2_TRANSFER_ENCODING = 'HTTP2_TRANSFER_ENCODING',
  /**
   * HTTP/2: Content-Length is not a number, or has two different values. If allowed, it is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.1.1
   */
  HTTP2_INVALID_CONTENT_LENGTH = 'HTTP2_INVALID_CONTENT_LENGTH',
  /**
   * HTTP/2: a response to HEAD, a 204 or a 304 has content. If allowed, the content is discarded.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-6.4.1
   */
  HTTP2_UNEXPECTED_CONTENT = 'HTTP2_UNEXPECTED_CONTENT',
  /**
   * HTTP/2: a pseudo-header is unknown, or does not belong in this kind of message. If allowed, it is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3
   */
  HTTP2_UNEXPECTED_PSEUDO_HEADER = 'HTTP2_UNEXPECTED_PSEUDO_HEADER',
  /**
   * HTTP/2: a pseudo-header comes after a regular field.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3
   */
  HTTP2_MISPLACED_PSEUDO_HEADER = 'HTTP2_MISPLACED_PSEUDO_HEADER',
  /**
   * HTTP/2: a pseudo-header, or the Host of a request, is given twice. If allowed, the first counts.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3
   */
  HTTP2_DUPLICATE_FIELD = 'HTTP2_DUPLICATE_FIELD',
  /**
   * HTTP/2: Host differs from :authority. If allowed, Host takes the value of :authority.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1
   */
  HTTP2_MISMATCHED_AUTHORITY = 'HTTP2_MISMATCHED_AUTHORITY',
  /**
   * HTTP/2: the :authority or Host of a request is not a valid host and port. If allowed, it is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1
   */
  HTTP2_INVALID_AUTHORITY = 'HTTP2_INVALID_AUTHORITY',
  /**
   * HTTP/2: the :scheme of a request is missing or malformed. If allowed, the request has none.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1
   */
  HTTP2_INVALID_SCHEME = 'HTTP2_INVALID_SCHEME',
  /**
   * HTTP/2: the :path does not begin with a slash, or holds a space or a control character. If allowed, it is made a percent-encoded absolute path.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1
   */
  HTTP2_INVALID_PATH = 'HTTP2_INVALID_PATH',
  /**
   * HTTP/2: a priority signal makes a stream depend on itself. If allowed, the signal is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc7540#section-5.3.1
   */
  HTTP2_SELF_DEPENDENCY = 'HTTP2_SELF_DEPENDENCY',
  /**
   * An absolute target has user information before its host. If allowed, it is cut out.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-4.2.4
   */
  USER_INFO_IN_TARGET = 'USER_INFO_IN_TARGET',
  /**
   * A request line has extra spaces, or a status code follows a tab or several spaces.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3
   */
  START_LINE_WHITESPACE = 'START_LINE_WHITESPACE',
  /**
   * The version is not in upper case, or a status line has one other than HTTP/1.x. If allowed, the nearest HTTP/1.x is used.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-2.3
   */
  NONSTANDARD_VERSION = 'NONSTANDARD_VERSION',
  /**
   * Text follows the status code with no space, as in 401.1. If allowed, it is the reason phrase.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-4
   */
  NO_SPACE_AFTER_STATUS = 'NO_SPACE_AFTER_STATUS',
  /**
   * A reason phrase holds a control character other than CR. If allowed, it becomes a space.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-4
   */
  CONTROL_CHARACTER_IN_REASON = 'CONTROL_CHARACTER_IN_REASON',
  /**
   * A field name has an invalid character, or a folded line continues no field. If allowed, the line is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-2.2
   */
  MALFORMED_FIELD_LINE = 'MALFORMED_FIELD_LINE',
  /**
   * An HTTP/1.1 request has no Host field.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-3.2
   */
  MISSING_HOST_HEADER = 'MISSING_HOST_HEADER',
  /**
   * Expect asks for something that the server does not know. If allowed, it is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-10.1.1
   */
  UNKNOWN_EXPECTATION = 'UNKNOWN_EXPECTATION',
  /**
   * Content-Length is invalid or repeated in a response that cannot have content. If allowed, that field is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.3
   */
  BAD_UNUSED_CONTENT_LENGTH = 'BAD_UNUSED_CONTENT_LENGTH',
  /**
   * Transfer-Encoding is empty or only says identity. If allowed, the field is dropped.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  EMPTY_TRANSFER_ENCODING = 'EMPTY_TRANSFER_ENCODING',
  /**
   * An HTTP/1.0 message has Transfer-Encoding. If allowed, it is read as in HTTP/1.1.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  TRANSFER_ENCODING_IN_HTTP_1_0 = 'TRANSFER_ENCODING_IN_HTTP_1_0',
  /**
   * Transfer-Encoding names chunked more than once. If allowed, the content is decoded once.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  REPEATED_CHUNKED = 'REPEATED_CHUNKED',
  /**
   * Another transfer coding follows chunked in a response. If allowed, the bytes up to the close are the content, undecoded.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.3
   */
  CHUNKED_NOT_LAST = 'CHUNKED_NOT_LAST',
  /**
   * A request has another transfer coding before chunked. If allowed, only chunked is decoded.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-6.1
   */
  UNSUPPORTED_TRANSFER_CODING = 'UNSUPPORTED_TRANSFER_CODING',
  /**
   * What follows the semicolon in a chunk size line is not a list of extensions. If allowed, it is ignored.
   * @see https://www.rfc-editor.org/rfc/rfc9112#section-7.1.1
   */
  MALFORMED_CHUNK_EXTENSION = 'MALFORMED_CHUNK_EXTENSION',
  /**
   * The path has a backslash or an encoded control character.
   * @see https://www.rfc-editor.org/rfc/rfc3986#section-7.3
   */
  SUSPICIOUS_PATH_CHARACTERS = 'SUSPICIOUS_PATH_CHARACTERS'
}
