/** An item that remembers its place, so that a heap can remove or move it in logarithmic time. */
export interface HeapItem {
  /** -1 while in no heap. */
  heapIndex: number;
}

/** A binary heap whose top is the item that comes before all others. */
export class Heap<Item extends HeapItem> {
  readonly #items: Item[] = [];
  readonly #isBefore: (a: Item, b: Item) => boolean;

  constructor(isBefore: (a: Item, b: Item) => boolean) {
    this.#isBefore = isBefore;
  }

  get top(): Item | undefined {
    return this.#items[0];
  }

  /** Adds `item`, or moves it after its key has changed. */
  put(item: Item): void {
    if (item.heapIndex < 0) item.heapIndex = this.#items.push(item) - 1;
    this.#siftUp(item);
    this.#siftDown(item);
  }

  remove(item: Item): void {
    if (item.heapIndex < 0) return;
    const last = this.#items.pop() as Item;
    if (last !== item) {
      last.heapIndex = item.heapIndex;
      this.#items[last.heapIndex] = last;
      this.put(last);
    }
    item.heapIndex = -1;
  }

  #siftUp(item: Item): void {
    while (item.heapIndex > 0) {
      const parent = this.#items[(item.heapIndex - 1) >> 1] as Item;
      if (!this.#isBefore(item, parent)) return;
      this.#swap(item, parent);
    }
  }

  #siftDown(item: Item): void {
    for (;;) {
      const left = this.#items[2 * item.heapIndex + 1];
      const right = this.#items[2 * item.heapIndex + 2];
      const child = left && right && this.#isBefore(right, left) ? right : left;
      if (!child || !this.#isBefore(child, item)) return;
      this.#swap(item, child);
    }
  }

  #swap(a: Item, b: Item): void {
    const index = a.heapIndex;
    a.heapIndex = b.heapIndex;
    b.heapIndex = index;
    this.#items[a.heapIndex] = a;
    this.#items[index] = b;
  }
}
