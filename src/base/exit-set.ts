/** Items that need a last, synchronous step if the process exits. It listens for `exit` only while it has any. */
export class ExitSet<Item> {
  readonly #items = new Set<Item>();
  readonly #onExit: () => void;

  constructor(finish: (item: Item) => void) {
    this.#onExit = () => {
      for (const item of this.#items) finish(item);
    };
  }

  add(item: Item): void {
    if (this.#items.size === 0) process.on('exit', this.#onExit);
    this.#items.add(item);
  }

  delete(item: Item): void {
    this.#items.delete(item);
    if (this.#items.size === 0) process.off('exit', this.#onExit);
  }
}
