// Generated from spec/compliance.json by `npm run codegen`. Do not edit.

import { ComplianceMode } from './compliance-mode.js';
import { ComplianceViolation } from './compliance-violation.js';

/** What is known about a violation. */
export interface ViolationInfo {
  /** One short sentence. */
  readonly description: string;
  readonly url: string;
  /** A connection that needed it is not reused. */
  readonly framing: boolean;
}

/** What is known about a compliance mode. */
export interface ModeInfo {
  readonly description: string;
  readonly url: string;
  readonly allows: readonly ComplianceViolation[];
}

/** Every violation. */
export const VIOLATION_TABLE: Readonly<Record<ComplianceViolation, ViolationInfo>> = {
  [ComplianceViolation.CASE_SENSITIVE_FIELD_NAME]: {
    description: 'A known field name is not in its canonical case.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-5.1',
    framing: false,
  },
  [ComplianceViolation.CASE_INSENSITIVE_METHOD]: {
    description: 'A known method is not in upper case.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-9.1',
    framing: false,
  },
  [ComplianceViolation.HTTP_0_9]: {
    description: 'The request line has no HTTP version.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#appendix-C.1',
    framing: true,
  },
  [ComplianceViolation.MULTILINE_FIELD_VALUE]: {
    description: 'A field value is folded over several lines.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-5.2',
    framing: true,
  },
  [ComplianceViolation.MULTIPLE_CONTENT_LENGTHS]: {
    description: 'Content-Length is given more than once.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.3',
    framing: true,
  },
  [ComplianceViolation.TRANSFER_ENCODING_WITH_CONTENT_LENGTH]: {
    description: 'The message has both Transfer-Encoding and Content-Length.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.1',
    framing: true,
  },
  [ComplianceViolation.WHITESPACE_AFTER_FIELD_NAME]: {
    description: 'There is whitespace between a field name and its colon.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-5.1',
    framing: true,
  },
  [ComplianceViolation.NO_COLON_AFTER_FIELD_NAME]: {
    description: 'A field line has no colon.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-5',
    framing: true,
  },
  [ComplianceViolation.DUPLICATE_HOST_HEADERS]: {
    description: 'The request has more than one Host field.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3.2',
    framing: false,
  },
  [ComplianceViolation.UNSAFE_HOST_HEADER]: {
    description: 'The Host field is not a valid host and port.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3.2',
    framing: false,
  },
  [ComplianceViolation.MISMATCHED_AUTHORITY]: {
    description: 'The Host field differs from the authority of the target.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3.2',
    framing: false,
  },
  [ComplianceViolation.LF_HEADER_TERMINATION]: {
    description: 'A start line or field line ends in LF without CR.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-2.2',
    framing: true,
  },
  [ComplianceViolation.LF_CHUNK_TERMINATION]: {
    description: 'A chunk size or chunk ends in LF without CR.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-7.1',
    framing: true,
  },
  [ComplianceViolation.CHUNK_SIZE_WHITESPACE]: {
    description: 'Whitespace follows a chunk size.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-7.1',
    framing: true,
  },
  [ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE]: {
    description: 'A field value holds a control character.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-5.5',
    framing: false,
  },
  [ComplianceViolation.AMBIGUOUS_PATH_SEGMENT]: {
    description: 'The path has a percent-encoded dot segment.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-3.3',
    framing: false,
  },
  [ComplianceViolation.AMBIGUOUS_PATH_SEPARATOR]: {
    description: 'The path has a percent-encoded slash.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-2.2',
    framing: false,
  },
  [ComplianceViolation.AMBIGUOUS_EMPTY_SEGMENT]: {
    description: 'The path has an empty segment.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-3.3',
    framing: false,
  },
  [ComplianceViolation.AMBIGUOUS_PATH_PARAMETER]: {
    description: 'The path has a dot segment with a parameter.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-3.3',
    framing: false,
  },
  [ComplianceViolation.BAD_UTF8_ENCODING]: {
    description: 'The path is not valid UTF-8 once decoded.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-2.5',
    framing: false,
  },
  [ComplianceViolation.BAD_QUERY_ENCODING]: {
    description: 'A name or value in the query is not valid in its charset. If allowed, the bad bytes become U+FFFD.',
    url: 'https://url.spec.whatwg.org/#urlencoded-parsing',
    framing: false,
  },
  [ComplianceViolation.BAD_FORM_ENCODING]: {
    description: 'A form field or a file name is not valid in its charset. If allowed, the bad bytes become U+FFFD, and a file name is read as Latin-1.',
    url: 'https://www.rfc-editor.org/rfc/rfc7578#section-5.1',
    framing: false,
  },
  [ComplianceViolation.NUL_IN_FORM]: {
    description: 'A URL-encoded form holds a NUL byte that is not percent-encoded.',
    url: 'https://url.spec.whatwg.org/#urlencoded-serializing',
    framing: false,
  },
  [ComplianceViolation.UNDECLARED_UTF16_FORM]: {
    description: 'A URL-encoded form is in UTF-16, with no byte-order mark or charset that says so.',
    url: 'https://url.spec.whatwg.org/#urlencoded-parsing',
    framing: false,
  },
  [ComplianceViolation.UNKNOWN_CHARSET]: {
    description: 'A charset label is unknown. If allowed, the label is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-8.3.2',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_LF_TERMINATION]: {
    description: 'A boundary line, or a line in the head of a part, ends in LF without CR.',
    url: 'https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_BOUNDARY_IN_PREAMBLE]: {
    description: 'The boundary appears inside a line before the first part. If allowed, it counts as text of the preamble.',
    url: 'https://www.rfc-editor.org/rfc/rfc2046#section-5.1.1',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_CONTROL_CHARACTER]: {
    description: 'The head of a part holds a control character other than NUL or CR, as a file name may.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-5.5',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_UNESCAPED_QUOTE]: {
    description: 'A quoted file name holds a quote that is not escaped.',
    url: 'https://www.rfc-editor.org/rfc/rfc7578#section-4.2',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_UNNAMED_PART]: {
    description: 'A part has no well-formed Content-Disposition with a name. If allowed, the part is skipped.',
    url: 'https://www.rfc-editor.org/rfc/rfc7578#section-4.2',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_TRANSFER_ENCODING]: {
    description: 'A part is in base64 or quoted-printable. If allowed, it is decoded.',
    url: 'https://www.rfc-editor.org/rfc/rfc7578#section-4.7',
    framing: false,
  },
  [ComplianceViolation.MULTIPART_UNKNOWN_TRANSFER_ENCODING]: {
    description: 'A part has an unknown Content-Transfer-Encoding. If allowed, its bytes are read as they are.',
    url: 'https://www.rfc-editor.org/rfc/rfc2045#section-6.4',
    framing: false,
  },
  [ComplianceViolation.SPURIOUS_CONTENT_ENCODING]: {
    description: 'A request\'s Content-Encoding has a label that is no coding, such as UTF-8 or none, or an unknown one with no content. If allowed, the label is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-8.4',
    framing: false,
  },
  [ComplianceViolation.UNDECODED_CONTENT_ENCODING]: {
    description: 'A request\'s content has a coding that is unknown to compress, or that was not decoded before a form was read. If allowed, the bytes are read as they are.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-8.4',
    framing: false,
  },
  [ComplianceViolation.MISSING_COMPRESSION_TRAILER]: {
    description: 'gzip or deflate content has its last block, but not all of the checksum and length that follow it.',
    url: 'https://www.rfc-editor.org/rfc/rfc1952#section-2.3',
    framing: false,
  },
  [ComplianceViolation.TRUNCATED_COMPRESSED_CONTENT]: {
    description: 'gzip, deflate or br content ends before its last block. If allowed, what could be decoded counts as the whole content.',
    url: 'https://www.rfc-editor.org/rfc/rfc1951#section-3.2.3',
    framing: false,
  },
  [ComplianceViolation.BYTES_AFTER_GZIP]: {
    description: 'gzip content is followed by bytes that are neither another member nor zero padding. If allowed, they are discarded.',
    url: 'https://www.rfc-editor.org/rfc/rfc1952#section-2.2',
    framing: false,
  },
  [ComplianceViolation.AMBIGUOUS_DOT_SEGMENT]: {
    description: 'A dot segment is beside an encoded slash or a backslash, or removes a segment that is empty or has one. Checked under SERVER_DEFAULT, or where it is named; otherwise the violation for the separator decides.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-5.2.4',
    framing: false,
  },
  [ComplianceViolation.BAD_PERCENT_ENCODING]: {
    description: 'The path has a % without two hexadecimal digits after it. If allowed, it is read as %25.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-2.1',
    framing: false,
  },
  [ComplianceViolation.NUL_IN_PATH]: {
    description: 'The path has %00.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-7.3',
    framing: false,
  },
  [ComplianceViolation.FRAGMENT_IN_TARGET]: {
    description: 'The request target has a fragment. If allowed, the fragment is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3.2',
    framing: false,
  },
  [ComplianceViolation.HTTP2_FIELD_VALUE_WHITESPACE]: {
    description: 'HTTP/2: a field value begins or ends with white space. If allowed, it is trimmed.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_CONTROL_CHARACTER]: {
    description: 'HTTP/2: a field value holds a control character other than NUL, CR or LF. If allowed, it is kept.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_UPPER_CASE_FIELD_NAME]: {
    description: 'HTTP/2: a field name has upper-case letters. If allowed, it is read in lower case.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_NON_TOKEN_FIELD_NAME]: {
    description: 'HTTP/2: a field name is visible ASCII but not a token, such as one with brackets. If allowed, the field is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_INVALID_FIELD_NAME]: {
    description: 'HTTP/2: a field name is empty, or holds a space, a colon, a control character or a byte outside ASCII. If allowed, the field is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_CONNECTION_SPECIFIC_FIELD]: {
    description: 'HTTP/2: the message has Connection, Keep-Alive, Proxy-Connection, Upgrade, or a TE other than trailers. If allowed, it is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.2',
    framing: false,
  },
  [ComplianceViolation.HTTP2_TRANSFER_ENCODING]: {
    description: 'HTTP/2: the message has Transfer-Encoding. If allowed, the field is dropped and nothing is decoded.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.2.2',
    framing: false,
  },
  [ComplianceViolation.HTTP2_INVALID_CONTENT_LENGTH]: {
    description: 'HTTP/2: Content-Length is not a number, or has two different values. If allowed, it is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.1.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_UNEXPECTED_CONTENT]: {
    description: 'HTTP/2: a response to HEAD, a 204 or a 304 has content. If allowed, the content is discarded.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-6.4.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_UNEXPECTED_PSEUDO_HEADER]: {
    description: 'HTTP/2: a pseudo-header is unknown, or does not belong in this kind of message. If allowed, it is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3',
    framing: false,
  },
  [ComplianceViolation.HTTP2_MISPLACED_PSEUDO_HEADER]: {
    description: 'HTTP/2: a pseudo-header comes after a regular field.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3',
    framing: false,
  },
  [ComplianceViolation.HTTP2_DUPLICATE_FIELD]: {
    description: 'HTTP/2: a pseudo-header, or the Host of a request, is given twice. If allowed, the first counts.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3',
    framing: false,
  },
  [ComplianceViolation.HTTP2_MISMATCHED_AUTHORITY]: {
    description: 'HTTP/2: Host differs from :authority. If allowed, Host takes the value of :authority.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_INVALID_AUTHORITY]: {
    description: 'HTTP/2: the :authority or Host of a request is not a valid host and port. If allowed, it is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_INVALID_SCHEME]: {
    description: 'HTTP/2: the :scheme of a request is missing or malformed. If allowed, the request has none.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_INVALID_PATH]: {
    description: 'HTTP/2: the :path does not begin with a slash, or holds a space or a control character. If allowed, it is made a percent-encoded absolute path.',
    url: 'https://www.rfc-editor.org/rfc/rfc9113#section-8.3.1',
    framing: false,
  },
  [ComplianceViolation.HTTP2_SELF_DEPENDENCY]: {
    description: 'HTTP/2: a priority signal makes a stream depend on itself. If allowed, the signal is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc7540#section-5.3.1',
    framing: false,
  },
  [ComplianceViolation.USER_INFO_IN_TARGET]: {
    description: 'An absolute target has user information before its host. If allowed, it is cut out.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-4.2.4',
    framing: false,
  },
  [ComplianceViolation.START_LINE_WHITESPACE]: {
    description: 'A request line has extra spaces, or a status code follows a tab or several spaces.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3',
    framing: false,
  },
  [ComplianceViolation.NONSTANDARD_VERSION]: {
    description: 'The version is not in upper case, or a status line has one other than HTTP/1.x. If allowed, the nearest HTTP/1.x is used.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-2.3',
    framing: false,
  },
  [ComplianceViolation.NO_SPACE_AFTER_STATUS]: {
    description: 'Text follows the status code with no space, as in 401.1. If allowed, it is the reason phrase.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-4',
    framing: false,
  },
  [ComplianceViolation.CONTROL_CHARACTER_IN_REASON]: {
    description: 'A reason phrase holds a control character other than CR. If allowed, it becomes a space.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-4',
    framing: false,
  },
  [ComplianceViolation.MALFORMED_FIELD_LINE]: {
    description: 'A field name has an invalid character, or a folded line continues no field. If allowed, the line is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-2.2',
    framing: true,
  },
  [ComplianceViolation.MISSING_HOST_HEADER]: {
    description: 'An HTTP/1.1 request has no Host field.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-3.2',
    framing: false,
  },
  [ComplianceViolation.UNKNOWN_EXPECTATION]: {
    description: 'Expect asks for something that the server does not know. If allowed, it is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-10.1.1',
    framing: false,
  },
  [ComplianceViolation.BAD_UNUSED_CONTENT_LENGTH]: {
    description: 'Content-Length is invalid or repeated in a response that cannot have content. If allowed, that field is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.3',
    framing: true,
  },
  [ComplianceViolation.EMPTY_TRANSFER_ENCODING]: {
    description: 'Transfer-Encoding is empty or only says identity. If allowed, the field is dropped.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.1',
    framing: true,
  },
  [ComplianceViolation.TRANSFER_ENCODING_IN_HTTP_1_0]: {
    description: 'An HTTP/1.0 message has Transfer-Encoding. If allowed, it is read as in HTTP/1.1.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.1',
    framing: true,
  },
  [ComplianceViolation.REPEATED_CHUNKED]: {
    description: 'Transfer-Encoding names chunked more than once. If allowed, the content is decoded once.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.1',
    framing: true,
  },
  [ComplianceViolation.CHUNKED_NOT_LAST]: {
    description: 'Another transfer coding follows chunked in a response. If allowed, the bytes up to the close are the content, undecoded.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.3',
    framing: true,
  },
  [ComplianceViolation.UNSUPPORTED_TRANSFER_CODING]: {
    description: 'A request has another transfer coding before chunked. If allowed, only chunked is decoded.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-6.1',
    framing: true,
  },
  [ComplianceViolation.MALFORMED_CHUNK_EXTENSION]: {
    description: 'What follows the semicolon in a chunk size line is not a list of extensions. If allowed, it is ignored.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112#section-7.1.1',
    framing: true,
  },
  [ComplianceViolation.SUSPICIOUS_PATH_CHARACTERS]: {
    description: 'The path has a backslash or an encoded control character.',
    url: 'https://www.rfc-editor.org/rfc/rfc3986#section-7.3',
    framing: false,
  },
};

/** Every named mode. */
export const MODE_TABLE: Readonly<Record<ComplianceMode, ModeInfo>> = {
  [ComplianceMode.RFC9112]: {
    description: 'Allows no violation.',
    url: 'https://www.rfc-editor.org/rfc/rfc9112',
    allows: [],
  },
  [ComplianceMode.RFC7230]: {
    description: 'Takes a bare LF as the end of a line in the head.',
    url: 'https://www.rfc-editor.org/rfc/rfc7230',
    allows: [
      ComplianceViolation.LF_HEADER_TERMINATION,
    ],
  },
  [ComplianceMode.RFC2616]: {
    description: 'Takes bare LFs in the head, HTTP/0.9 and folded field values.',
    url: 'https://www.rfc-editor.org/rfc/rfc2616',
    allows: [
      ComplianceViolation.LF_HEADER_TERMINATION,
      ComplianceViolation.HTTP_0_9,
      ComplianceViolation.MULTILINE_FIELD_VALUE,
    ],
  },
  [ComplianceMode.SERVER_DEFAULT]: {
    description: 'The server\'s default: refuses ambiguous framing, and allows what is harmless and common in requests.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-2.4',
    allows: [
      ComplianceViolation.AMBIGUOUS_PATH_SEPARATOR,
      ComplianceViolation.AMBIGUOUS_EMPTY_SEGMENT,
      ComplianceViolation.SUSPICIOUS_PATH_CHARACTERS,
      ComplianceViolation.BAD_QUERY_ENCODING,
      ComplianceViolation.BAD_FORM_ENCODING,
      ComplianceViolation.NUL_IN_FORM,
      ComplianceViolation.UNKNOWN_CHARSET,
      ComplianceViolation.MULTIPART_LF_TERMINATION,
      ComplianceViolation.MULTIPART_CONTROL_CHARACTER,
      ComplianceViolation.MULTIPART_UNESCAPED_QUOTE,
      ComplianceViolation.MULTIPART_TRANSFER_ENCODING,
      ComplianceViolation.SPURIOUS_CONTENT_ENCODING,
      ComplianceViolation.MISSING_COMPRESSION_TRAILER,
      ComplianceViolation.BYTES_AFTER_GZIP,
      ComplianceViolation.FRAGMENT_IN_TARGET,
      ComplianceViolation.HTTP2_FIELD_VALUE_WHITESPACE,
      ComplianceViolation.HTTP2_NON_TOKEN_FIELD_NAME,
      ComplianceViolation.START_LINE_WHITESPACE,
    ],
  },
  [ComplianceMode.CLIENT_DEFAULT]: {
    description: 'The client\'s default: refuses ambiguous framing, and allows what is harmless and common in responses.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-2.4',
    allows: [
      ComplianceViolation.UNKNOWN_CHARSET,
      ComplianceViolation.MISSING_COMPRESSION_TRAILER,
      ComplianceViolation.BYTES_AFTER_GZIP,
      ComplianceViolation.HTTP2_FIELD_VALUE_WHITESPACE,
      ComplianceViolation.HTTP2_CONNECTION_SPECIFIC_FIELD,
      ComplianceViolation.HTTP2_UNEXPECTED_CONTENT,
      ComplianceViolation.MULTILINE_FIELD_VALUE,
      ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE,
      ComplianceViolation.START_LINE_WHITESPACE,
      ComplianceViolation.NONSTANDARD_VERSION,
      ComplianceViolation.NO_SPACE_AFTER_STATUS,
      ComplianceViolation.CONTROL_CHARACTER_IN_REASON,
      ComplianceViolation.BAD_UNUSED_CONTENT_LENGTH,
    ],
  },
  [ComplianceMode.LEGACY]: {
    description: 'For old peers that you trust: takes irregular field lines, line ends, lengths and Host fields, but no ambiguous path.',
    url: 'https://www.rfc-editor.org/rfc/rfc2616#section-19.3',
    allows: [
      ComplianceViolation.CASE_SENSITIVE_FIELD_NAME,
      ComplianceViolation.HTTP_0_9,
      ComplianceViolation.MULTILINE_FIELD_VALUE,
      ComplianceViolation.MULTIPLE_CONTENT_LENGTHS,
      ComplianceViolation.TRANSFER_ENCODING_WITH_CONTENT_LENGTH,
      ComplianceViolation.WHITESPACE_AFTER_FIELD_NAME,
      ComplianceViolation.NO_COLON_AFTER_FIELD_NAME,
      ComplianceViolation.DUPLICATE_HOST_HEADERS,
      ComplianceViolation.UNSAFE_HOST_HEADER,
      ComplianceViolation.MISMATCHED_AUTHORITY,
      ComplianceViolation.LF_HEADER_TERMINATION,
      ComplianceViolation.LF_CHUNK_TERMINATION,
      ComplianceViolation.CHUNK_SIZE_WHITESPACE,
      ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE,
    ],
  },
};
