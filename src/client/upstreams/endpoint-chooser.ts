import { performance } from 'node:perf_hooks';
import type { StrategyRequest } from '../../pool/endpoint.js';
import { Entry, Lease, type Lessor } from '../../pool/entry.js';
import { Selector } from '../../pool/selector.js';
import { RoundRobin } from '../../pool/strategies/round-robin.js';
import type { PoolStrategyChoice } from '../../pool/strategy-choice.js';
import type { Member } from './member.js';

/** The strategy is offered the first of these that has an endpoint. */
const [PRIMARY, BACKUP, LAST_RESORT, NEVER] = [0, 1, 2, 3];

/** The share of its weight that an endpoint has when its slow start begins. */
const COLD_SHARE = 0.1;

/** An endpoint seems to hang when it has answered none of this many requests, for this long, while others answer. */
const HANG_REQUESTS = 8;
const HANG_TIME = 200;

/** Offers a pool strategy the endpoints that may have a request. Only a change of state costs time linear in them. */
export class EndpointChooser {
  readonly #entries = new Set<Entry<Member>>();
  readonly #entryOf = new Map<Member, Entry<Member>>();
  readonly #selector: Selector<Member>;
  /** Chooses when the strategy has no preference. */
  readonly #turns = new RoundRobin();
  readonly #slowStart: number;
  readonly #lastTier: number;
  #lastId = 0;
  /** When the newest request that has been answered began. */
  #answeredUpTo = 0;
  /** When the offer has to be worked out again, by `performance.now()`. */
  #validUntil = 0;

  constructor(strategy: PoolStrategyChoice, slowStart: number, triesThoseDown: boolean) {
    this.#selector = new Selector(strategy, this.#entries);
    this.#slowStart = slowStart;
    this.#lastTier = triesThoseDown ? LAST_RESORT : BACKUP;
  }

  get strategyName(): string {
    return this.#selector.name;
  }

  /** Adds an endpoint, or follows a change in its weight. */
  put(member: Member): void {
    const entry = this.#entryOf.get(member) ?? this.#add(member);
    if (entry.weight !== member.weight) this.#offer(entry, false);
    entry.weight = member.weight;
    this.onChange();
  }

  remove(member: Member): void {
    const entry = this.#entryOf.get(member) as Entry<Member>;
    entry.state = 'removed';
    this.#offer(entry, false);
    this.#entries.delete(entry);
    this.#entryOf.delete(member);
    this.#selector.onRemoved(entry);
    this.onChange();
  }

  onChange(): void {
    this.#validUntil = 0;
  }

  /** Whether `choose` has an endpoint outside `avoided`. */
  hasOthers(avoided: readonly Member[]): boolean {
    const now = performance.now();
    const lastTier = this.#lastTierAfter(avoided, now);
    for (const { value } of this.#entries) {
      if (this.#tierOf(value, now) <= lastTier && !avoided.includes(value)) return true;
    }
    return false;
  }

  /** Takes one of `avoided` only if there is no other. Throws if the strategy does. */
  choose(request: StrategyRequest, key: unknown, avoided: readonly Member[], now: number): Member | undefined {
    if (now >= this.#validUntil) this.#offerBest([], now);
    const other = avoided.length > 0 ? this.#selectWithout(avoided, request, key, now) : undefined;
    const chosen = other ?? this.#select(request, key);
    // A key keeps its endpoint for as long as that is up.
    if (chosen === undefined || key !== undefined || other) return chosen;
    if (!this.#seemsToHang(chosen, now) && this.#admits(chosen, now)) return chosen;
    return this.#selectAmongOffered([chosen], request, key) ?? chosen;
  }

  /** Begins a use of an endpoint that is in the list. */
  lease(member: Member, key: unknown, now: number): Lease<Member> {
    if (member.unanswered++ === 0) member.silentSince = now;
    const entry = this.#entryOf.get(member) as Entry<Member>;
    entry.inUse++;
    entry.usageCount++;
    this.#turns.onAcquired(entry);
    return new Lease(entry, this.#selector.onAcquired(entry, key), this.#lessor);
  }

  /** @param startedAt When the request began, if it has had an answer and not an error. */
  onSilenceEnded(member: Member, startedAt = 0): void {
    member.unanswered = 0;
    this.#answeredUpTo = Math.max(this.#answeredUpTo, startedAt);
  }

  readonly #lessor: Lessor<Member> = {
    onReleased: (lease, outcome) => {
      lease.entry.inUse--;
      this.#selector.onReleased(lease, outcome);
    },
  };

  #add(member: Member): Entry<Member> {
    const entry = new Entry<Member>(++this.#lastId, this.#entries, member.id);
    entry.value = member;
    entry.state = 'enabled';
    entry.maxMultiplex = Number.POSITIVE_INFINITY;
    entry.isHeld = true;
    this.#entries.add(entry);
    this.#entryOf.set(member, entry);
    return entry;
  }

  #select(request: StrategyRequest, key: unknown): Member | undefined {
    if (this.#selector.any === undefined) return undefined;
    return (this.#selector.select(key, request) ?? (this.#turns.select() as Entry<Member>)).value;
  }

  #selectWithout(avoided: readonly Member[], request: StrategyRequest, key: unknown, now: number): Member | undefined {
    const chosen = this.#selectAmongOffered(avoided, request, key);
    if (chosen) return chosen;
    try {
      this.#offerBest(avoided, now);
      return this.#select(request, key);
    } finally {
      this.#offerBest([], now);
    }
  }

  #selectAmongOffered(avoided: readonly Member[], request: StrategyRequest, key: unknown): Member | undefined {
    const hidden = avoided.flatMap((member) => this.#entryOf.get(member) ?? []).filter(({ isHeld }) => !isHeld);
    for (const entry of hidden) this.#offer(entry, false);
    try {
      return this.#select(request, key);
    } finally {
      for (const entry of hidden) this.#offer(entry, true);
    }
  }

  #offerBest(avoided: readonly Member[], now: number): void {
    const tierOf = ({ value }: Entry<Member>): number => (avoided.includes(value) ? NEVER : this.#tierOf(value, now));
    let best = this.#lastTierAfter(avoided, now);
    this.#validUntil = Number.POSITIVE_INFINITY;
    for (const entry of this.#entries) {
      const { isEjected, trialAt } = entry.value.health;
      best = Math.min(best, tierOf(entry));
      if (isEjected && trialAt > now) this.#validUntil = Math.min(this.#validUntil, trialAt);
    }
    for (const entry of this.#entries) this.#offer(entry, tierOf(entry) === best);
  }

  /** An endpoint that has failed once and is still up is a better hope than one that is down. */
  #lastTierAfter(avoided: readonly Member[], now: number): number {
    const isUp = (member: Member): boolean => this.#entryOf.has(member) && this.#tierOf(member, now) <= BACKUP;
    return avoided.some(isUp) ? BACKUP : this.#lastTier;
  }

  #tierOf({ checkFailure, health, backup }: Member, now: number): number {
    if (checkFailure !== undefined || (health.isEjected && health.trialAt > now)) return LAST_RESORT;
    return backup ? BACKUP : PRIMARY;
  }

  #offer(entry: Entry<Member>, isOffered: boolean): void {
    if (entry.isHeld !== isOffered) return;
    entry.isHeld = !isOffered;
    if (isOffered) this.#turns.onAvailable(entry);
    else this.#turns.onUnavailable(entry);
    this.#selector.update(entry);
  }

  /** Until the first timeout ejects it, all that it is sent would be lost. */
  #seemsToHang({ unanswered, silentSince }: Member, now: number): boolean {
    return (
      unanswered >= HANG_REQUESTS && now - silentSince >= HANG_TIME && this.#answeredUpTo > silentSince + HANG_TIME / 2
    );
  }

  /** During its slow start an endpoint passes on some of its turns, whichever strategy gave them. */
  #admits(member: Member, now: number): boolean {
    if (member.warmingSince === undefined) return true;
    const progress = (now - member.warmingSince) / this.#slowStart;
    if (progress >= 1) member.warmingSince = undefined;
    return Math.random() < Math.max(progress, COLD_SHARE);
  }
}
