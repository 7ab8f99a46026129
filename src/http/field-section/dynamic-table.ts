/** The entries that both sides remember, oldest out first (RFC 7541 section 2.3.2, RFC 9204 section 3.2). */
export class DynamicTable<Entry extends { readonly size: number }> {
  capacity: number;
  size = 0;
  /** How many entries were ever added, which is the serial number of the next. */
  added = 0;
  /** The serial number of the oldest entry. */
  evicted = 0;
  /** By serial number, modulo a length that is a power of two. */
  #ring: (Entry | undefined)[] = [undefined];
  readonly #onEvicted: ((entry: Entry) => void) | undefined;

  constructor(capacity: number, onEvicted?: (entry: Entry) => void) {
    this.capacity = capacity;
    this.#onEvicted = onEvicted;
  }

  /** The entry with this serial number, which QPACK calls its absolute index. */
  get(serial: number): Entry | undefined {
    return serial < this.evicted || serial >= this.added ? undefined : this.#ring[serial & (this.#ring.length - 1)];
  }

  /** An entry that is larger than the table just empties it (RFC 7541 section 4.4). */
  add(entry: Entry): void {
    this.#evictTo(Math.max(this.capacity - entry.size, 0));
    if (entry.size > this.capacity) return;
    // With both halves alike, each entry is in its place under the longer mask too.
    if (this.added - this.evicted === this.#ring.length) this.#ring = this.#ring.concat(this.#ring);
    this.#ring[this.added++ & (this.#ring.length - 1)] = entry;
    this.size += entry.size;
  }

  resize(capacity: number): void {
    this.capacity = capacity;
    this.#evictTo(capacity);
  }

  #evictTo(size: number): void {
    while (this.size > size) {
      const slot = this.evicted++ & (this.#ring.length - 1);
      const entry = this.#ring[slot] as Entry;
      this.#ring[slot] = undefined;
      this.size -= entry.size;
      this.#onEvicted?.(entry);
    }
  }
}
