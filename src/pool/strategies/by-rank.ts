import { Heap, type HeapItem } from '../../base/heap.js';
import type { PoolEntry } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';

interface Ranked extends HeapItem {
  readonly entry: PoolEntry;
  /** When it was last acquired, on a clock that ticks with each acquisition. */
  turn: number;
}

/** Takes the available entry that comes before all others. */
class Ranking implements PoolStrategy {
  protected readonly heap: Heap<Ranked>;
  readonly #ranks = new WeakMap<PoolEntry, Ranked>();

  constructor(isBefore: (a: Ranked, b: Ranked) => boolean) {
    this.heap = new Heap(isBefore);
  }

  select(): PoolEntry | undefined {
    return this.heap.top?.entry;
  }

  onAvailable(entry: PoolEntry): void {
    this.heap.put(this.rankOf(entry));
  }

  onUnavailable(entry: PoolEntry): void {
    this.heap.remove(this.rankOf(entry));
  }

  protected rankOf(entry: PoolEntry): Ranked {
    let ranked = this.#ranks.get(entry);
    if (ranked === undefined) {
      ranked = { entry, turn: 0, heapIndex: -1 };
      this.#ranks.set(entry, ranked);
    }
    return ranked;
  }
}

export class First extends Ranking {
  constructor() {
    super((a, b) => a.entry.id < b.entry.id);
  }
}

/** Equally loaded entries take turns. */
export class LeastLoaded extends Ranking {
  #turn = 0;

  constructor() {
    super((a, b) => (a.entry.inUse - b.entry.inUse || a.turn - b.turn || a.entry.id - b.entry.id) < 0);
  }

  onAcquired(entry: PoolEntry): void {
    const ranked = this.rankOf(entry);
    ranked.turn = ++this.#turn;
    if (ranked.heapIndex >= 0) this.heap.put(ranked);
  }

  onReleased(entry: PoolEntry): void {
    const ranked = this.rankOf(entry);
    if (ranked.heapIndex >= 0) this.heap.put(ranked);
  }
}
