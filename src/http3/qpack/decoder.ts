import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { STATIC_TABLE } from '../../../generated/qpack-table.js';
import { ByteWriter } from '../../base/byte-writer.js';
import { asBuffer, copyOf } from '../../base/bytes.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import {
  collectFields,
  type DecodedField,
  type FieldSink,
  toDecodedField,
  toFieldName,
} from '../../http/field-section/decoded-field.js';
import { DynamicTable } from '../../http/field-section/dynamic-table.js';
import { PrimitiveReader, type ReaderRules, STRING_PREFIX, writeInteger } from '../../http/field-section/primitives.js';
import type { HttpField } from '../../http/http-field.js';
import { connectionError, HTTP3, type Http3Error } from '../errors.js';
import * as format from './format.js';
import { InstructionReader } from './instruction-reader.js';

/** The limits of a `QpackDecoder`. The first two must be what the encoder was told in SETTINGS. */
export interface QpackDecoderOptions {
  /** The largest dynamic table that the encoder may use, in bytes. 4096 unless given. */
  maxTableSize?: number;
  /** How many streams may wait for entries that have not arrived. 16 unless given. */
  maxBlockedStreams?: number;
  /** The largest decoded list: names and values, and 32 bytes for each field. 64 KiB unless given. */
  maxHeaderSize?: number;
}

const RULES: Rules<QpackDecoderOptions> = {
  maxTableSize: format.TABLE_SIZE_RULE,
  maxBlockedStreams: is.integer(0),
  maxHeaderSize: is.limit,
};
const STATIC_FIELDS = STATIC_TABLE.map(([name, value]) => toDecodedField(toFieldName(name), value));
/** The longest Huffman code has 30 bits. */
const HUFFMAN_GROWTH = 4;

const failed = (message: string): Http3Error => connectionError(Http3ErrorCode.QPACK_DECOMPRESSION_FAILED, message);
const SECTION_RULES: ReaderRules = { maxIntegerBytes: format.MAX_INTEGER_BYTES, invalid: failed, truncated: failed };

/**
 * Decodes the field sections of one direction of one connection, in any order (RFC 9204). It throws an `Http3Error`:
 * after one whose scope is the stream (the list is too large) it can go on, after any other it is useless.
 *
 * @example
 * new QpackDecoder().decode(0, Uint8Array.of(0, 0, 0xd1))?.map(String); // [':method: GET']
 */
export class QpackDecoder {
  /** @internal The instructions for the decoder stream that have not been taken. */
  readonly output = new ByteWriter();
  readonly #table = new DynamicTable<DecodedField>(0);
  readonly #reader = new PrimitiveReader(SECTION_RULES);
  readonly #instructions: InstructionReader;
  /** The Required Insert Count of each stream that waits. */
  readonly #blocked = new Map<number, number>();
  readonly #maxTableSize: number;
  readonly #maxBlockedStreams: number;
  readonly #maxHeaderSize: number;
  /** The insertions that the encoder has been told of. */
  #acknowledged = 0;

  constructor(options: QpackDecoderOptions = {}) {
    checkOptions('QpackDecoder', options, RULES);
    this.#maxTableSize = options.maxTableSize ?? format.DEFAULT_TABLE_SIZE;
    this.#maxBlockedStreams = options.maxBlockedStreams ?? format.DEFAULT_BLOCKED_STREAMS;
    this.#maxHeaderSize = options.maxHeaderSize ?? 64 * 1024;
    this.#instructions = new InstructionReader(
      Http3ErrorCode.QPACK_ENCODER_STREAM_ERROR,
      HUFFMAN_GROWTH * this.#maxTableSize + format.INSTRUCTION_SIZE,
      (reader, first) => this.#readInstruction(reader, first),
    );
  }

  /** The bytes in the dynamic table. */
  get tableSize(): number {
    return this.#table.size;
  }

  /** Takes bytes of the encoder stream. Returns the ids of the blocked streams that `decode` can now be called for. */
  receive(bytes: Uint8Array): number[] {
    checkValue('The bytes of the encoder stream', bytes, is.bytes);
    this.#instructions.read(asBuffer(bytes));
    const { added } = this.#table;
    if (added > this.#acknowledged) this.#instruct(0, format.STREAM_CANCELLATION - 1, added - this.#acknowledged);
    this.#acknowledged = added;
    const ready = [...this.#blocked].flatMap(([streamId, required]) => (required <= added ? streamId : []));
    for (const streamId of ready) this.#blocked.delete(streamId);
    return ready;
  }

  /** Names and values keep their bytes, one Latin-1 character each. `undefined` if the stream is blocked. */
  decode(streamId: number, section: Uint8Array): HttpField[] | undefined {
    checkValue('A stream id', streamId, is.integer(0));
    checkValue('A field section', section, is.bytes);
    let isDecoded = false;
    const fields = collectFields(this.#maxHeaderSize, HTTP3, (sink) => {
      isDecoded = this.decodeInto(streamId, asBuffer(section), 0, section.length, sink);
    });
    return isDecoded ? fields : undefined;
  }

  /** For a stream that is not read to its end, so that the encoder stops keeping entries for it. */
  cancel(streamId: number): void {
    checkValue('A stream id', streamId, is.integer(0));
    this.#blocked.delete(streamId);
    if (this.#maxTableSize > 0) this.#instruct(format.STREAM_CANCELLATION, format.STREAM_CANCELLATION - 1, streamId);
  }

  /** What is to be sent on the decoder stream since the last call. */
  takeInstructions(): Uint8Array {
    return copyOf(this.output.lend());
  }

  /** @internal Returns false if the stream is blocked. The sink sets its own limit. */
  decodeInto(streamId: number, bytes: Buffer, start: number, end: number, sink: FieldSink): boolean {
    const reader = this.#reader;
    reader.open(bytes, start, end);
    const required = this.#readRequiredCount();
    const base = this.#readBase(required);
    const isReady = required <= this.#table.added;
    while (isReady && reader.position < end) sink.onField(this.#readLine(base, required));
    reader.close();
    if (!isReady) this.#block(streamId, required);
    else if (required > 0) this.#instruct(format.SECTION_ACKNOWLEDGMENT, format.SECTION_ACKNOWLEDGMENT - 1, streamId);
    return isReady;
  }

  /** RFC 9204 section 4.5.1.1. */
  #readRequiredCount(): number {
    const encoded = this.#reader.readInteger(format.INSERT_COUNT_PREFIX);
    if (encoded === 0) return 0;
    const maxEntries = format.maxEntriesOf(this.#maxTableSize);
    const range = 2 * maxEntries;
    const highest = this.#table.added + maxEntries;
    const wrapped = highest - (highest % range) + encoded - 1;
    const count = wrapped > highest ? wrapped - range : wrapped;
    if (encoded > range || count <= 0) throw failed('No encoder can have reached the Required Insert Count');
    return count;
  }

  /** RFC 9204 section 4.5.1.2. */
  #readBase(required: number): number {
    const reader = this.#reader;
    const isNegative = (reader.bytes[reader.position] as number) >= format.NEGATIVE_BASE;
    const delta = reader.readInteger(format.NEGATIVE_BASE - 1);
    if (isNegative && delta >= required) throw failed('The Base of a field section is negative');
    return isNegative ? required - delta - 1 : required + delta;
  }

  #readLine(base: number, required: number): DecodedField {
    const reader = this.#reader;
    const first = reader.bytes[reader.position] as number;
    if (first >= format.INDEXED) return this.#readReference(first, format.INDEXED_STATIC, base, required);
    if (first >= format.NAME_INDEXED) {
      return reader.readValueOf(this.#readReference(first, format.NAME_INDEXED_STATIC, base, required).name);
    }
    if (first >= format.LITERAL) return reader.readValueOf(toFieldName(reader.readString(format.LITERAL_NAME_PREFIX)));
    if (first >= format.POST_BASE_INDEXED) {
      return this.#entry(base + reader.readInteger(format.POST_BASE_INDEXED - 1), required);
    }
    return reader.readValueOf(this.#entry(base + reader.readInteger(format.POST_BASE_NAME_PREFIX), required).name);
  }

  #readReference(first: number, staticBit: number, base: number, required: number): DecodedField {
    const index = this.#reader.readInteger(staticBit - 1);
    if ((first & staticBit) === 0) return this.#entry(base - 1 - index, required);
    const field = STATIC_FIELDS[index];
    if (field === undefined) throw failed(`The static table has no entry ${index}`);
    return field;
  }

  /** RFC 9204 section 2.2.3. */
  #entry(serial: number, required: number): DecodedField {
    const field = serial < required ? this.#table.get(serial) : undefined;
    if (field === undefined) throw failed(`The field section cannot refer to entry ${serial} of the dynamic table`);
    return field;
  }

  #block(streamId: number, required: number): void {
    if (this.#blocked.set(streamId, required).size <= this.#maxBlockedStreams) return;
    throw failed(`Too many streams wait for table entries: maxBlockedStreams is ${this.#maxBlockedStreams}`);
  }

  /** RFC 9204 section 4.3. */
  #readInstruction(reader: PrimitiveReader, first: number): void {
    if (first >= format.INSERT_WITH_NAME_INDEX) {
      const isStatic = (first & format.INSERT_STATIC) !== 0;
      const { name } = this.#source(reader.readInteger(format.INSERT_STATIC - 1), isStatic);
      this.#insert(reader.readValueOf(name));
    } else if (first >= format.INSERT_WITH_NAME) {
      // The name is decoded only once the value is there too, or each further byte would cost as much again.
      const start = reader.position;
      reader.skipString(format.INSERT_NAME_PREFIX);
      reader.skipString(STRING_PREFIX);
      reader.position = start;
      this.#insert(reader.readValueOf(toFieldName(reader.readString(format.INSERT_NAME_PREFIX))));
    } else if (first >= format.SET_CAPACITY) {
      const size = reader.readInteger(format.SET_CAPACITY - 1);
      if (size > this.#maxTableSize) {
        throw this.#instructions.error(`The table cannot grow to ${size} bytes: maxTableSize is ${this.#maxTableSize}`);
      }
      this.#table.resize(size);
    } else {
      this.#insert(this.#source(reader.readInteger(format.SET_CAPACITY - 1), false));
    }
  }

  #source(index: number, isStatic: boolean): DecodedField {
    const field = isStatic ? STATIC_FIELDS[index] : this.#table.get(this.#table.added - 1 - index);
    if (field !== undefined) return field;
    throw this.#instructions.error(`The ${isStatic ? 'static' : 'dynamic'} table has no entry ${index}`);
  }

  #insert(field: DecodedField): void {
    const { capacity } = this.#table;
    if (field.size > capacity) throw this.#instructions.error(`An entry is larger than the table, ${capacity} bytes`);
    this.#table.add(field);
  }

  #instruct(pattern: number, prefixMask: number, value: number): void {
    this.output.reserve(format.INSTRUCTION_SIZE);
    writeInteger(this.output, pattern, prefixMask, value);
  }
}
