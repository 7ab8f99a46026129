import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { asBuffer } from '../../base/bytes.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import {
  collectFields,
  type DecodedField,
  type FieldName,
  type FieldSink,
  toDecodedField,
  toFieldName,
} from '../../http/field-section/decoded-field.js';
import { DynamicTable } from '../../http/field-section/dynamic-table.js';
import { PrimitiveReader, type ReaderRules, STRING_PREFIX } from '../../http/field-section/primitives.js';
import type { HttpField } from '../../http/http-field.js';
import { compressionError, HTTP2 } from '../errors.js';
import {
  DEFAULT_TABLE_SIZE,
  FIRST_DYNAMIC_INDEX,
  INDEXED,
  LITERAL_INDEXED,
  LITERAL_NEVER_INDEXED,
  SIZE_UPDATE,
  TABLE_SIZE_RULE,
} from './format.js';
import { findLiteralName, rememberLiteralName } from './literal-names.js';

/** The limits of an `HpackDecoder`, in bytes. */
export interface HpackDecoderOptions {
  /** The largest dynamic table that the encoder may use, in bytes. 4096 unless given. */
  maxTableSize?: number;
  /** The largest decoded list: names and values, and 32 bytes for each field. 64 KiB unless given. */
  maxHeaderSize?: number;
}

const RULES: Rules<HpackDecoderOptions> = { maxTableSize: TABLE_SIZE_RULE, maxHeaderSize: is.limit };
const STATIC_FIELDS = STATIC_TABLE.map(([name, value]) => toDecodedField(toFieldName(name), value));
const READER_RULES: ReaderRules = { maxIntegerBytes: 5, invalid: compressionError, truncated: compressionError };

/**
 * Decodes the field blocks of one direction of one connection, in order (RFC 7541).
 *
 * @example
 * new HpackDecoder().decode(Uint8Array.of(0x82)).map(String); // [':method: GET']
 */
export class HpackDecoder {
  readonly #table = new DynamicTable<DecodedField>(DEFAULT_TABLE_SIZE);
  readonly #reader = new PrimitiveReader(READER_RULES);
  readonly #maxHeaderSize: number;
  #maxTableSize: number;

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
    checkValue('A field block', block, is.bytes);
    return collectFields(this.#maxHeaderSize, HTTP2, (sink) => this.decodeInto(asBuffer(block), 0, block.length, sink));
  }

  /** @internal The sink sets its own limit. */
  decodeInto(bytes: Buffer, start: number, end: number, sink: FieldSink): void {
    const reader = this.#reader;
    reader.open(bytes, start, end);
    this.#readSizeUpdates();
    while (reader.position < end) {
      const first = bytes[reader.position] as number;
      if (first >= INDEXED) {
        sink.onField(this.#at(reader.readInteger(INDEXED - 1)));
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
    reader.close();
  }

  /** RFC 7541 section 4.2. */
  #readSizeUpdates(): void {
    const reader = this.#reader;
    while (reader.position < reader.end && ((reader.bytes[reader.position] as number) & 0xe0) === SIZE_UPDATE) {
      const size = reader.readInteger(SIZE_UPDATE - 1);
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
    const field =
      index < FIRST_DYNAMIC_INDEX
        ? STATIC_FIELDS[index - 1]
        : this.#table.get(this.#table.added - 1 - (index - FIRST_DYNAMIC_INDEX));
    if (field === undefined) throw compressionError(`No table entry has the index ${index}`);
    return field;
  }

  #readLiteral(prefixMask: number): DecodedField {
    const index = this.#reader.readInteger(prefixMask);
    return this.#reader.readValueOf(index === 0 ? this.#readName() : this.#at(index).name);
  }

  #readName(): FieldName {
    const reader = this.#reader;
    const { bytes, position: first } = reader;
    const start = reader.skipString(STRING_PREFIX);
    let name = findLiteralName(bytes, first, reader.position);
    if (name) return name;
    name = toFieldName(reader.textFrom(start, (bytes[first] as number) > STRING_PREFIX));
    rememberLiteralName(bytes, first, reader.position, name);
    return name;
  }
}
