import { Heap, type HeapItem } from '../../base/heap.js';
import { Link, LinkedList } from '../../base/linked-list.js';
import { isEndpointFailure, type PoolEntry, type PoolOutcome } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';

interface Ranked extends HeapItem {
  readonly entry: PoolEntry;
  /** When it was last acquired, on a clock that ticks with each acquisition. */
  turn: number;
  /** When its next turn comes, on a clock on which an entry has `weight` turns in each unit. */
  due: number;
  /** Recent failures that count as uses in progress. */
  failures: number;
  load: number;
}

/** How long a failed request still counts as load. An endpoint that fails at once would otherwise always seem idle. */
const FAILURE_TIME = 1000;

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
      ranked = { entry, turn: 0, due: 0, failures: 0, load: 0, heapIndex: -1 };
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

/** Takes the least load for its weight. Equally loaded entries take turns, by weight too. */
export class LeastLoaded extends Ranking {
  readonly #failures = new LinkedList<{ readonly ranked: Ranked; readonly until: number }>();
  #turn = 0;
  #clock = 0;

  constructor() {
    super((a, b) => (a.load - b.load || a.due - b.due || a.turn - b.turn || a.entry.id - b.entry.id) < 0);
  }

  override select(): PoolEntry | undefined {
    this.#forgetOldFailures();
    return super.select();
  }

  override onAvailable(entry: PoolEntry): void {
    this.#weigh(this.rankOf(entry));
    super.onAvailable(entry);
  }

  onAcquired(entry: PoolEntry): void {
    const ranked = this.rankOf(entry);
    this.#clock = Math.max(this.#clock, ranked.due);
    ranked.due = this.#clock + 1 / entry.weight;
    ranked.turn = ++this.#turn;
    this.#weigh(ranked);
  }

  onReleased(entry: PoolEntry, outcome: PoolOutcome): void {
    const ranked = this.rankOf(entry);
    if (isEndpointFailure(outcome)) {
      this.#forgetOldFailures();
      ranked.failures++;
      this.#failures.push(new Link({ ranked, until: performance.now() + FAILURE_TIME }));
    }
    this.#weigh(ranked);
  }

  #forgetOldFailures(): void {
    for (let link = this.#failures.first; link && link.item.until <= performance.now(); link = this.#failures.first) {
      this.#failures.remove(link);
      link.item.ranked.failures--;
      this.#weigh(link.item.ranked);
    }
  }

  #weigh(ranked: Ranked): void {
    ranked.load = (ranked.entry.inUse + ranked.failures) / ranked.entry.weight;
    if (ranked.heapIndex >= 0) this.heap.put(ranked);
  }
}
