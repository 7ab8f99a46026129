/** Objects that can be listed for as long as something else keeps them alive. */
export class WeakCollection<Item extends object> implements Iterable<Item> {
  readonly #references = new Set<WeakRef<Item>>();
  readonly #registry = new FinalizationRegistry<WeakRef<Item>>((reference) => this.#references.delete(reference));

  add(item: Item): void {
    const reference = new WeakRef(item);
    this.#references.add(reference);
    this.#registry.register(item, reference);
  }

  *[Symbol.iterator](): Iterator<Item> {
    for (const reference of this.#references) {
      const item = reference.deref();
      if (item) yield item;
    }
  }
}
