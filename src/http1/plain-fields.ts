import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { isWhitespace } from '../http/syntax.js';
import { FieldLines, nameBit, SPAN_LENGTH, UNKNOWN_NAME } from './field-lines.js';
import { findName, MIN_NAME_LENGTH } from './known-names.js';
import { type LineReader, SPACE, skip } from './line-reader.js';

const CRLF = 0x0d0a;
/** The lines after a pause are scanned again, so this keeps the cost linear for a handler that pauses at each one. */
const MAX_LINES = 48;

const spans = Array.from({ length: SPAN_LENGTH * MAX_LINES }, () => 0);

/**
 * The quick way through the usual field lines in `line.bytes[offset, stop)`: whole, in printable ASCII, and breaking
 * no rule. It stops at the first line of any other kind, which `parseFieldLine` then judges. If `mayFold`, a line
 * counts as whole only when the first byte of the next one shows that it is not continued.
 */
export function readPlainFields(
  line: LineReader,
  offset: number,
  stop: number,
  mayFold: boolean,
): FieldLines | undefined {
  const { bytes, view } = line;
  let start = offset;
  let length = 0;
  let nameBits = 0;
  while (length < SPAN_LENGTH * MAX_LINES) {
    const end = findUnprintable(view, start, stop);
    if (end <= start || end + 2 > stop || view.getUint16(end) !== CRLF) break;
    if (mayFold && (end + 2 === stop || isWhitespace(view.getUint8(end + 2)))) break;
    const colon = findColon(view, start, end);
    if (colon - start < MIN_NAME_LENGTH) break;
    const valueStart = view.getUint8(colon + 1) === SPACE ? colon + 2 : colon + 1;
    if (view.getUint8(valueStart) === SPACE || view.getUint8(end - 1) === SPACE) break;
    const name = findName(view, start, colon + 1);
    if (name === UNKNOWN_NAME && skip(TOKEN_CHARACTERS, bytes, start, colon) < colon) break;
    nameBits |= nameBit(view.getUint8(start), colon - start);
    start = end + 2;
    spans[length++] = name;
    spans[length++] = colon - offset;
    spans[length++] = valueStart - offset;
    spans[length++] = start - offset;
  }
  if (length === 0) return undefined;
  return new FieldLines(line.slice(offset, start, true), spans.slice(0, length), length / SPAN_LENGTH, nameBits);
}

/** The first byte outside 0x20 to 0x7e, or -1. Like `findColon` it reads whole words, so it may miss one at the end. */
function findUnprintable(view: DataView, start: number, stop: number): number {
  let index = start;
  for (; index + 8 <= stop; index += 8) {
    const low = markUnprintable(view.getInt32(index, true));
    const high = markUnprintable(view.getInt32(index + 4, true));
    if ((low | high) !== 0) return low !== 0 ? index + firstMarked(low) : index + 4 + firstMarked(high);
  }
  const marks = index + 4 <= stop ? markUnprintable(view.getInt32(index, true)) : 0;
  return marks === 0 ? -1 : index + firstMarked(marks);
}

function markUnprintable(word: number): number {
  return ((word - 0x20202020) | (word + 0x01010101)) & 0x80808080;
}

/** In printable text with two more bytes after it. */
function findColon(view: DataView, start: number, end: number): number {
  for (let index = start; index + 2 <= end; index += 4) {
    const marks = ((view.getInt32(index, true) ^ 0x3a3a3a3a) - 0x01010101) & 0x80808080;
    if (marks !== 0) return index + firstMarked(marks);
  }
  return -1;
}

/** The place of the first byte whose top bit is set. Later marks may be false, from its carry. */
function firstMarked(marks: number): number {
  return (31 - Math.clz32(marks & ~(marks - 1))) >> 3;
}
