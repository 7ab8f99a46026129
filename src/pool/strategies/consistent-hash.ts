import type { PoolEntry } from '../entry.js';
import type { PoolStrategy } from '../strategy.js';
import { RoundRobin } from './round-robin.js';

const POINTS_PER_WEIGHT = 160;
/** Above this, all entries get fewer points, and a change in the total weight moves a few more keys. */
const MAX_POINTS = 2 ** 18;
/** A point and the index of its owner share one double, so that a typed array can sort them. */
const MAX_OWNERS = 2 ** 21;

/** The finalizer of MurmurHash3. */
function mix(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}

/** FNV-1a, mixed. It has no seed, so all processes agree. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return mix(hash);
}

/** Points on a circle of 32-bit hashes. A key belongs to the owner of the next point. */
class Ring {
  readonly #owners: readonly PoolEntry[];
  readonly #points: Float64Array;
  /** For each of as many equal arcs as there are points, the first point in or after it. It saves a binary search. */
  readonly #arcs: Uint32Array;

  constructor(entries: readonly PoolEntry[]) {
    this.#owners = entries.toSorted((a, b) => (a.name < b.name ? -1 : 1));
    const totalWeight = entries.reduce((sum, { weight }) => sum + weight, 0);
    const density = Math.min(POINTS_PER_WEIGHT, MAX_POINTS / totalWeight);
    const points: number[] = [];
    for (const [owner, { name, weight }] of this.#owners.entries()) {
      const seed = hashOf(name);
      for (let index = 0; index < weight * density; index++) points.push(mix(seed ^ mix(index)) * MAX_OWNERS + owner);
    }
    this.#points = new Float64Array(points).sort();
    this.#arcs = new Uint32Array(points.length);
    for (let arc = 0, index = 0; arc < points.length; arc++) {
      while (index < points.length && this.#arcOf(this.#hashAt(index)) < arc) index++;
      this.#arcs[arc] = index;
    }
  }

  /** The first owner from `hash` on that `available` has. */
  find(hash: number, available: RoundRobin): PoolEntry | undefined {
    const { length } = this.#points;
    let index = this.#arcs[this.#arcOf(hash)] as number;
    while (index < length && this.#hashAt(index) < hash) index++;
    for (const end = index + length; index < end; index++) {
      const point = this.#points[index % length] as number;
      const owner = this.#owners[point - Math.floor(point / MAX_OWNERS) * MAX_OWNERS] as PoolEntry;
      if (available.has(owner)) return owner;
    }
    return undefined;
  }

  #hashAt(index: number): number {
    return Math.floor((this.#points[index] as number) / MAX_OWNERS);
  }

  #arcOf(hash: number): number {
    return Math.floor((hash / 2 ** 32) * this.#points.length);
  }
}

/** The ring keeps an entry that is only unavailable, so its keys come back to it. Uses without a key take turns. */
export class ConsistentHash implements PoolStrategy {
  readonly #turns = new RoundRobin();
  /** Each entry, with the weight that the ring knows it by. */
  readonly #members = new Map<PoolEntry, number>();
  #ring: Ring | undefined;

  select(_available: readonly PoolEntry[], key: unknown): PoolEntry | undefined {
    if (key === undefined || key === null) return this.#turns.select();
    this.#ring ??= new Ring([...this.#members.keys()]);
    return this.#ring.find(hashOf(String(key)), this.#turns);
  }

  onAvailable(entry: PoolEntry): void {
    this.#turns.onAvailable(entry);
    if (this.#members.get(entry) === entry.weight) return;
    this.#members.set(entry, entry.weight);
    this.#ring = undefined;
  }

  onUnavailable(entry: PoolEntry): void {
    this.#turns.onUnavailable(entry);
  }

  onAcquired(entry: PoolEntry): void {
    this.#turns.onAcquired(entry);
  }

  onRemoved(entry: PoolEntry): void {
    if (this.#members.delete(entry)) this.#ring = undefined;
  }
}
