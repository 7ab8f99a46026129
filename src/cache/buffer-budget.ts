/** Bounds the bodies that requests in progress keep in memory, beside those in the store. */
export class BufferBudget {
  #room: number;
  /** By the id of a stored body. */
  readonly #holders = new Map<string, { readonly body: Uint8Array; count: number }>();

  constructor(maxSize: number) {
    this.#room = maxSize;
  }

  has(size: number): boolean {
    return size <= this.#room;
  }

  /** A negative size gives room back. */
  take(size: number): void {
    this.#room -= size;
  }

  /** The copy of a stored body that is held already, if any. */
  held(id: string): Uint8Array | undefined {
    return this.#holders.get(id)?.body;
  }

  /**
   * Counts a stored body once, however many clients it is being sent to.
   * @returns What undoes that, or `undefined` if there is no room.
   */
  hold(id: string, body: Uint8Array): (() => void) | undefined {
    const holders = this.#holders.get(id) ?? { body, count: 0 };
    if (holders.count === 0) {
      if (!this.has(body.length)) return undefined;
      this.take(body.length);
      this.#holders.set(id, holders);
    }
    holders.count++;
    return () => {
      if (--holders.count > 0) return;
      this.take(-body.length);
      this.#holders.delete(id);
    };
  }
}
