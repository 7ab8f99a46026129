import { Link, LinkedList } from '../../base/linked-list.js';
import type { PoolEntry } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';
import { RoundRobin } from './round-robin.js';

interface Binding {
  readonly key: unknown;
  entry: PoolEntry;
}

/** Binds each new key to the next entry in turn. While that entry is full, the key borrows another. */
export class Affinity implements PoolStrategy {
  readonly #maxKeys: number;
  readonly #turns = new RoundRobin();
  readonly #bindings = new Map<unknown, Link<Binding>>();
  readonly #leastRecentFirst = new LinkedList<Binding>();

  constructor({ maxKeys }: { maxKeys: number }) {
    this.#maxKeys = maxKeys;
  }

  select(_available: readonly PoolEntry[], key: unknown): PoolEntry | undefined {
    const entry = this.#bindings.get(key)?.item.entry;
    return entry && this.#turns.has(entry) ? entry : this.#turns.select();
  }

  onAvailable(entry: PoolEntry): void {
    this.#turns.onAvailable(entry);
  }

  onUnavailable(entry: PoolEntry): void {
    this.#turns.onUnavailable(entry);
  }

  onAcquired(entry: PoolEntry, key: unknown): void {
    this.#turns.onAcquired(entry);
    if (key === undefined) return;
    const link = this.#bindings.get(key) ?? new Link({ key, entry });
    if (link.item.entry.state !== 'enabled') link.item.entry = entry;
    if (!link.isLinked) this.#bindings.set(key, link);
    this.#leastRecentFirst.push(link);
    if (this.#bindings.size <= this.#maxKeys) return;
    const forgotten = this.#leastRecentFirst.first as Link<Binding>;
    this.#leastRecentFirst.remove(forgotten);
    this.#bindings.delete(forgotten.item.key);
  }
}
