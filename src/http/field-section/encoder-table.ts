// What the encoders of HPACK and QPACK share: which fields go into the dynamic table, and finding them there.
import { VOLATILE_HEADERS } from '../../../generated/header-group-table.js';
import { HEADER_TABLE } from '../../../generated/header-table.js';
import { checkValue, is } from '../../base/options.js';
import { fieldSize } from './decoded-field.js';
import { DynamicTable } from './dynamic-table.js';

/** A field to encode. An `HttpField` is one. */
export interface FieldToEncode {
  readonly name: string;
  /** One Latin-1 character for each byte. */
  readonly value: string;
  /** Keeps it out of every table on its way (RFC 7541 section 7.1.3). Credentials always are. */
  readonly sensitive?: boolean;
}

export enum Indexing {
  ADD,
  /** It is unlikely to come again. */
  SKIP,
  /** No proxy may add it to a table either. */
  NEVER,
}

/** What is known of a name before any connection. */
export interface KnownName {
  /** In the static table. */
  index: number | undefined;
  values: Map<string, number> | undefined;
  indexing: Indexing;
}

export interface TableEntry {
  readonly name: string;
  readonly value: string;
  readonly size: number;
  readonly serial: number;
}

/** The entries of the dynamic table that share a name. */
interface NameIndex {
  newest: number;
  readonly entries: Map<string, TableEntry>;
}

/** A shorter cookie could be guessed whole by one who watches the size of blocks (RFC 7541 section 7.1.3). */
const SHORTEST_INDEXED_COOKIE = 20;

const isLatin1 = (text: unknown): boolean => typeof text === 'string' && !/[\u0100-\uffff]/.test(text);
const FIELD_RULE = is.rule(
  'a name and a value, both strings of Latin-1 characters',
  (field) =>
    is.object.test(field) && isLatin1((field as FieldToEncode).name) && isLatin1((field as FieldToEncode).value),
);

/** With names in lower case. All are checked first: a section that is given up half way would spoil the table. */
export function checkedFields(fields: Iterable<FieldToEncode>): Required<FieldToEncode>[] {
  return Array.from(fields, (field) => {
    checkValue('A field to encode', field, FIELD_RULE);
    const name = field.name.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase());
    return { name, value: field.value, sensitive: field.sensitive ?? false };
  });
}

export function listKnownNames(
  staticTable: readonly (readonly [name: string, value: string])[],
  firstIndex: number,
): ReadonlyMap<string, KnownName> {
  const names = new Map<string, KnownName>();
  const known = (name: string): KnownName => {
    if (!names.has(name)) names.set(name, { index: undefined, values: undefined, indexing: Indexing.ADD });
    return names.get(name) as KnownName;
  };
  for (const [position, [name, value]] of staticTable.entries()) {
    const entry = known(name);
    entry.index ??= firstIndex + position;
    if (value !== '') entry.values = (entry.values ?? new Map()).set(value, firstIndex + position);
  }
  for (const name of [':path', ...VOLATILE_HEADERS.names]) known(name).indexing = Indexing.SKIP;
  for (const info of HEADER_TABLE) if (info.sensitive) known(info.lowerCaseName).indexing = Indexing.NEVER;
  return names;
}

/** An encoder's dynamic table. Of a field that it holds twice, it finds the newer. */
export class EncoderTable extends DynamicTable<TableEntry> {
  readonly names = new Map<string, NameIndex>();

  constructor(capacity: number, onEvicted?: () => void) {
    super(capacity, (entry) => {
      const { name, value, serial } = entry;
      const byName = this.names.get(name) as NameIndex;
      if (byName.newest === serial) this.names.delete(name);
      else if (byName.entries.get(value) === entry) byName.entries.delete(value);
      onEvicted?.();
    });
  }

  indexingOf(name: string, value: string, known: KnownName | undefined): Indexing {
    const isLongCookie = name === 'cookie' && value.length >= SHORTEST_INDEXED_COOKIE;
    if (known !== undefined && known.indexing !== Indexing.ADD && !isLongCookie) return known.indexing;
    return fieldSize(name, value) > 0.75 * this.capacity ? Indexing.SKIP : Indexing.ADD;
  }

  remember(name: string, value: string): void {
    const serial = this.added;
    const entry = { name, value, size: fieldSize(name, value), serial };
    this.add(entry);
    const byName = this.names.get(name) ?? { newest: serial, entries: new Map() };
    byName.newest = serial;
    byName.entries.set(value, entry);
    this.names.set(name, byName);
  }
}
