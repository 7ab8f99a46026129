import { Link, LinkedList } from '../../base/linked-list.js';
import { isEndpointFailure, type PoolEntry, type PoolOutcome } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';

/** Keeps the available entries in the order in which they became available, or were last moved to the back. */
class Line {
  protected readonly line = new LinkedList<PoolEntry>();
  readonly #links = new WeakMap<PoolEntry, Link<PoolEntry>>();

  onAvailable(entry: PoolEntry): void {
    let link = this.#links.get(entry);
    if (link === undefined) {
      link = new Link(entry);
      this.#links.set(entry, link);
    }
    this.line.push(link);
  }

  onUnavailable(entry: PoolEntry): void {
    this.line.remove(this.#links.get(entry) as Link<PoolEntry>);
  }

  has(entry: PoolEntry): boolean {
    return this.#links.get(entry)?.isLinked ?? false;
  }

  protected moveToFront(entry: PoolEntry): void {
    const link = this.#links.get(entry);
    if (link?.isLinked) this.line.insertAfter(undefined, link);
  }

  protected moveToBack(entry: PoolEntry): void {
    if (this.line.last?.item === entry) return;
    const link = this.#links.get(entry);
    if (link?.isLinked) this.line.push(link);
  }
}

export class Turns extends Line implements PoolStrategy {
  get size(): number {
    return this.line.size;
  }

  select(): PoolEntry | undefined {
    return this.line.first?.item;
  }

  onAcquired(entry: PoolEntry): void {
    this.moveToBack(entry);
  }
}

export class LastReleased extends Line implements PoolStrategy {
  select(): PoolEntry | undefined {
    return this.line.last?.item;
  }

  onReleased(entry: PoolEntry, outcome: PoolOutcome): void {
    if (isEndpointFailure(outcome)) this.moveToFront(entry);
    else this.moveToBack(entry);
  }
}
