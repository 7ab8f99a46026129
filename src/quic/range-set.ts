/** Whole numbers as sorted, disjoint ranges, each from its start up to but without its end. */
export class RangeSet {
  /** Start, end, start, end… */
  readonly #bounds: number[] = [];

  /** The number of ranges. */
  get size(): number {
    return this.#bounds.length >> 1;
  }

  startOf(index: number): number {
    return this.#bounds[2 * index] as number;
  }

  endOf(index: number): number {
    return this.#bounds[2 * index + 1] as number;
  }

  has(value: number): boolean {
    return (this.#countUpTo(value) & 1) === 1;
  }

  add(start: number, end: number): void {
    const bounds = this.#bounds;
    if (start >= end) return;
    if (bounds.length > 0 && bounds[bounds.length - 1] === start) bounds[bounds.length - 1] = end;
    else this.#set(start, end, 0);
  }

  remove(start: number, end: number): void {
    if (start < end) this.#set(start, end, 1);
  }

  /** Drops the bounds from `start` to `end`. Those two become bounds if they lie outside (0) or inside (1) a range. */
  #set(start: number, end: number, parity: number): void {
    const first = this.#countUpTo(start - 1);
    const last = this.#countUpTo(end);
    const added: number[] = [];
    if ((first & 1) === parity) added.push(start);
    if ((last & 1) === parity) added.push(end);
    this.#bounds.splice(first, last - first, ...added);
  }

  /** How many bounds are at most `value`. */
  #countUpTo(value: number): number {
    const bounds = this.#bounds;
    let low = 0;
    let high = bounds.length;
    if (high === 0 || (bounds[high - 1] as number) <= value) return high;
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((bounds[middle] as number) <= value) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
