// Generated from spec/compliance.json by `npm run codegen`. Do not edit.

import { ComplianceMode } from './compliance-mode.js';
import { ComplianceViolation } from './compliance-violation.js';

/** What is known about a violation. */
export interface ViolationInfo {
  /** One short sentence, shown in refusals. */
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
  [ComplianceMode.LEGACY]: {
    description: 'For old peers that you trust: every message violation but CASE_INSENSITIVE_METHOD, and no ambiguous path.',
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
  [ComplianceMode.SERVER_DEFAULT]: {
    description: 'The server\'s default: refuses ambiguous framing, and allows what is harmless and common in requests.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-2.4',
    allows: [],
  },
  [ComplianceMode.CLIENT_DEFAULT]: {
    description: 'The client\'s default: refuses ambiguous framing, and allows what is harmless and common in responses.',
    url: 'https://www.rfc-editor.org/rfc/rfc9110#section-2.4',
    allows: [],
  },
};
