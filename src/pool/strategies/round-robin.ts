import { Heap, type HeapItem } from '../../base/heap.js';
import type { PoolEntry } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';
import { Turns } from './by-recency.js';

/** The available entries of one weight. */
interface Group extends HeapItem {
  readonly weight: number;
  readonly turns: Turns;
  /** When its next turn comes, on a clock on which an entry has `weight` turns in each unit. */
  due: number;
}

const groupOf = (weight: number, due: number): Group => ({ weight, turns: new Turns(), due, heapIndex: -1 });

/**
 * Stride scheduling among groups of equal weight, and plain turns within each. So heavy entries are interleaved with
 * light ones, and the cost of a choice depends only on how many different weights there are.
 */
export class RoundRobin implements PoolStrategy {
  /** The only group of most pools. It is kept while it is empty. */
  readonly #unweighted = groupOf(1, 0);
  readonly #weighted = new Map<number, Group>();
  readonly #soonestFirst = new Heap<Group>((a, b) => (a.due - b.due || b.weight - a.weight) < 0);
  /** For the entry that left a group empty. Without it, one that is hidden from a retry would come back first in line. */
  readonly #dueOf = new WeakMap<PoolEntry, number>();
  #clock = 0;

  select(): PoolEntry | undefined {
    return this.#soonestFirst.top?.turns.select();
  }

  onAvailable(entry: PoolEntry): void {
    const group = this.#find(entry) ?? groupOf(entry.weight, this.#dueOf.get(entry) ?? 0);
    group.turns.onAvailable(entry);
    if (group.heapIndex >= 0) return;
    if (group !== this.#unweighted) this.#weighted.set(group.weight, group);
    group.due = Math.max(group.due, this.#clock);
    this.#soonestFirst.put(group);
  }

  onUnavailable(entry: PoolEntry): void {
    const group = this.#find(entry) as Group;
    group.turns.onUnavailable(entry);
    if (group.turns.size > 0) return;
    // It loses the turn that it was about to have, as it does within a group.
    if (this.#weighted.size > 0 && group === this.#soonestFirst.top) group.due += 1 / group.weight;
    this.#soonestFirst.remove(group);
    if (group === this.#unweighted) return;
    this.#weighted.delete(group.weight);
    this.#dueOf.set(entry, group.due);
  }

  onAcquired(entry: PoolEntry): void {
    const group = this.#find(entry);
    group?.turns.onAcquired(entry);
    if (this.#weighted.size === 0 || group === undefined || group !== this.#soonestFirst.top) return;
    this.#clock = group.due;
    group.due += 1 / (group.weight * group.turns.size);
    this.#soonestFirst.put(group);
  }

  has(entry: PoolEntry): boolean {
    return this.#find(entry)?.turns.has(entry) ?? false;
  }

  #find({ weight }: PoolEntry): Group | undefined {
    return weight === 1 ? this.#unweighted : this.#weighted.get(weight);
  }
}
