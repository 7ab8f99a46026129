const REMOVALS_PER_MAP = 128;

/** Streams by id, oldest first. Most are answered before the next one opens, so the newest stays out of the map. */
export class OpenStreams<Stream extends { readonly id: number }> {
  size = 0;
  #newest: Stream | undefined;
  #older = new Map<number, Stream>();
  #removals = 0;

  get(id: number): Stream | undefined {
    return this.#newest?.id === id ? this.#newest : this.#older.get(id);
  }

  /** A copy, so streams may close while it is gone through. */
  toList(): Stream[] {
    return this.#newest ? [...this.#older.values(), this.#newest] : [...this.#older.values()];
  }

  add(stream: Stream): void {
    if (this.#newest) this.#older.set(this.#newest.id, this.#newest);
    this.#newest = stream;
    this.size++;
  }

  delete(stream: Stream): void {
    this.size--;
    if (stream === this.#newest) {
      this.#newest = undefined;
      return;
    }
    this.#older.delete(stream.id);
    // V8 links each outgrown table of a Map to the next. An old Map would keep all past streams until a full collection.
    if (++this.#removals > REMOVALS_PER_MAP + this.size) {
      this.#older = new Map(this.#older);
      this.#removals = 0;
    }
  }
}
