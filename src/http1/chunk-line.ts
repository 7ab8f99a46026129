import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import type { Leniency } from './leniency.js';
import { type LineReader, skip, skipWhitespace } from './line-reader.js';

const SEMICOLON = 0x3b;
const EQUALS = 0x3d;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;

const HEX_VALUES = Int8Array.from({ length: 256 }, (_, code) =>
  '0123456789abcdef'.indexOf(String.fromCharCode(code).toLowerCase()),
);

/** The size that a chunk's first line gives (RFC 9112 section 7.1). Extensions are checked, then dropped. */
export function parseChunkLine(line: LineReader, leniency: Leniency): number {
  const { bytes, start, end } = line;
  let size = 0;
  let index = start;
  for (; index < end; index++) {
    const digit = HEX_VALUES[bytes[index] as number] as number;
    if (digit < 0) break;
    size = size * 16 + digit;
  }
  if (index === start || size > Number.MAX_SAFE_INTEGER || line.hasControls) throw malformed(line);
  while (index < end) {
    index = skipWhitespace(line, index);
    if (index === end) leniency.tolerate(ComplianceViolation.CHUNK_SIZE_WHITESPACE, 'white space follows a chunk size');
    else if (bytes[index] !== SEMICOLON) throw malformed(line);
    else index = skipExtension(line, index + 1) ?? skipMalformedExtensions(line, index, leniency);
  }
  return size;
}

/** The end of `name [= token / quoted-string]`, or `undefined` if anything else comes before the next semicolon. */
function skipExtension(line: LineReader, from: number): number | undefined {
  const { bytes } = line;
  let end = skipToken(line, skipWhitespace(line, from));
  if (end === undefined) return undefined;
  const equals = skipWhitespace(line, end);
  if (bytes[equals] === EQUALS) {
    const value = skipWhitespace(line, equals + 1);
    end = bytes[value] === QUOTE ? skipQuotedString(line, value) : skipToken(line, value);
    if (end === undefined) return undefined;
  }
  const next = skipWhitespace(line, end);
  return next === line.end || bytes[next] === SEMICOLON ? end : undefined;
}

function skipMalformedExtensions(line: LineReader, from: number, leniency: Leniency): number {
  for (let index = from; index < line.end; ) {
    index = line.bytes[index] === QUOTE ? skipQuotedString(line, index) : index + 1;
  }
  const details = `the chunk size line ${quote(line.toString())} has a malformed extension`;
  leniency.tolerate(ComplianceViolation.MALFORMED_CHUNK_EXTENSION, details);
  return line.end;
}

/** An open quote fails in every mode, since parsers would disagree about where the line ends. */
function skipQuotedString(line: LineReader, from: number): number {
  const { bytes } = line;
  for (let index = from + 1; index < line.end; index++) {
    if (bytes[index] === QUOTE) return index + 1;
    if (bytes[index] === BACKSLASH) index++;
  }
  throw malformed(line);
}

function skipToken(line: LineReader, from: number): number | undefined {
  const end = skip(TOKEN_CHARACTERS, line.bytes, from, line.end);
  return end === from ? undefined : end;
}

function malformed(line: LineReader): BadMessageError {
  return new BadMessageError(`The chunk size line ${quote(line.toString())} is malformed`);
}
