import { runDetached } from '../base/async-context.js';
import { noop } from '../base/callback.js';
import { Link, LinkedList } from '../base/linked-list.js';
import type { StrategyRequest } from './endpoint.js';
import type { PoolLease } from './entry.js';

/** Waits for a connection without a promise. Exactly one of its methods is called, unless it is cancelled. */
export interface Waiter<Connection> {
  readonly key: unknown;
  readonly request?: StrategyRequest;
  onLease(lease: PoolLease<Connection>): void;
  onRefused(error: Error): void;
}

/** A waiter's place in a pool. */
export class Ticket<Connection> extends Link<Waiter<Connection>> {
  /** `new` wants a connection that nobody has used; `any` has asked for one in vain, and does not ask again. */
  wants: 'usual' | 'new' | 'any' = 'usual';
}

let holders = 0;
let hold: NodeJS.Timeout | undefined;

/** What a waiter waits for, such as the end of a quarantine, may not itself keep the process alive. */
export function holdProcess(change: 1 | -1): void {
  holders += change;
  hold ??= runDetached(() => setInterval(noop, 2 ** 30));
  if (holders > 0) hold.ref();
  else hold.unref();
}

/** The waiters of one pool: a line for whichever connection comes free, and those whose own is being opened or validated. */
export class Waiters<Connection> {
  readonly #line = new LinkedList<Waiter<Connection>>();
  readonly #provided = new Set<Ticket<Connection>>();
  #lastAgain: Link<Waiter<Connection>> | undefined;

  get size(): number {
    return this.#line.size + this.#provided.size;
  }

  get lineLength(): number {
    return this.#line.size;
  }

  get first(): Ticket<Connection> | undefined {
    return this.#line.first as Ticket<Connection> | undefined;
  }

  /** Those who join `again` have had their turn once. They stand before the others, and keep their own order. */
  join(ticket: Ticket<Connection>, where: 'front' | 'again' | 'back'): void {
    if (this.#line.size === 0) holdProcess(1);
    if (where === 'back') this.#line.push(ticket);
    else this.#line.insertAfter(where === 'again' ? this.#lastAgain : undefined, ticket);
    if (where === 'again') this.#lastAgain = ticket;
  }

  /** Takes the ticket out of the line, to wait for a connection of its own. */
  provide(ticket: Ticket<Connection>): void {
    this.leave(ticket);
    this.#provided.add(ticket);
    holdProcess(1);
  }

  /** Returns whether it was waiting. */
  leave(ticket: Ticket<Connection>): boolean {
    if (!ticket.isLinked) {
      const wasProvided = this.#provided.delete(ticket);
      if (wasProvided) holdProcess(-1);
      return wasProvided;
    }
    if (ticket === this.#lastAgain) this.#lastAgain = ticket.previous;
    this.#line.remove(ticket);
    if (this.#line.size === 0) holdProcess(-1);
    return true;
  }

  refuse(ticket: Ticket<Connection>, error: Error): void {
    if (this.leave(ticket)) ticket.item.onRefused(error);
  }

  /** Refuses those who wait now, and not those whom the refusals bring in. */
  refuseAll(error: Error): void {
    const tickets = [...this.#provided];
    for (let link = this.#line.first; link; link = link.next) tickets.push(link as Ticket<Connection>);
    for (const ticket of tickets) this.refuse(ticket, error);
  }
}
