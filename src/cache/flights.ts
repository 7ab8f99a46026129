import { monotonicNow } from '../base/timeout.js';
import { digestOf } from '../http/caching/variants.js';
import type { StoredResponse } from './entry.js';
import { Flight, type FlightSettings } from './flight.js';
import type { CacheRequest, OriginResponse } from './messages.js';

/** After waiting for a response that could not be shared, like requests do not wait for this long. */
const UNSHARED_TIME = 60_000;
const MAX_UNSHARED = 4096;

export interface Departure<Origin extends OriginResponse> {
  readonly key: string;
  readonly request: CacheRequest<Origin>;
  readonly stale: StoredResponse | undefined;
  /** Names the requests that may wait for it, if any may. */
  readonly group: string | undefined;
  readonly isBackground: boolean;
}

interface Slot<Origin extends OriginResponse> {
  flight: Flight<Origin> | undefined;
}

/** The flights of one cache that are under way. */
export class Flights<Origin extends OriginResponse> {
  readonly #settings: FlightSettings;
  readonly #byKey = new Map<string, Set<Flight<Origin>>>();
  /** In a slot that is emptied, since a map's outgrown tables keep their values until a full collection. */
  readonly #byGroup = new Map<string, Slot<Origin>>();
  /** By the digest of a group, until when its requests do not wait. */
  readonly #unshared = new Map<string, number>();

  constructor(settings: FlightSettings) {
    this.#settings = settings;
  }

  /** The one that the requests of `group` can wait for. */
  find(group: string): Flight<Origin> | undefined {
    const flight = this.#byGroup.get(group)?.flight;
    return flight?.isObsolete ? undefined : flight;
  }

  begin({ key, request, stale, group, isBackground }: Departure<Origin>): Flight<Origin> {
    const flights = this.#byKey.get(key) ?? new Set();
    const slot: Slot<Origin> = { flight: undefined };
    const flight: Flight<Origin> = new Flight(this.#settings, key, request, stale, isBackground, () => {
      if (flights.delete(flight) && flights.size === 0) this.#byKey.delete(key);
      if (group !== undefined && this.#byGroup.get(group) === slot) this.#byGroup.delete(group);
      slot.flight = undefined;
    });
    slot.flight = flight;
    this.#byKey.set(key, flights.add(flight));
    if (group !== undefined && !this.find(group)) this.#byGroup.set(group, slot);
    return flight;
  }

  isWorthWaiting(group: string): boolean {
    return this.#unshared.size === 0 || (this.#unshared.get(digestOf(group)) ?? 0) <= monotonicNow();
  }

  noteSharing(group: string, isShared: boolean): void {
    if (isShared) {
      if (this.#unshared.size > 0) this.#unshared.delete(digestOf(group));
      return;
    }
    if (this.#unshared.size >= MAX_UNSHARED) this.#unshared.clear();
    this.#unshared.set(digestOf(group), monotonicNow() + UNSHARED_TIME);
  }

  invalidate(key: string): void {
    for (const flight of this.#byKey.get(key) ?? []) flight.isObsolete = true;
  }

  invalidatePrefix(prefix: string): void {
    for (const key of this.#byKey.keys()) if (key.startsWith(prefix)) this.invalidate(key);
  }

  get all(): Flight<Origin>[] {
    return [...this.#byKey.values()].flatMap((flights) => [...flights]);
  }
}
