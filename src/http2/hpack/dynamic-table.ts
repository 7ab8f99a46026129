import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { Http2Setting } from '../../../generated/http2-setting.js';
import { is } from '../../base/options.js';
import { settingInfo } from '../frames/frame.js';

const TABLE_SIZE = settingInfo(Http2Setting.HEADER_TABLE_SIZE);

export const DEFAULT_TABLE_SIZE = TABLE_SIZE.initial;
export const TABLE_SIZE_RULE = is.integer(TABLE_SIZE.min, TABLE_SIZE.max);
export const FIRST_DYNAMIC_INDEX = STATIC_TABLE.length + 1;

/** The first bits of each representation (RFC 7541 section 6). The bits below them begin an integer. */
export const INDEXED = 0x80;
export const LITERAL_INDEXED = 0x40;
export const SIZE_UPDATE = 0x20;
export const LITERAL_NEVER_INDEXED = 0x10;
export const LITERAL = 0x00;
export const HUFFMAN = 0x80;

/** The entries that both sides remember, oldest out first (RFC 7541 section 2.3.2). */
export class DynamicTable<Entry extends { readonly size: number }> {
  capacity = DEFAULT_TABLE_SIZE;
  size = 0;
  /** How many entries were ever added, which is the serial number of the next. */
  added = 0;
  #evicted = 0;
  /** By serial number, modulo a length that is a power of two. */
  #ring: (Entry | undefined)[] = [undefined];
  readonly #onEvicted: ((entry: Entry) => void) | undefined;

  constructor(onEvicted?: (entry: Entry) => void) {
    this.#onEvicted = onEvicted;
  }

  /** The entry with this HPACK index. */
  at(index: number): Entry | undefined {
    const serial = this.added - 1 - (index - FIRST_DYNAMIC_INDEX);
    return serial < this.#evicted ? undefined : this.#ring[serial & (this.#ring.length - 1)];
  }

  indexOf(serial: number): number {
    return FIRST_DYNAMIC_INDEX + this.added - 1 - serial;
  }

  /** An entry that is larger than the table just empties it (RFC 7541 section 4.4). */
  add(entry: Entry): void {
    this.#evictTo(Math.max(this.capacity - entry.size, 0));
    if (entry.size > this.capacity) return;
    // With both halves alike, each entry is in its place under the longer mask too.
    if (this.added - this.#evicted === this.#ring.length) this.#ring = this.#ring.concat(this.#ring);
    this.#ring[this.added++ & (this.#ring.length - 1)] = entry;
    this.size += entry.size;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.#evictTo(capacity);
  }

  #evictTo(size: number): void {
    while (this.size > size) {
      const slot = this.#evicted++ & (this.#ring.length - 1);
      const entry = this.#ring[slot] as Entry;
      this.#ring[slot] = undefined;
      this.size -= entry.size;
      this.#onEvicted?.(entry);
    }
  }
}
