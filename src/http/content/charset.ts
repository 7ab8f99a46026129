import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { asBuffer } from '../../base/bytes.js';
import { quote } from '../../base/errors.js';
import { is, type Rule } from '../../base/options.js';
import { type ContentType, splitContentType } from '../parsed-values/content-type.js';
import { type Refusal, tolerate, type ViolationChecker } from './violations.js';

export const UTF_8 = 'utf-8';

const JSON_TYPE = /[/+]json$/i;
/** Node puts shorter text on the heap however it is decoded. */
const MAX_HEAP_TEXT = 1_000_000;
/** From here on, looking for ASCII first costs less than it saves. */
const MIN_SCANNED_TEXT = 16 * 1024;
const ESCAPE = 0x1b;
const UNSUPPORTED_CHARSET: Refusal = { code: 'ERR_UNSUPPORTED_CHARSET', status: HttpStatus.UNSUPPORTED_MEDIA_TYPE };

export const CHARSET_RULE: Rule = is.rule(
  'a charset such as "windows-1252"',
  (value) => typeof value === 'string' && findCharset(value) !== undefined,
);

/** The standard name of the charset that `label` stands for (WHATWG Encoding section 4.2), if Node can decode it. */
export function findCharset(label: string | undefined): string | undefined {
  if (label === undefined) return undefined;
  if (label.toLowerCase() === UTF_8) return UTF_8;
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** As `findCharset`, for a label from a peer. An unknown one is a violation; if that is allowed, it names nothing. */
export function checkCharset(label: string | undefined, checker: ViolationChecker): string | undefined {
  if (!label) return undefined;
  const charset = findCharset(label);
  if (charset === undefined) {
    const details = `The charset ${quote(label)} is not supported`;
    tolerate(checker, ComplianceViolation.UNKNOWN_CHARSET, details, UNSUPPORTED_CHARSET);
  }
  return charset;
}

/** The `charset` parameter of a Content-Type. */
export function charsetLabelOf(contentType: string | undefined): string | undefined {
  return withParameters(contentType)?.parameters.get('charset');
}

/** Most have none, and then name no charset. */
function withParameters(contentType: string | undefined): ContentType | undefined {
  return contentType?.includes(';') ? splitContentType(contentType) : undefined;
}

/** The charset that a byte-order mark at the start of `bytes` stands for. */
export function charsetOfByteOrderMark(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return UTF_8;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/**
 * The text of a body, by its byte-order mark, the charset in `contentType`, or UTF-8.
 * @param isJson Whether the caller expects JSON, whatever the media type says.
 */
export function decodeBody(
  bytes: Uint8Array,
  contentType: string | undefined,
  checker: ViolationChecker,
  isJson = false,
): string {
  const type = withParameters(contentType);
  const charset = charsetOfByteOrderMark(bytes) ?? checkCharset(type?.parameters.get('charset'), checker) ?? UTF_8;
  if (charset === UTF_8) return decodeText(bytes, UTF_8);
  // JSON is UTF-8 (RFC 8259 section 8.1), but many servlets label everything ISO-8859-1.
  const expectsUtf8 = isJson || JSON_TYPE.test((type ?? splitContentType(contentType ?? '')).mediaType);
  return decodeText(bytes, expectsUtf8 && isUtf8Json(bytes) ? UTF_8 : charset);
}

/** UTF-16 and ISO-2022-JP can also be valid UTF-8, but then they hold control bytes that JSON cannot. */
function isUtf8Json(bytes: Uint8Array): boolean {
  const buffer = asBuffer(bytes);
  return isUtf8(buffer) && !buffer.includes(0) && !buffer.includes(ESCAPE);
}

/** Decodes from a known `charset`. Invalid bytes become U+FFFD, and a byte-order mark is dropped unless `keepsMark`. */
export function decodeText(bytes: Uint8Array, charset: string, keepsMark = false): string {
  // One byte for each character, where a decoder would take two. Node keeps long Latin-1 text off the heap too.
  if (charset === UTF_8 && bytes.length > MIN_SCANNED_TEXT && isAscii(bytes)) return asBuffer(bytes).toString('latin1');
  if (charset === UTF_8 && bytes.length <= MAX_HEAP_TEXT) {
    return asBuffer(bytes).toString(undefined, !keepsMark && charsetOfByteOrderMark(bytes) === UTF_8 ? 3 : 0);
  }
  return decodeWith(new TextDecoder(charset, { ignoreBOM: keepsMark }), bytes);
}

/** Decoding puts U+FFFD in place of whatever is invalid, so `text` without one spares `bytes` a second pass. */
export function wasValidUtf8(text: string, bytes: Uint8Array, start?: number, end?: number): boolean {
  return !text.includes('\ufffd') || isUtf8(bytes.subarray(start, end));
}

/**
 * Without `stream`, Node 20 reads windows-1252 as Latin-1 and loses the euro sign, and Node 20 and 22 put UTF-8 text
 * on the heap, where a large body could end the process.
 */
export function decodeWith(decoder: TextDecoder, bytes: Uint8Array): string {
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
