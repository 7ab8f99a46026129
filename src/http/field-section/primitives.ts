// The integers and strings of HPACK (RFC 7541 section 5), which QPACK shares. Each begins within a byte: `prefixMask`
// has the bits that are its own, and for a string the bit above those tells whether it is in Huffman code.
import type { ByteWriter } from '../../base/byte-writer.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { type DecodedField, type FieldName, toDecodedField } from './decoded-field.js';
import { decodeHuffman, encodeHuffman } from './huffman.js';

/** Of a string that has its first byte to itself. */
export const STRING_PREFIX = 0x7f;
/** A representation's first byte, three integers at their longest, and what `encodeHuffman` may write in vain. */
export const FIELD_OVERHEAD = 24;

export function writeInteger(writer: ByteWriter, pattern: number, prefixMask: number, value: number): void {
  if (value < prefixMask) {
    writer.uint8(pattern | value);
    return;
  }
  writer.uint8(pattern | prefixMask);
  let rest = value - prefixMask;
  for (; rest >= 0x80; rest = Math.floor(rest / 0x80)) writer.uint8(0x80 | (rest & 0x7f));
  writer.uint8(rest);
}

/** In Huffman code, if that is shorter. */
export function writeString(writer: ByteWriter, text: string, pattern = 0, prefixMask = STRING_PREFIX): void {
  const { buffer, position } = writer;
  writeInteger(writer, pattern, prefixMask, text.length);
  const start = writer.position;
  const length = encodeHuffman(text, buffer, start, start + text.length) - start;
  if (length >= text.length) {
    writer.latin1(text);
    return;
  }
  writer.position = position;
  writeInteger(writer, pattern | (prefixMask + 1), prefixMask, length);
  if (writer.position < start) buffer.copyWithin(writer.position, start, start + length);
  writer.position += length;
}

export interface ReaderRules {
  /** How many bytes an integer may have after its first. */
  readonly maxIntegerBytes: number;
  /** Each returns what is thrown. */
  invalid(message: string): unknown;
  truncated(message: string): unknown;
}

/** Reads from `position` up to `end`. */
export class PrimitiveReader {
  bytes = EMPTY_BYTES;
  position = 0;
  end = 0;
  readonly #rules: ReaderRules;

  constructor(rules: ReaderRules) {
    this.#rules = rules;
  }

  open(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.position = start;
    this.end = end;
  }

  /** Lets go of bytes that are borrowed. */
  close(): void {
    this.bytes = EMPTY_BYTES;
  }

  readInteger(prefixMask: number): number {
    let value = this.#readByte() & prefixMask;
    if (value < prefixMask) return value;
    for (let left = this.#rules.maxIntegerBytes, weight = 1; left > 0; left--, weight *= 0x80) {
      const byte = this.#readByte();
      value += (byte & 0x7f) * weight;
      if (byte < 0x80) return value;
    }
    throw this.#rules.invalid('An integer in the field block is too long');
  }

  /** Moves past a string, and returns where its data begins. */
  skipString(prefixMask: number): number {
    const length = this.readInteger(prefixMask);
    const start = this.position;
    if (length > this.end - start) throw this.#rules.truncated('A string runs past the end of the field block');
    this.position += length;
    return start;
  }

  readString(prefixMask: number): string {
    const isHuffman = ((this.bytes[this.position] as number) & (prefixMask + 1)) !== 0;
    return this.textFrom(this.skipString(prefixMask), isHuffman);
  }

  readValueOf(name: FieldName): DecodedField {
    const isHuffman = (this.bytes[this.position] as number) > STRING_PREFIX;
    const start = this.skipString(STRING_PREFIX);
    const text = isHuffman ? decodeHuffman(this.bytes, start, this.position, true) : undefined;
    return text === undefined
      ? toDecodedField(name, this.textFrom(start, isHuffman))
      : toDecodedField(name, text, true);
  }

  /** The text of the string that was just skipped. */
  textFrom(start: number, isHuffman: boolean): string {
    const end = this.position;
    const text = isHuffman ? decodeHuffman(this.bytes, start, end) : this.bytes.toString('latin1', start, end);
    if (text !== undefined) return text;
    throw this.#rules.invalid('A Huffman string is wrongly padded, or holds the end-of-string symbol');
  }

  #readByte(): number {
    if (this.position >= this.end) throw this.#rules.truncated('The field block ends within a field');
    return this.bytes[this.position++] as number;
  }
}
