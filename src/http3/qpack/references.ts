/** A decoder that acknowledges nothing gets no more references than this. */
const MAX_SECTIONS = 1024;

/** The field sections that refer to the dynamic table and have not been acknowledged (RFC 9204 section 2.1.1). */
export class References {
  /** For each stream, the oldest entry that each of its sections needs. Entries leave oldest first, so that is enough. */
  readonly #byStream = new Map<number, number[]>();
  /** How many sections each entry is the oldest of. */
  readonly #counts = new Map<number, number>();
  #size = 0;

  get isFull(): boolean {
    return this.#size >= MAX_SECTIONS;
  }

  holds(serial: number): boolean {
    return this.#counts.has(serial);
  }

  add(streamId: number, oldest: number): void {
    if (!this.#byStream.get(streamId)?.push(oldest)) this.#byStream.set(streamId, [oldest]);
    this.#counts.set(oldest, (this.#counts.get(oldest) ?? 0) + 1);
    this.#size++;
  }

  /** Lets go of the first section of a stream. Returns whether there was one. */
  release(streamId: number): boolean {
    const sections = this.#byStream.get(streamId);
    if (sections === undefined) return false;
    const oldest = sections.shift() as number;
    const count = (this.#counts.get(oldest) as number) - 1;
    if (sections.length === 0) this.#byStream.delete(streamId);
    if (count === 0) this.#counts.delete(oldest);
    else this.#counts.set(oldest, count);
    this.#size--;
    return true;
  }

  releaseAll(streamId: number): void {
    while (this.#byStream.has(streamId)) this.release(streamId);
  }
}
