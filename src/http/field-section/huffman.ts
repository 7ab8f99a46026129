// The Huffman code of HPACK (RFC 7541 appendix B), which QPACK shares.
import { FIELD_VALUE_CHARACTERS } from '../../../generated/character-table.js';
import { HUFFMAN_CODE_LENGTHS, HUFFMAN_CODES } from '../../../generated/hpack-table.js';

const EOS = 256;
const SHORTEST_CODE = 5;
const MAX_PADDING = 7;
/** Enough for two of the usual symbols and for no control character, in a table that fits the processor's cache. */
const PEEK_BITS = 12;

/** The code as a tree. Node n has its children at 2n and 2n + 1; a leaf is the complement of its symbol. */
function buildTree(): Int16Array {
  const children = new Int16Array(2 * EOS);
  let nodes = 1;
  for (const [symbol, code] of HUFFMAN_CODES.entries()) {
    let node = 0;
    for (let bit = (HUFFMAN_CODE_LENGTHS[symbol] as number) - 1; bit > 0; bit--) {
      const slot = 2 * node + ((code >>> bit) & 1);
      children[slot] ||= nodes++;
      node = children[slot] as number;
    }
    children[2 * node + (code & 1)] = ~symbol;
  }
  return children;
}

const TREE = buildTree();

/**
 * For each `PEEK_BITS` bits, the whole codes that they begin with. From the lowest byte up, an entry holds the bits
 * that those take, their count, and their symbols.
 */
const PEEKS = Int32Array.from({ length: 2 ** PEEK_BITS }, (_, bits) => {
  let entry = 0;
  for (let used = 1, node = 0, count = 0; used <= PEEK_BITS; used++) {
    node = TREE[2 * node + ((bits >> (PEEK_BITS - used)) & 1)] as number;
    if (node >= 0) continue;
    entry = (entry & ~0xffff) | (~node << (16 + 8 * count)) | (++count << 8) | used;
    node = 0;
  }
  return entry;
});

const SCRATCH = Buffer.allocUnsafeSlow(8192);

/**
 * Decodes to text with one Latin-1 character for each byte (RFC 7541 section 5.2). Returns `undefined` for a string that
 * is wrongly padded or holds the end-of-string symbol.
 * @param isFieldText Whether to refuse control characters too, which saves a second look at the usual value.
 */
export function decodeHuffman(bytes: Uint8Array, start: number, end: number, isFieldText = false): string | undefined {
  const bitCount = 8 * (end - start);
  const longest = Math.ceil(bitCount / SHORTEST_CODE) + 1;
  const output = longest <= SCRATCH.length ? SCRATCH : Buffer.allocUnsafe(longest);
  const peeks = PEEKS;
  let length = 0;
  let left = bitCount;
  // The next bits are at the top of `bits`. `held` of them are from before `bytes[next]`.
  let bits = 0;
  let held = 0;
  let next = start;
  while (left > 0) {
    bits |= wordAt(bytes, next, end) >>> held;
    next += (31 - held) >> 3;
    held |= 24;
    const first = peeks[bits >>> (32 - PEEK_BITS)] as number;
    const second = peeks[(bits << first) >>> (32 - PEEK_BITS)] as number;
    let used = first & 0xff;
    if (used === 0 || used > left) {
      if (left <= MAX_PADDING && bits >> (32 - left) === -1) break;
      const symbol = readSymbol(bytes, start, bitCount - left, bitCount);
      if (symbol === EOS || (isFieldText && FIELD_VALUE_CHARACTERS[symbol] === 0)) return undefined;
      output[length++] = symbol;
      left -= HUFFMAN_CODE_LENGTHS[symbol] as number;
      held = left & 7;
      next = end - (left >> 3);
      bits = ((bytes[next - 1] as number) << 24) << (8 - held);
      continue;
    }
    output[length] = first >> 16;
    output[length + 1] = first >> 24;
    length += (first >> 8) & 0xff;
    if (used + (second & 0xff) <= left) {
      output[length] = second >> 16;
      output[length + 1] = second >> 24;
      length += (second >> 8) & 0xff;
      used += second & 0xff;
    }
    bits <<= used;
    held -= used;
    left -= used;
  }
  return output.toString('latin1', 0, length);
}

/** Four bytes. Those from `end` on count as padding. */
function wordAt(bytes: Uint8Array, at: number, end: number): number {
  if (at + 4 <= end) {
    return (
      ((bytes[at] as number) << 24) |
      ((bytes[at + 1] as number) << 16) |
      ((bytes[at + 2] as number) << 8) |
      (bytes[at + 3] as number)
    );
  }
  let word = 0;
  for (let index = at; index < at + 4; index++) word = (word << 8) | (index < end ? (bytes[index] as number) : 0xff);
  return word;
}

/** Reads a long code, or one at the end, bit by bit. Positions count from `bytes[start]`. One cut short is `EOS`. */
function readSymbol(bytes: Uint8Array, start: number, position: number, bitCount: number): number {
  let node = 0;
  for (let at = position; node >= 0; at++) {
    if (at === bitCount) return EOS;
    node = TREE[2 * node + (((bytes[start + (at >> 3)] as number) >> (7 - (at & 7))) & 1)] as number;
  }
  return ~node;
}

/** Writes `text` at `start`, and returns where it ends. Gives up once it has reached `stop`, a few bytes past it. */
export function encodeHuffman(text: string, buffer: Uint8Array, start: number, stop: number): number {
  const codes = HUFFMAN_CODES;
  const lengths = HUFFMAN_CODE_LENGTHS;
  let position = start;
  let bits = 0;
  let count = 0;
  for (let index = 0; index < text.length && position < stop; index++) {
    const symbol = text.charCodeAt(index);
    const code = codes[symbol] as number;
    let length = lengths[symbol] as number;
    // A long code goes in two parts, so that each fits in 32 bits beside the 15 that may be waiting.
    if (length > 16) {
      length -= 16;
      bits = (bits << 16) | (code >>> length);
      buffer[position++] = bits >>> (count + 8);
      buffer[position++] = bits >>> count;
    }
    bits = (bits << length) | (code & ((1 << length) - 1));
    count += length;
    // Without a branch, which the processor could not predict: both bytes are written, and kept only if whole.
    const whole = count & 16;
    count -= whole;
    buffer[position] = bits >>> (count + 8);
    buffer[position + 1] = bits >>> count;
    position += whole >> 3;
  }
  for (; count > 0; count -= 8)
    buffer[position++] = count >= 8 ? bits >>> (count - 8) : (bits << (8 - count)) | (0xff >> count);
  return position;
}
