import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { STATIC_TABLE } from '../../../generated/qpack-table.js';
import { ByteWriter } from '../../base/byte-writer.js';
import { asBuffer, copyOf } from '../../base/bytes.js';
import { InvalidStateError } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { PROJECT_HEADERS } from '../../constants/facts.js';
import { fieldSize } from '../../http/field-section/decoded-field.js';
import {
  checkedFields,
  EncoderTable,
  type FieldToEncode,
  Indexing,
  listKnownNames,
  type TableEntry,
} from '../../http/field-section/encoder-table.js';
import {
  FIELD_OVERHEAD,
  type PrimitiveReader,
  writeInteger,
  writeString,
} from '../../http/field-section/primitives.js';
import * as format from './format.js';
import { InstructionReader } from './instruction-reader.js';
import { References } from './references.js';

/** The limit of a `QpackEncoder`. */
export interface QpackEncoderOptions {
  /** The size of the dynamic table in bytes, if the decoder allows as much. 4096 unless given. */
  maxTableSize?: number;
}

/** A field to encode. An `HttpField` is one. */
export type QpackField = FieldToEncode;

const RULES: Rules<QpackEncoderOptions> = { maxTableSize: format.TABLE_SIZE_RULE };
const KNOWN_NAMES = listKnownNames(STATIC_TABLE, 0);
const NONE = Number.POSITIVE_INFINITY;

/**
 * Encodes the field sections of one direction of one connection (RFC 9204). It refers only to entries that the decoder
 * has acknowledged, so that a lost packet never holds up another stream.
 *
 * @example
 * new QpackEncoder().encode(0, [{ name: ':method', value: 'GET' }]); // 0x00 0x00 0xd1
 */
export class QpackEncoder {
  /** @internal The instructions for the encoder stream that have not been taken. */
  readonly output = new ByteWriter();
  readonly #table = new EncoderTable(0);
  readonly #references = new References();
  readonly #instructions = new InstructionReader(
    Http3ErrorCode.QPACK_DECODER_STREAM_ERROR,
    format.INSTRUCTION_SIZE,
    (reader, first) => this.#readInstruction(reader, first),
  );
  readonly #maxTableSize: number;
  #maxEntries: number | undefined;
  /** The Known Received Count, which is also the Base of each section. */
  #acknowledged = 0;
  /** Older entries get no new references, so that they can be evicted (RFC 9204 section 2.1.1.1). */
  #drainingIndex = 0;
  /** Of the section that is being written: where it begins, its oldest entry, and its Required Insert Count. */
  #mark = 0;
  #oldest = NONE;
  #required = 0;

  constructor(options: QpackEncoderOptions = {}) {
    checkOptions('QpackEncoder', options, RULES);
    this.#maxTableSize = options.maxTableSize ?? format.DEFAULT_TABLE_SIZE;
  }

  /** The bytes in the dynamic table. */
  get tableSize(): number {
    return this.#table.size;
  }

  /** Takes the decoder's `qpackMaxTableCapacity`, once. Until then only the static table is used. */
  useTable(decoderMaxTableSize: number): void {
    checkValue("The decoder's table size", decoderMaxTableSize, is.integer(0, 2 ** 62));
    if (this.#maxEntries !== undefined) throw new InvalidStateError("The decoder's table size cannot change");
    this.#maxEntries = format.maxEntriesOf(decoderMaxTableSize);
    this.#table.resize(Math.min(decoderMaxTableSize, this.#maxTableSize));
  }

  /** Names go out in lower case. */
  encode(streamId: number, fields: Iterable<QpackField>): Uint8Array {
    checkValue('A stream id', streamId, is.integer(0));
    const list = checkedFields(fields);
    const writer = new ByteWriter();
    this.beginSection(writer);
    for (const { name, value, sensitive } of list) this.writeField(writer, name, value, sensitive);
    this.endSection(writer, streamId);
    return copyOf(writer.lend());
  }

  /** What is to be sent on the encoder stream since the last call. */
  takeInstructions(): Uint8Array {
    return copyOf(this.output.lend());
  }

  /** Takes bytes of the decoder stream. Throws an `Http3Error` if they are invalid. */
  receive(bytes: Uint8Array): void {
    checkValue('The bytes of the decoder stream', bytes, is.bytes);
    this.#instructions.read(asBuffer(bytes));
  }

  /** @internal */
  beginSection(writer: ByteWriter): void {
    this.#mark = writer.length;
    this.#oldest = NONE;
    this.#required = 0;
  }

  /** @internal For a lower-case name and a value that are known to be Latin-1. */
  writeField(writer: ByteWriter, name: string, value: string, isMarked = false): void {
    const isSensitive = isMarked || PROJECT_HEADERS.current?.get(name)?.sensitive === true;
    const known = KNOWN_NAMES.get(name);
    const staticIndex = isSensitive ? undefined : known?.values?.get(value);
    writer.reserve(name.length + value.length + FIELD_OVERHEAD);
    if (staticIndex !== undefined) {
      writeInteger(writer, format.INDEXED | format.INDEXED_STATIC, format.INDEXED_STATIC - 1, staticIndex);
      return;
    }
    const indexing = isSensitive ? Indexing.NEVER : this.#table.indexingOf(name, value, known);
    const entry = indexing === Indexing.ADD ? this.#table.names.get(name)?.entries.get(value) : undefined;
    if (entry === undefined || entry.serial < this.#drainingIndex) {
      if (indexing === Indexing.ADD) this.#insert(name, value, known?.index);
    } else if (entry.serial < this.#acknowledged && !this.#references.isFull) {
      this.#refer(writer, entry);
      return;
    }
    writeLiteral(writer, name, value, known?.index, indexing === Indexing.NEVER);
  }

  /** @internal Puts the prefix before the fields (RFC 9204 section 4.5.1). */
  endSection(writer: ByteWriter, streamId: number): void {
    const required = this.#required;
    const prefixMark = writer.length;
    const encoded = required && (required % (2 * (this.#maxEntries as number))) + 1;
    writer.reserve(2 * format.INSTRUCTION_SIZE);
    writeInteger(writer, 0, format.INSERT_COUNT_PREFIX, encoded);
    writeInteger(writer, 0, format.NEGATIVE_BASE - 1, required && this.#acknowledged - required);
    writer.moveBefore(this.#mark, prefixMark);
    if (required > 0) this.#references.add(streamId, this.#oldest);
  }

  #refer(writer: ByteWriter, { serial }: TableEntry): void {
    this.#oldest = Math.min(this.#oldest, serial);
    this.#required = Math.max(this.#required, serial + 1);
    writeInteger(writer, format.INDEXED, format.INDEXED_STATIC - 1, this.#acknowledged - 1 - serial);
  }

  /** For later sections, if there is room. */
  #insert(name: string, value: string, nameIndex: number | undefined): void {
    const { output } = this;
    if (!this.#canEvictFor(fieldSize(name, value))) return;
    output.reserve(format.INSTRUCTION_SIZE + name.length + value.length + FIELD_OVERHEAD);
    if (this.#table.added === 0)
      writeInteger(output, format.SET_CAPACITY, format.SET_CAPACITY - 1, this.#table.capacity);
    if (nameIndex === undefined) writeString(output, name, format.INSERT_WITH_NAME, format.INSERT_NAME_PREFIX);
    else
      writeInteger(output, format.INSERT_WITH_NAME_INDEX | format.INSERT_STATIC, format.INSERT_STATIC - 1, nameIndex);
    writeString(output, value);
    this.#table.remember(name, value);
  }

  /** Whether the entries that are in the way of `size` more bytes may leave. If not, they begin to drain. */
  #canEvictFor(size: number): boolean {
    const table = this.#table;
    let isFree = true;
    let serial = table.evicted;
    for (let missing = table.size + size - table.capacity; missing > 0; serial++) {
      isFree &&= serial < this.#acknowledged && serial < this.#oldest && !this.#references.holds(serial);
      missing -= (table.get(serial) as TableEntry).size;
    }
    this.#drainingIndex = Math.max(this.#drainingIndex, serial);
    return isFree;
  }

  /** RFC 9204 section 4.4. */
  #readInstruction(reader: PrimitiveReader, first: number): void {
    if (first >= format.SECTION_ACKNOWLEDGMENT) {
      const streamId = reader.readInteger(format.SECTION_ACKNOWLEDGMENT - 1);
      if (this.#references.release(streamId)) return;
      throw this.#instructions.error(`Stream ${streamId} has no field section to acknowledge`);
    }
    const value = reader.readInteger(format.STREAM_CANCELLATION - 1);
    if (first >= format.STREAM_CANCELLATION) this.#references.releaseAll(value);
    else if (value > 0 && this.#acknowledged + value <= this.#table.added) this.#acknowledged += value;
    else throw this.#instructions.error(`The insert count cannot grow by ${value}`);
  }
}

function writeLiteral(
  writer: ByteWriter,
  name: string,
  value: string,
  nameIndex: number | undefined,
  isNeverIndexed: boolean,
): void {
  if (nameIndex === undefined) {
    writeString(writer, name, format.LITERAL | (isNeverIndexed ? format.LITERAL_NEVER : 0), format.LITERAL_NAME_PREFIX);
  } else {
    const pattern = format.NAME_INDEXED | format.NAME_INDEXED_STATIC | (isNeverIndexed ? format.NAME_INDEXED_NEVER : 0);
    writeInteger(writer, pattern, format.NAME_INDEXED_STATIC - 1, nameIndex);
  }
  writeString(writer, value);
}
