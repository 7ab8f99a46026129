import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { ByteWriter } from '../../base/byte-writer.js';
import { checkOptions, checkValue, type Rules } from '../../base/options.js';
import { PROJECT_HEADERS } from '../../constants/facts.js';
import {
  checkedFields,
  EncoderTable,
  type FieldToEncode,
  Indexing,
  listKnownNames,
  type TableEntry,
} from '../../http/field-section/encoder-table.js';
import { FIELD_OVERHEAD, STRING_PREFIX, writeInteger, writeString } from '../../http/field-section/primitives.js';
import {
  DEFAULT_TABLE_SIZE,
  FIRST_DYNAMIC_INDEX,
  INDEXED,
  LITERAL,
  LITERAL_INDEXED,
  LITERAL_NEVER_INDEXED,
  SIZE_UPDATE,
  TABLE_SIZE_RULE,
} from './format.js';

/** The limit of an `HpackEncoder`, in bytes. */
export interface HpackEncoderOptions {
  /** The size of the dynamic table, in bytes: no more than the decoder allows. 4096 unless given. */
  maxTableSize?: number;
}

/** A field to encode. An `HttpField` is one. */
export type HpackField = FieldToEncode;

const RECENT_PLACES = 16;

const KNOWN_NAMES = listKnownNames(STATIC_TABLE, 1);
/** By `Indexing`. */
const REPRESENTATIONS = [LITERAL_INDEXED, LITERAL, LITERAL_NEVER_INDEXED];
const RULES: Rules<HpackEncoderOptions> = { maxTableSize: TABLE_SIZE_RULE };

/**
 * Encodes the field blocks of one direction of one connection, which must be sent in order (RFC 7541).
 *
 * @example
 * new HpackEncoder().encode([{ name: ':method', value: 'GET' }]); // one byte, 0x82
 */
export class HpackEncoder {
  readonly #table = new EncoderTable(DEFAULT_TABLE_SIZE, () => this.#recent.fill(undefined));
  /** The least that the table has been since the last block, if its size was changed. */
  #smallestSize: number | undefined;
  /** Looked up once for each block. */
  #projectHeaders = PROJECT_HEADERS.current;
  /** The entry that each place in a block last used. Most heads repeat the one before, field by field. */
  readonly #recent = new Array<TableEntry | undefined>(RECENT_PLACES);
  #fieldCount = 0;

  constructor(options: HpackEncoderOptions = {}) {
    checkOptions('HpackEncoder', options, RULES);
    this.maxTableSize = options.maxTableSize ?? DEFAULT_TABLE_SIZE;
  }

  /** A change is announced at the start of the next block. */
  get maxTableSize(): number {
    return this.#table.capacity;
  }

  set maxTableSize(size: number) {
    checkValue('maxTableSize', size, TABLE_SIZE_RULE);
    if (size === this.#table.capacity) return;
    this.#smallestSize = Math.min(size, this.#smallestSize ?? size);
    this.#table.resize(size);
  }

  /** The bytes in the dynamic table. */
  get tableSize(): number {
    return this.#table.size;
  }

  /** Names go out in lower case. */
  encode(fields: Iterable<HpackField>): Uint8Array {
    const list = checkedFields(fields);
    const writer = new ByteWriter();
    this.beginBlock(writer);
    for (const { name, value, sensitive } of list) this.writeField(writer, name, value, sensitive);
    return Buffer.from(writer.take());
  }

  /** @internal RFC 7541 section 4.2. */
  beginBlock(writer: ByteWriter): void {
    this.#projectHeaders = PROJECT_HEADERS.current;
    this.#fieldCount = 0;
    const smallest = this.#smallestSize;
    if (smallest === undefined) return;
    this.#smallestSize = undefined;
    writer.reserve(FIELD_OVERHEAD);
    if (smallest < this.#table.capacity) writeInteger(writer, SIZE_UPDATE, SIZE_UPDATE - 1, smallest);
    writeInteger(writer, SIZE_UPDATE, SIZE_UPDATE - 1, this.#table.capacity);
  }

  /** @internal Saves the look-ups for a field of the static table. */
  writeStatic(writer: ByteWriter, index: number): void {
    writeIndexed(writer, index);
  }

  /** @internal Saves the look-ups for a value that differs each time, under a name of the static table. */
  writeUnindexed(writer: ByteWriter, nameIndex: number, value: string): void {
    writer.reserve(value.length + FIELD_OVERHEAD);
    writeInteger(writer, LITERAL, LITERAL_NEVER_INDEXED - 1, nameIndex);
    writeInteger(writer, 0, STRING_PREFIX, value.length);
    writer.latin1(value);
  }

  /** @internal For a lower-case name and a value that are known to be Latin-1. */
  writeField(writer: ByteWriter, name: string, value: string, isMarked = false): void {
    const isSensitive = isMarked || this.#projectHeaders?.get(name)?.sensitive === true;
    const place = this.#fieldCount++ % RECENT_PLACES;
    const recent = this.#recent[place];
    if (!isSensitive && recent?.name === name && recent.value === value) {
      writeIndexed(writer, this.#indexOf(recent.serial));
      return;
    }
    const known = KNOWN_NAMES.get(name);
    const byName = known?.indexing === Indexing.SKIP ? undefined : this.#table.names.get(name);
    const entry = isSensitive ? undefined : byName?.entries.get(value);
    if (entry !== undefined) {
      this.#recent[place] = entry;
      writeIndexed(writer, this.#indexOf(entry.serial));
      return;
    }
    const staticIndex = isSensitive ? undefined : known?.values?.get(value);
    if (staticIndex !== undefined) {
      writeIndexed(writer, staticIndex);
      return;
    }
    const indexing = isSensitive ? Indexing.NEVER : this.#table.indexingOf(name, value, known);
    const representation = REPRESENTATIONS[indexing] as number;
    const nameIndex = known?.index ?? (byName ? this.#indexOf(byName.newest) : 0);
    const prefixMask = (representation === LITERAL_INDEXED ? LITERAL_INDEXED : LITERAL_NEVER_INDEXED) - 1;
    writer.reserve(name.length + value.length + FIELD_OVERHEAD);
    writeInteger(writer, representation, prefixMask, nameIndex);
    if (nameIndex === 0) writeString(writer, name);
    writeString(writer, value);
    if (representation === LITERAL_INDEXED) this.#table.remember(name, value);
  }

  #indexOf(serial: number): number {
    return FIRST_DYNAMIC_INDEX + this.#table.added - 1 - serial;
  }
}

function writeIndexed(writer: ByteWriter, index: number): void {
  writer.reserve(FIELD_OVERHEAD);
  writeInteger(writer, INDEXED, INDEXED - 1, index);
}
