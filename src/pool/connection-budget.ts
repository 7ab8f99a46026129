/** A pool, as a budget sees it. */
export interface BudgetMember {
  /** Open and opening. */
  readonly size: number;
  closeIdleConnection(): boolean;
  /** There may be room for another connection now. */
  proceed(): void;
}

/** How long a busy pool keeps its only connection while another pool has none. */
const TIME_SLICE = 100;

/** A cap on the connections of several pools together. */
export class ConnectionBudget {
  readonly #max: number;
  #used = 0;
  /** Pools with waiters that were refused a connection, in order of asking. */
  readonly #wanting = new Set<BudgetMember>();
  /** Those of them with no connection at all. They are served first. */
  readonly #starving = new Set<BudgetMember>();
  /** Pools that may have an idle connection, the longest unused first. */
  readonly #idling = new Set<BudgetMember>();
  #isMakingRoom = false;

  constructor(max: number) {
    this.#max = max;
  }

  /** Takes a place, if need be from another pool's idle connection. */
  take(member: BudgetMember): boolean {
    if (this.#used >= this.#max) this.#makeRoom(member);
    if (this.#used >= this.#max) return false;
    this.#used++;
    this.#starving.delete(member);
    return true;
  }

  /** Has `member` proceed when a place is free. */
  wait(member: BudgetMember): void {
    (member.size === 0 ? this.#starving : this.#wanting).add(member);
  }

  /** `member` has no waiters left. */
  stopWaiting(member: BudgetMember): void {
    this.#starving.delete(member);
    this.#wanting.delete(member);
  }

  /** Returns a place that `take` gave. */
  give(): void {
    this.#used--;
    this.#wake();
  }

  /** Whether `member` should close a connection of this age that has just come free, though it has work for it. */
  shouldYield(member: BudgetMember, age: number): boolean {
    return this.#starving.size > 0 && (member.size > 1 || age >= TIME_SLICE);
  }

  /** `member` has a connection that it has no work for. */
  onIdle(member: BudgetMember): void {
    this.#idling.delete(member);
    this.#idling.add(member);
    this.#wake();
  }

  forget(member: BudgetMember): void {
    this.stopWaiting(member);
    this.#idling.delete(member);
  }

  #makeRoom(asker: BudgetMember): void {
    this.#isMakingRoom = true;
    for (const member of this.#idling) {
      if (member === asker) continue;
      if (member.closeIdleConnection()) break;
      this.#idling.delete(member);
    }
    this.#isMakingRoom = false;
  }

  #wake(): void {
    if (this.#isMakingRoom || this.#starving.size + this.#wanting.size === 0) return;
    for (const line of [this.#starving, this.#wanting]) {
      // A member that is refused again joins the back of its line, so the count bounds the walk.
      let turns = line.size;
      for (const member of line) {
        if (turns-- === 0 || (this.#used >= this.#max && this.#idling.size === 0)) break;
        line.delete(member);
        member.proceed();
      }
    }
  }
}
