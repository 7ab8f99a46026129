/** An item with its place in a `LinkedList`. */
export class Link<Item> {
  readonly item: Item;
  isLinked = false;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;

  constructor(item: Item) {
    this.item = item;
  }
}

/** An order from which any item can leave in constant time. */
export class LinkedList<Item> {
  first: Link<Item> | undefined;
  last: Link<Item> | undefined;
  size = 0;

  /** Adds `link` at the end, or moves it there. */
  push(link: Link<Item>): void {
    this.remove(link);
    this.#insert(link, this.last, undefined);
  }

  /** Adds `link` behind `previous`, or at the front without one. */
  insertAfter(previous: Link<Item> | undefined, link: Link<Item>): void {
    this.remove(link);
    this.#insert(link, previous, previous ? previous.next : this.first);
  }

  remove(link: Link<Item>): void {
    if (!link.isLinked) return;
    const { previous, next } = link;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    link.previous = link.next = undefined;
    link.isLinked = false;
    this.size--;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let link = this.first; link; link = link.next) items.push(link.item);
    return items;
  }

  #insert(link: Link<Item>, previous: Link<Item> | undefined, next: Link<Item> | undefined): void {
    link.previous = previous;
    link.next = next;
    link.isLinked = true;
    if (previous) previous.next = link;
    else this.first = link;
    if (next) next.previous = link;
    else this.last = link;
    this.size++;
  }
}
