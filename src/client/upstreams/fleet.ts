import { performance } from 'node:perf_hooks';
import { PoolStrategyName } from '../../../generated/pool-strategy.js';
import { PierheadError } from '../../base/errors.js';
import type { EndpointState, StrategyRequest } from '../../pool/endpoint.js';
import type { Lease, PoolOutcome } from '../../pool/entry.js';
import { EndpointChooser } from './endpoint-chooser.js';
import { type EndpointInit, Member } from './member.js';
import type { UpstreamsOptions } from './options.js';
import { DEFAULT_EJECTION, OutlierDetector } from './outlier-detector.js';
import { RetryBudget } from './retry-budget.js';

export interface FleetListener {
  /** `previous` is `undefined` for a new endpoint. */
  onState(member: Member, previous: EndpointState | undefined): void;
  onOutcome(member: Member, outcome: PoolOutcome): void;
  /** It has left the list, and its last request has ended. */
  onDrained(member: Member): void;
}

/** The endpoints of one `upstreams`, with their health and their load. It sends nothing itself. */
export class Fleet {
  /** A new array after each update. */
  members: readonly Member[] = [];
  readonly draining = new Map<string, Member>();
  readonly chooser: EndpointChooser;
  readonly detector: OutlierDetector<Member>;
  readonly budget: RetryBudget;
  /** The endpoint on which each user of a connection-based login has logged in. */
  readonly logins = new WeakMap<object, Member>();
  readonly #listener: FleetListener;
  readonly #startsSlowly: boolean;
  /** The state that the listener last heard of, for each endpoint in the list or draining. */
  readonly #states = new Map<Member, EndpointState>();

  constructor(options: UpstreamsOptions, listener: FleetListener) {
    const { strategy = PoolStrategyName.ROUND_ROBIN, slowStart = 0, circuitBreaker = false } = options;
    const { maxFailures = DEFAULT_EJECTION.maxFailures, downTime = DEFAULT_EJECTION.downTime } = options;
    const maxDownTime = Math.max(options.maxDownTime ?? DEFAULT_EJECTION.maxDownTime, downTime);
    this.chooser = new EndpointChooser(strategy, slowStart, !circuitBreaker);
    this.detector = new OutlierDetector(
      { maxFailures, downTime, maxDownTime, circuitBreaker },
      () => this.members.filter(({ checkFailure }) => checkFailure === undefined),
      (member) => this.#onChange(member),
    );
    this.budget = new RetryBudget(options.retryBudget);
    this.#listener = listener;
    this.#startsSlowly = slowStart > 0;
  }

  /** Replaces the list, or throws and changes nothing. An endpoint that is listed twice has the sum of the weights. */
  update(endpoints: readonly EndpointInit[]): void {
    const wanted = new Map<string, Member>();
    for (const [index, init] of endpoints.entries()) {
      const member = new Member(init, `endpoints[${index}] of upstreams`);
      const first = wanted.get(member.id);
      if (first) first.weight += member.weight;
      else wanted.set(member.id, member);
    }
    const before = new Map(this.members.map((member) => [member.id, member]));
    const leaving = this.members.filter(({ id }) => !wanted.has(id));
    this.members = Object.freeze(
      [...wanted.values()].map((fresh) => {
        const { id, weight, backup, attributes } = fresh;
        if (this.#startsSlowly && before.size > leaving.length) fresh.warmingSince = performance.now();
        const member = before.get(id) ?? this.draining.get(id) ?? fresh;
        this.draining.delete(id);
        this.chooser.put(Object.assign(member, { weight, backup, attributes, isDraining: false }));
        return member;
      }),
    );
    for (const member of leaving) {
      member.isDraining = true;
      this.draining.set(member.id, member);
      this.chooser.remove(member);
    }
    for (const member of [...this.members, ...leaving]) this.#report(member);
    for (const member of leaving) this.#forgetIfDrained(member);
  }

  has(member: Member): boolean {
    return this.#states.has(member) && !member.isDraining;
  }

  /** Begins a use of `pinned`, or else of the strategy's choice. Throws if there is none. */
  acquire(
    request: StrategyRequest,
    key: unknown,
    avoided: readonly Member[],
    pinned: Member | undefined,
    now: number,
  ): Lease<Member> {
    const member = pinned ?? this.chooser.choose(request, key, avoided, now);
    if (member === undefined) throw this.#noEndpoint();
    member.active++;
    member.requests++;
    const lease = this.chooser.lease(member, key, now);
    if (member.health.isEjected && member.health.trialAt <= now) {
      this.detector.beginTrial(member);
      this.#onChange(member);
    }
    return lease;
  }

  release(lease: Lease<Member>, outcome: PoolOutcome): void {
    const member = lease.value;
    member.active--;
    if (outcome.failed) member.failures++;
    lease.release(outcome);
    this.#listener.onOutcome(member, outcome);
    this.#forgetIfDrained(member);
  }

  /** A passed check does not end an ejection for bad answers: the check's path may be the only one that works. */
  onChecked(member: Member, failure: string | undefined): void {
    const isNews = (failure === undefined) !== (member.checkFailure === undefined);
    member.checkFailure = failure;
    if (failure === undefined) this.detector.onReached(member);
    if (isNews) this.#onChange(member);
  }

  #onChange(member: Member): void {
    this.chooser.onChange();
    if (!this.#states.has(member)) return;
    if (this.#startsSlowly) member.warmingSince = member.state === 'up' ? performance.now() : undefined;
    this.#report(member);
  }

  #report(member: Member): void {
    const previous = this.#states.get(member);
    if (previous === member.state) return;
    this.#states.set(member, member.state);
    this.#listener.onState(member, previous);
  }

  #forgetIfDrained(member: Member): void {
    if (!member.isDraining || member.active > 0) return;
    this.draining.delete(member.id);
    if (this.#states.delete(member)) this.#listener.onDrained(member);
  }

  #noEndpoint(): Error {
    const [first] = this.members;
    if (first === undefined) return new PierheadError('ERR_NO_ENDPOINT', 'The list of upstreams is empty');
    const message = `The circuit breaker is open, because every endpoint is down, such as ${first.id} (${first.reason})`;
    return new PierheadError('ERR_CIRCUIT_OPEN', message);
  }
}
