import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import { isWhitespace } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import { type LineReader, skip } from './line-reader.js';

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
    if (index < end) index = skipExtension(line, index);
    else leniency.tolerate(ComplianceViolation.CHUNK_SIZE_WHITESPACE, 'white space follows a chunk size');
  }
  return size;
}

/** `; name [= token / quoted-string]`. An open quote must fail, or parsers would disagree where the line ends. */
function skipExtension(line: LineReader, from: number): number {
  const { bytes } = line;
  if (bytes[from] !== SEMICOLON) throw malformed(line);
  const nameEnd = skipToken(line, skipWhitespace(line, from + 1));
  const equals = skipWhitespace(line, nameEnd);
  if (bytes[equals] !== EQUALS) return nameEnd;
  const value = skipWhitespace(line, equals + 1);
  if (bytes[value] !== QUOTE) return skipToken(line, value);
  for (let index = value + 1; index < line.end; index++) {
    if (bytes[index] === QUOTE) return index + 1;
    if (bytes[index] === BACKSLASH) index++;
  }
  throw malformed(line);
}

function skipToken(line: LineReader, from: number): number {
  const end = skip(TOKEN_CHARACTERS, line.bytes, from, line.end);
  if (end === from) throw malformed(line);
  return end;
}

function skipWhitespace(line: LineReader, from: number): number {
  let index = from;
  while (index < line.end && isWhitespace(line.bytes[index])) index++;
  return index;
}

function malformed(line: LineReader): BadMessageError {
  return new BadMessageError(`The chunk size line ${quote(line.toString())} is malformed`);
}
