import { HUFFMAN_CODE_LENGTHS, HUFFMAN_CODES } from '../../../generated/hpack-table.js';
import { compressionError } from '../errors.js';
import type { ByteWriter } from '../frames/byte-writer.js';

const EOS = 256;
const SHORTEST_CODE = 5;
const MAX_PADDING = 7;

/** A step holds the next state in its low byte, a symbol in the byte above, and these flags. */
const EMITS = 1 << 16;
const MAY_END = 1 << 17;
const FAILS = 1 << 18;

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

/** For each inner node and each four bits, where they lead. No code is so short that they could end two. */
function buildSteps(children: Int16Array): Uint32Array {
  const padding = [0];
  while (padding.length <= MAX_PADDING) padding.push(children[2 * (padding.at(-1) as number) + 1] as number);
  return Uint32Array.from({ length: 16 * EOS }, (_, index) => {
    let node = index >> 4;
    let step = 0;
    for (let bit = 3; bit >= 0; bit--) {
      node = children[2 * node + ((index >> bit) & 1)] as number;
      if (node >= 0) continue;
      if (~node === EOS) return FAILS;
      step = EMITS | (~node << 8);
      node = 0;
    }
    return step | node | (padding.includes(node) ? MAY_END : 0);
  });
}

const STEPS = buildSteps(buildTree());
const SCRATCH = Buffer.allocUnsafeSlow(8192);

/** Decodes to text with one Latin-1 character for each byte (RFC 7541 section 5.2). */
export function decodeHuffman(bytes: Uint8Array, start: number, end: number): string {
  const longest = Math.ceil(((end - start) * 8) / SHORTEST_CODE);
  const output = longest <= SCRATCH.length ? SCRATCH : Buffer.allocUnsafe(longest);
  let length = 0;
  let step = MAY_END;
  let seen = 0;
  for (let index = start; index < end; index++) {
    const byte = bytes[index] as number;
    const first = STEPS[((step & 0xff) << 4) | (byte >> 4)] as number;
    if (first & EMITS) output[length++] = first >> 8;
    step = STEPS[((first & 0xff) << 4) | (byte & 0xf)] as number;
    if (step & EMITS) output[length++] = step >> 8;
    seen |= first | step;
  }
  if (seen & FAILS) throw compressionError('A Huffman string holds the end-of-string symbol');
  if (!(step & MAY_END)) throw compressionError('A Huffman string is wrongly padded');
  return output.toString('latin1', 0, length);
}

/** How many bytes `encodeHuffman` would write. */
export function huffmanLength(text: string): number {
  let bits = 0;
  for (let index = 0; index < text.length; index++) bits += HUFFMAN_CODE_LENGTHS[text.charCodeAt(index)] as number;
  return Math.ceil(bits / 8);
}

export function encodeHuffman(text: string, writer: ByteWriter): void {
  const { buffer } = writer;
  let { position } = writer;
  let bits = 0;
  let count = 0;
  for (let index = 0; index < text.length; index++) {
    const symbol = text.charCodeAt(index);
    const code = HUFFMAN_CODES[symbol] as number;
    // A long code goes in two parts, so that it fits in 32 bits beside the 7 that may be waiting.
    for (let left = HUFFMAN_CODE_LENGTHS[symbol] as number; left > 0; ) {
      const taken = left > 24 ? 16 : left;
      left -= taken;
      bits = (bits << taken) | ((code >>> left) & ((1 << taken) - 1));
      for (count += taken; count >= 8; count -= 8) buffer[position++] = bits >>> (count - 8);
    }
  }
  if (count > 0) buffer[position++] = (bits << (8 - count)) | (0xff >> count);
  writer.position = position;
}
