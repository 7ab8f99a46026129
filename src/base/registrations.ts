/** What users have registered of one kind, oldest first. */
export class Registrations<Item> {
  /** Replaced, never changed, so that what is derived from it can be kept for as long as it is the same array. */
  current: readonly Item[] = [];
  /** An item may be registered twice, and is then undone twice. */
  readonly #entries = new Set<{ readonly item: Item }>();

  /** @returns A function that undoes the registration. */
  add(item: Item): () => void {
    const entry = { item };
    const update = (): void => {
      this.current = [...this.#entries].map((each) => each.item);
    };
    this.#entries.add(entry);
    update();
    return () => {
      if (this.#entries.delete(entry)) update();
    };
  }
}
