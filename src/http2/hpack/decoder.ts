import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { asBuffer, EMPTY_BYTES } from '../../base/bytes.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import {
  type DecodedField,
  type FieldName,
  type FieldSink,
  toDecodedField,
  toFieldName,
} from '../../http/field-section/decoded-field.js';
import { decodeHuffman } from '../../http/field-section/huffman.js';
import type { HttpField } from '../../http/http-field.js';
import { compressionError, fieldsTooLarge } from '../errors.js';
import {
  DEFAULT_TABLE_SIZE,
  DynamicTable,
  FIRST_DYNAMIC_INDEX,
  HUFFMAN,
  INDEXED,
  LITERAL_INDEXED,
  LITERAL_NEVER_INDEXED,
  SIZE_UPDATE,
  TABLE_SIZE_RULE,
} from './dynamic-table.js';
import { findLiteralName, rememberLiteralName } from './literal-names.js';

/** The limits of an `HpackDecoder`, in bytes. */
export interface HpackDecoderOptions {
  /** The largest dynamic table that the encoder may use, in bytes. 4096 unless given. */
  maxTableSize?: number;
  /** The largest decoded list: names and values, and 32 bytes for each field. 64 KiB unless given. */
  maxHeaderSize?: number;
}

const RULES: Rules<HpackDecoderOptions> = { maxTableSize: TABLE_SIZE_RULE, maxHeaderSize: is.limit };
export const BYTES_RULE = is.rule('a Uint8Array', (value) => value instanceof Uint8Array);
const STATIC_FIELDS = STATIC_TABLE.map(([name, value]) => toDecodedField(toFieldName(name), value));
const MAX_INTEGER_SHIFT = 28;

/**
 * Decodes the field blocks of one direction of one connection, in order (RFC 7541).
 *
 * @example
 * new HpackDecoder().decode(Uint8Array.of(0x82)).map(String); // [':method: GET']
 */
export class HpackDecoder {
  readonly #table = new DynamicTable<DecodedField>();
  readonly #maxHeaderSize: number;
  #maxTableSize: number;
  #bytes = EMPTY_BYTES;
  #position = 0;
  #end = 0;

  constructor(options: HpackDecoderOptions = {}) {
    checkOptions('HpackDecoder', options, RULES);
    this.#maxHeaderSize = options.maxHeaderSize ?? 64 * 1024;
    this.#maxTableSize = options.maxTableSize ?? DEFAULT_TABLE_SIZE;
    this.#table.resize(this.#maxTableSize);
  }

  /** Set it when the encoder has acknowledged a new limit. Below the table's size, the next block must shrink that. */
  get maxTableSize(): number {
    return this.#maxTableSize;
  }

  set maxTableSize(size: number) {
    checkValue('maxTableSize', size, TABLE_SIZE_RULE);
    this.#maxTableSize = size;
  }

  /** The bytes in the dynamic table. */
  get tableSize(): number {
    return this.#table.size;
  }

  /**
   * Names and values keep their bytes, one Latin-1 character each. Throws an `Http2Error`: after one whose scope is
   * the stream (the list is too large) the decoder is still in step, after any other it is useless.
   */
  decode(block: Uint8Array): HttpField[] {
    checkValue('A field block', block, BYTES_RULE);
    const fields: HttpField[] = [];
    let size = 0;
    this.decodeInto(asBuffer(block), 0, block.length, {
      onField: (decoded) => {
        size += decoded.size;
        if (size <= this.#maxHeaderSize) fields.push(decoded.field);
      },
    });
    if (size <= this.#maxHeaderSize) return fields;
    throw fieldsTooLarge(`The fields come to ${size} bytes, and maxHeaderSize is ${this.#maxHeaderSize}`);
  }

  /** @internal The sink sets its own limit. */
  decodeInto(bytes: Buffer, start: number, end: number, sink: FieldSink): void {
    this.#bytes = bytes;
    this.#position = start;
    this.#end = end;
    this.#readSizeUpdates();
    while (this.#position < end) {
      const first = bytes[this.#position] as number;
      if (first >= INDEXED) {
        sink.onField(this.#at(this.#readInteger(INDEXED - 1)));
      } else if (first >= LITERAL_INDEXED) {
        const field = this.#readLiteral(LITERAL_INDEXED - 1);
        this.#table.add(field);
        sink.onField(field);
      } else if (first >= SIZE_UPDATE) {
        throw compressionError('A table size update comes after a field');
      } else {
        sink.onField(this.#readLiteral(LITERAL_NEVER_INDEXED - 1));
      }
    }
    this.#bytes = EMPTY_BYTES;
  }

  /** RFC 7541 section 4.2. */
  #readSizeUpdates(): void {
    while (this.#position < this.#end && ((this.#bytes[this.#position] as number) & 0xe0) === SIZE_UPDATE) {
      const size = this.#readInteger(SIZE_UPDATE - 1);
      if (size > this.#maxTableSize) {
        throw compressionError(`The table cannot grow to ${size} bytes: maxTableSize is ${this.#maxTableSize}`);
      }
      this.#table.resize(size);
    }
    if (this.#table.capacity <= this.#maxTableSize) return;
    if (this.#table.size > this.#maxTableSize) {
      throw compressionError(`The block does not shrink the table to maxTableSize, ${this.#maxTableSize} bytes`);
    }
    this.#table.resize(this.#maxTableSize);
  }

  #at(index: number): DecodedField {
    if (index === 0) throw compressionError('No table entry has the index 0');
    const field = index < FIRST_DYNAMIC_INDEX ? STATIC_FIELDS[index - 1] : this.#table.at(index);
    if (field === undefined) throw compressionError(`No table entry has the index ${index}`);
    return field;
  }

  #readLiteral(prefixMask: number): DecodedField {
    const index = this.#readInteger(prefixMask);
    const name = index === 0 ? this.#readName() : this.#at(index).name;
    const isHuffman = (this.#bytes[this.#position] as number) >= HUFFMAN;
    const start = this.#skipString();
    const text = isHuffman ? decodeHuffman(this.#bytes, start, this.#position, true) : undefined;
    return text === undefined
      ? toDecodedField(name, this.#textFrom(start, isHuffman))
      : toDecodedField(name, text, true);
  }

  #readName(): FieldName {
    const first = this.#position;
    const start = this.#skipString();
    let name = findLiteralName(this.#bytes, first, this.#position);
    if (name) return name;
    name = toFieldName(this.#textFrom(start, (this.#bytes[first] as number) >= HUFFMAN));
    rememberLiteralName(this.#bytes, first, this.#position, name);
    return name;
  }

  #readByte(): number {
    if (this.#position >= this.#end) throw compressionError('The field block ends within a field');
    return this.#bytes[this.#position++] as number;
  }

  /** RFC 7541 section 5.1. */
  #readInteger(prefixMask: number): number {
    let value = this.#readByte() & prefixMask;
    if (value < prefixMask) return value;
    for (let shift = 0; shift <= MAX_INTEGER_SHIFT; shift += 7) {
      const byte = this.#readByte();
      value += (byte & 0x7f) * (1 << shift);
      if (byte < 0x80) return value;
    }
    throw compressionError('An integer in the field block is too long');
  }

  /** Moves past a string (RFC 7541 section 5.2), and returns where its data begins. */
  #skipString(): number {
    const length = this.#readInteger(HUFFMAN - 1);
    const start = this.#position;
    if (length > this.#end - start) throw compressionError('A string runs past the end of the field block');
    this.#position += length;
    return start;
  }

  #textFrom(start: number, isHuffman: boolean): string {
    const end = this.#position;
    const text = isHuffman ? decodeHuffman(this.#bytes, start, end) : this.#bytes.toString('latin1', start, end);
    if (text !== undefined) return text;
    throw compressionError('A Huffman string is wrongly padded, or holds the end-of-string symbol');
  }
}
