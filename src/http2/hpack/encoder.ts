import { VOLATILE_HEADERS } from '../../../generated/header-group-table.js';
import { HEADER_TABLE } from '../../../generated/header-table.js';
import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { PROJECT_HEADERS } from '../../constants/facts.js';
import { fieldSize } from '../../http/field-section/decoded-field.js';
import { encodeHuffman } from '../../http/field-section/huffman.js';
import { ByteWriter } from '../frames/byte-writer.js';
import {
  DEFAULT_TABLE_SIZE,
  DynamicTable,
  HUFFMAN,
  INDEXED,
  LITERAL,
  LITERAL_INDEXED,
  LITERAL_NEVER_INDEXED,
  SIZE_UPDATE,
  TABLE_SIZE_RULE,
} from './dynamic-table.js';

/** The limit of an `HpackEncoder`, in bytes. */
export interface HpackEncoderOptions {
  /** The size of the dynamic table, in bytes: no more than the decoder allows. 4096 unless given. */
  maxTableSize?: number;
}

/** A field to encode. An `HttpField` is one. */
export interface HpackField {
  readonly name: string;
  /** One Latin-1 character for each byte. */
  readonly value: string;
  /** Keeps it out of every table on its way (RFC 7541 section 7.1.3). Credentials always are. */
  readonly sensitive?: boolean;
}

/** What is known of a name before any connection. */
interface KnownName {
  /** 0 if the static table lacks it. */
  index: number;
  values: Map<string, number> | undefined;
  representation: number;
}

interface Entry {
  readonly name: string;
  readonly value: string;
  readonly size: number;
  readonly serial: number;
}

/** The entries of the dynamic table that share a name. */
interface NameIndex {
  newest: number;
  readonly entries: Map<string, Entry>;
}

/** A shorter cookie could be guessed whole by one who watches the size of blocks (RFC 7541 section 7.1.3). */
const SHORTEST_INDEXED_COOKIE = 20;
/** A representation's first byte, three integers at their longest, and what `encodeHuffman` may write in vain. */
const FIELD_OVERHEAD = 24;
const RECENT_PLACES = 16;

function listKnownNames(): Map<string, KnownName> {
  const names = new Map<string, KnownName>();
  const known = (name: string): KnownName => {
    if (!names.has(name)) names.set(name, { index: 0, values: undefined, representation: LITERAL_INDEXED });
    return names.get(name) as KnownName;
  };
  for (const [position, [name, value]] of STATIC_TABLE.entries()) {
    const entry = known(name);
    entry.index ||= position + 1;
    if (value !== '') entry.values = (entry.values ?? new Map()).set(value, position + 1);
  }
  for (const name of [':path', ...VOLATILE_HEADERS.names]) known(name).representation = LITERAL;
  for (const info of HEADER_TABLE) if (info.sensitive) known(info.lowerCaseName).representation = LITERAL_NEVER_INDEXED;
  return names;
}

const KNOWN_NAMES = listKnownNames();
const RULES: Rules<HpackEncoderOptions> = { maxTableSize: TABLE_SIZE_RULE };
const isLatin1 = (text: unknown): boolean => typeof text === 'string' && !/[\u0100-\uffff]/.test(text);
const FIELD_RULE = is.rule(
  'a name and a value, both strings of Latin-1 characters',
  (field) => is.object.test(field) && isLatin1((field as HpackField).name) && isLatin1((field as HpackField).value),
);

/**
 * Encodes the field blocks of one direction of one connection, which must be sent in order (RFC 7541).
 *
 * @example
 * new HpackEncoder().encode([{ name: ':method', value: 'GET' }]); // one byte, 0x82
 */
export class HpackEncoder {
  readonly #names = new Map<string, NameIndex>();
  readonly #table = new DynamicTable<Entry>((entry) => this.#forget(entry));
  /** The least that the table has been since the last block, if its size was changed. */
  #smallestSize: number | undefined;
  /** Looked up once for each block. */
  #projectHeaders = PROJECT_HEADERS.current;
  /** The entry that each place in a block last used. Most heads repeat the one before, field by field. */
  readonly #recent = new Array<Entry | undefined>(RECENT_PLACES);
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
    // All are checked first: a block that is given up half way would leave the table ahead of the decoder's.
    const list = [...fields];
    for (const field of list) checkValue('A field to encode', field, FIELD_RULE);
    const writer = new ByteWriter();
    this.beginBlock(writer);
    for (const { name, value, sensitive } of list) {
      const lowerCaseName = name.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
      this.writeField(writer, lowerCaseName, value, sensitive);
    }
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
    writeInteger(writer, 0, HUFFMAN - 1, value.length);
    writer.latin1(value);
  }

  /** @internal For a lower-case name and a value that are known to be Latin-1. */
  writeField(writer: ByteWriter, name: string, value: string, isMarked = false): void {
    const isSensitive = isMarked || this.#projectHeaders?.get(name)?.sensitive === true;
    const place = this.#fieldCount++ % RECENT_PLACES;
    const recent = this.#recent[place];
    if (!isSensitive && recent?.name === name && recent.value === value) {
      writeIndexed(writer, this.#table.indexOf(recent.serial));
      return;
    }
    const known = KNOWN_NAMES.get(name);
    const byName = known?.representation === LITERAL ? undefined : this.#names.get(name);
    const entry = isSensitive ? undefined : byName?.entries.get(value);
    if (entry !== undefined) {
      this.#recent[place] = entry;
      writeIndexed(writer, this.#table.indexOf(entry.serial));
      return;
    }
    const staticIndex = isSensitive ? undefined : known?.values?.get(value);
    if (staticIndex !== undefined) {
      writeIndexed(writer, staticIndex);
      return;
    }
    const representation = isSensitive ? LITERAL_NEVER_INDEXED : this.#representationOf(name, value, known);
    const nameIndex = known?.index || (byName ? this.#table.indexOf(byName.newest) : 0);
    const prefixMask = (representation === LITERAL_INDEXED ? LITERAL_INDEXED : LITERAL_NEVER_INDEXED) - 1;
    writer.reserve(name.length + value.length + FIELD_OVERHEAD);
    writeInteger(writer, representation, prefixMask, nameIndex);
    if (nameIndex === 0) writeString(writer, name);
    writeString(writer, value);
    if (representation === LITERAL_INDEXED) this.#remember(name, value);
  }

  #representationOf(name: string, value: string, known: KnownName | undefined): number {
    const isLongCookie = name === 'cookie' && value.length >= SHORTEST_INDEXED_COOKIE;
    if (known !== undefined && known.representation !== LITERAL_INDEXED && !isLongCookie) return known.representation;
    return fieldSize(name, value) > 0.75 * this.#table.capacity ? LITERAL : LITERAL_INDEXED;
  }

  #remember(name: string, value: string): void {
    const serial = this.#table.added;
    const entry = { name, value, size: fieldSize(name, value), serial };
    this.#table.add(entry);
    const byName = this.#names.get(name) ?? { newest: serial, entries: new Map() };
    byName.newest = serial;
    byName.entries.set(value, entry);
    this.#names.set(name, byName);
  }

  #forget({ name, value, serial }: Entry): void {
    const byName = this.#names.get(name) as NameIndex;
    if (byName.newest === serial) this.#names.delete(name);
    else byName.entries.delete(value);
    this.#recent.fill(undefined);
  }
}

function writeIndexed(writer: ByteWriter, index: number): void {
  writer.reserve(FIELD_OVERHEAD);
  writeInteger(writer, INDEXED, INDEXED - 1, index);
}

/** RFC 7541 section 5.1. */
function writeInteger(writer: ByteWriter, pattern: number, prefixMask: number, value: number): void {
  if (value < prefixMask) {
    writer.uint8(pattern | value);
    return;
  }
  writer.uint8(pattern | prefixMask);
  let rest = value - prefixMask;
  for (; rest >= 0x80; rest >>>= 7) writer.uint8(0x80 | (rest & 0x7f));
  writer.uint8(rest);
}

/** In Huffman code, if that is shorter. */
function writeString(writer: ByteWriter, text: string): void {
  const { buffer, position } = writer;
  writeInteger(writer, 0, HUFFMAN - 1, text.length);
  const start = writer.position;
  const length = encodeHuffman(text, buffer, start, start + text.length) - start;
  if (length >= text.length) {
    writer.latin1(text);
    return;
  }
  writer.position = position;
  writeInteger(writer, HUFFMAN, HUFFMAN - 1, length);
  if (writer.position < start) buffer.copyWithin(writer.position, start, start + length);
  writer.position += length;
}
