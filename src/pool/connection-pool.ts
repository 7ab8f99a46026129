import { PoolStrategyName } from '../../generated/pool-strategy.js';
import { type Dumpable, dumpTree } from '../base/dump.js';
import { PierheadError, toError } from '../base/errors.js';
import { checkOptions, checkValue, is } from '../base/options.js';
import {
  CONNECTION_POOL_RULES,
  type ConnectionFactory,
  type ConnectionPoolOptions,
  type PoolableConnection,
} from './connection-pool-options.js';
import { ConnectionSet } from './connection-set.js';
import { PoolEvents } from './diagnostics.js';
import type { Entry, Lease, Lessor, PoolLease, PoolOutcome } from './entry.js';
import { describeEntry, type Pool } from './pool.js';
import { nameOfStrategy } from './strategy-choice.js';
import { Ticket, Waiters } from './waiters.js';

const closedError = (): Error => new PierheadError('ERR_POOL_CLOSED', 'The connection pool is closed');

/**
 * Connections to one destination, opened as demand exceeds supply, and a queue for them. It touches no socket.
 *
 * @example
 * const pool = new ConnectionPool({ connect: (signal) => openDatabase(signal) }, { maxConnections: 8 });
 * using lease = await pool.acquire();
 * await lease.value.query('SELECT 1');
 */
export class ConnectionPool<Connection extends PoolableConnection> implements Dumpable, AsyncDisposable {
  readonly #options: ConnectionPoolOptions<Connection>;
  readonly #events: PoolEvents<Connection>;
  readonly #connections: ConnectionSet<Connection>;
  readonly #pool: Pool<Connection>;
  readonly #waiters = new Waiters<Connection>();
  readonly #lessor: Lessor<Connection> = { onReleased: (lease, outcome) => this.#onReleased(lease, outcome) };
  readonly #maximizes: boolean;
  /** Connections that are being opened for the line, rather than for one waiter. */
  #supply = 0;
  #preCreations = 0;
  /** Set by a failure while other attempts are under way: they will show whether more are worth making. */
  #isSupplyHeld = false;
  #progress: 'resting' | 'proceeding' | 'again' = 'resting';

  constructor(factory: ConnectionFactory<Connection>, options: ConnectionPoolOptions<Connection> = {}) {
    checkValue('connect of a connection factory', factory?.connect, is.function);
    checkOptions(new.target.name, options, CONNECTION_POOL_RULES);
    this.#options = { ...options };
    this.#events = new PoolEvents(this, this.#options);
    this.#connections = new ConnectionSet(factory, this.#options, this.#events, () => this.#proceed());
    this.#pool = this.#connections.pool;
    const takesTurns =
      nameOfStrategy(options.strategy ?? PoolStrategyName.LAST_RELEASED) === PoolStrategyName.ROUND_ROBIN;
    this.#maximizes = options.maximizeConnections ?? takesTurns;
  }

  /** Connections with a use in progress. */
  get activeCount(): number {
    return this.#pool.inUseCount - this.quarantinedCount;
  }

  get idleCount(): number {
    return this.#pool.idleCount;
  }

  /** Connections that are being opened. */
  get pendingCount(): number {
    return this.#pool.reservedCount;
  }

  /** Connections whose every use has ended, but which wait out the `quarantine`. */
  get quarantinedCount(): number {
    return this.#connections.quarantinedCount;
  }

  /** Acquisitions that are waiting. */
  get queuedCount(): number {
    return this.#waiters.size;
  }

  /** A snapshot of the open connections, oldest first. */
  get connections(): Connection[] {
    return this.#connections.open;
  }

  get isClosed(): boolean {
    return this.#pool.isClosed;
  }

  /** Raising it serves waiters at once; lowering it retires the surplus, idle connections first. */
  get maxConnections(): number {
    return this.#connections.max;
  }

  set maxConnections(maxConnections: number) {
    checkValue('maxConnections', maxConnections, is.limit);
    this.#connections.resize(maxConnections);
    this.#proceed();
  }

  get maxUsageCount(): number {
    return this.#pool.maxUsageCount;
  }

  set maxUsageCount(maxUsageCount: number) {
    this.#pool.maxUsageCount = maxUsageCount;
  }

  get maxDuration(): number {
    return this.#pool.maxDuration;
  }

  set maxDuration(maxDuration: number) {
    this.#pool.maxDuration = maxDuration;
  }

  /** Waits for a connection. `key` goes to the strategy. */
  acquire({ key, signal }: { key?: unknown; signal?: AbortSignal } = {}): Promise<PoolLease<Connection>> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const abort = (): void => {
        this.cancel(ticket);
        reject(signal?.reason);
      };
      const settle = <Result>(finish: (result: Result) => void, result: Result): void => {
        signal?.removeEventListener('abort', abort);
        finish(result);
      };
      const ticket = new Ticket<Connection>({
        key,
        onLease: (lease) => settle(resolve, lease),
        onRefused: (error) => settle(reject, error),
      });
      signal?.addEventListener('abort', abort, { once: true });
      this.submit(ticket);
    });
  }

  /** Opens connections until there are `count`, or as many as the limits allow. Rejects if one cannot be opened. */
  async preCreateConnections(count: number): Promise<void> {
    checkValue('The count of preCreateConnections', count, is.integer(0));
    if (this.isClosed) throw closedError();
    while (this.#pool.size < count && this.#connections.admit()) this.#open(undefined);
    this.#preCreations++;
    try {
      await this.#connections.whenOpened();
    } finally {
      this.#preCreations--;
    }
  }

  /** Adopts a connection that was opened elsewhere. If this returns false there is no room, and it is still yours. */
  accept(connection: Connection): boolean {
    if (!this.#connections.accept(connection)) return false;
    this.#proceed();
    return true;
  }

  /** Whether the connection has a use in progress. */
  isActive(connection: Connection): boolean {
    return this.#connections.isActive(connection);
  }

  /** Follows a change in the connection's `maxMultiplex`. */
  update(connection: Connection): void {
    this.#connections.update(connection);
    this.#proceed();
  }

  /** For a connection that the peer is shutting down: its uses end, while its place is free for a successor now. */
  retire(connection: Connection): void {
    this.#connections.retire(connection);
    this.#proceed();
  }

  /** Removes and closes the connection, in use or not. Returns false if the pool does not hold it. */
  remove(connection: Connection): boolean {
    return this.#connections.remove(connection);
  }

  /** Removes the connections that are closed, and the idle ones that `isStale` picks. Returns how many. */
  sweep(isStale?: (connection: Connection) => boolean): number {
    const isWaste = (each: Connection): boolean => each.isClosed || (!this.isActive(each) && !!isStale?.(each));
    return this.connections.filter((each) => isWaste(each) && this.remove(each)).length;
  }

  /** Refuses the waiters, and closes every connection, in use or not. */
  close(): Promise<void> {
    const closing = this.#connections.close();
    this.#waiters.refuseAll(closedError());
    return closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  dump(): string {
    return dumpTree(`${this.constructor.name} ${this.describeCounts()}`, this.#pool.entries.map(describeEntry));
  }

  /** @internal */
  describeCounts(): string {
    const { activeCount, idleCount, pendingCount, queuedCount, maxConnections } = this;
    return `active=${activeCount} idle=${idleCount} pending=${pendingCount} queued=${queuedCount} max=${maxConnections}`;
  }

  /** @internal `acquire` without a promise. The waiter may be called before this returns. */
  submit(ticket: Ticket<Connection>): void {
    const { maxQueued = 100_000 } = this.#options;
    if (this.isClosed) {
      ticket.item.onRefused(closedError());
      return;
    }
    if (this.#waiters.lineLength === 0 && this.#place(ticket)) return;
    if (this.#waiters.size >= maxQueued && ticket.wants === 'usual') {
      const message = `${maxQueued} requests are waiting for a connection. Raise maxQueued or maxConnections.`;
      ticket.item.onRefused(new PierheadError('ERR_QUEUE_FULL', message));
    } else {
      this.#waiters.join(ticket, ticket.wants === 'usual' ? 'back' : 'again');
      this.#isSupplyHeld = false;
      this.#events.onQueued();
      this.#proceed();
    }
  }

  /** @internal */
  cancel(ticket: Ticket<Connection>): void {
    if (!this.#waiters.leave(ticket)) return;
    // A handshake that nobody waits for would keep the process alive until it timed out.
    if (this.#waiters.size + this.#preCreations === 0) this.#connections.callOffOpenings();
    this.#proceed();
  }

  /** @internal Lets `action` release and submit before the line moves, so that a retry keeps its turn. */
  batch(action: () => void): void {
    const wasResting = this.#progress === 'resting';
    this.#progress = 'again';
    action();
    if (!wasResting) return;
    this.#progress = 'resting';
    this.#proceed();
  }

  /** Serves the line, then opens what it still lacks. Waiters and listeners may call back in; that only loops. */
  #proceed(): void {
    if (this.#progress !== 'resting') {
      this.#progress = 'again';
      return;
    }
    do {
      this.#progress = 'proceeding';
      for (let first = this.#waiters.first; first && !this.isClosed && this.#place(first); )
        first = this.#waiters.first;
      while (this.#isShort() && this.#connections.admit()) this.#open(undefined);
      this.#connections.reportDemand(this.#isShort());
    } while ((this.#progress as string) === 'again');
    this.#progress = 'resting';
  }

  /** Whether the line is longer than the connections that are being opened for it will serve. */
  #isShort(): boolean {
    if (this.#waiters.lineLength === 0 || this.#isSupplyHeld) return false;
    const demand = this.#waiters.lineLength - (this.#connections.validations?.spareCapacity ?? 0);
    if (demand <= 0) return false;
    const multiplex = this.#connections.expectedMultiplex;
    // A peer that allows no use at all for now would allow none on another connection either.
    if (multiplex === 0) return this.#pool.size === 0;
    return this.#supply === 0 || demand > this.#supply * (this.#maximizes ? 1 : multiplex);
  }

  /** Gives the waiter a connection, a failure, or its own opening or validation. Returns false if it has to queue. */
  #place(ticket: Ticket<Connection>): boolean {
    for (;;) {
      if (this.#pool.anyAvailable() === undefined) return false;
      const wantsNew = ticket.wants === 'new' || (ticket.wants === 'usual' && this.#maximizes);
      if (wantsNew && this.#openFor(ticket)) return true;
      let entry: Entry<Connection> | undefined;
      try {
        entry = this.#pool.choose(ticket.item.key, ticket.item.request);
      } catch (thrown) {
        this.#waiters.leave(ticket);
        ticket.item.onRefused(toError(thrown));
        return true;
      }
      if (entry === undefined && ticket.wants === 'usual' && this.#openFor(ticket)) return true;
      entry ??= this.#pool.anyAvailable();
      if (entry === undefined) return false;
      if (!entry.value.isClosed) {
        if (this.#connections.validations && entry.inUse === 0) this.#validateFor(ticket, entry);
        else this.#lend(entry, ticket);
        return true;
      }
      this.#pool.remove(entry);
    }
  }

  #lend(entry: Entry<Connection>, ticket: Ticket<Connection>): void {
    if (ticket.isLinked) this.#waiters.leave(ticket);
    const lease = this.#pool.beginUse(entry, ticket.item.key, this.#lessor);
    this.#events.onAcquired(entry.value);
    ticket.item.onLease(lease);
  }

  #onReleased(lease: Lease<Connection>, outcome: Partial<PoolOutcome> | undefined): void {
    this.#events.onReleased(lease.value);
    this.#connections.release(lease, outcome);
  }

  #openFor(ticket: Ticket<Connection>): boolean {
    if (!this.#connections.admit()) return false;
    this.#provide(ticket);
    this.#open(ticket);
    return true;
  }

  #validateFor(ticket: Ticket<Connection>, entry: Entry<Connection>): void {
    this.#connections.validate(entry, (verdict) => {
      if (this.#waiters.leave(ticket)) {
        // The other idle connections are likely to hang too, and each would cost this waiter another timeout.
        if (verdict === 'timed-out') ticket.wants = 'new';
        this.#waiters.join(ticket, 'front');
      }
      const { first } = this.#waiters;
      if (first && entry.slot >= 0) this.#lend(entry, first);
    });
    this.#provide(ticket);
  }

  #provide(ticket: Ticket<Connection>): void {
    const isNew = !ticket.isLinked;
    this.#waiters.provide(ticket);
    if (isNew) this.#events.onQueued();
  }

  /** Opens a connection that `admit` has made room for: for `ticket`, or else for the line. */
  #open(ticket: Ticket<Connection> | undefined): void {
    if (ticket === undefined) this.#supply++;
    this.#connections.connect((result) => {
      if (ticket === undefined) this.#supply--;
      const isWaiting = ticket !== undefined && this.#waiters.leave(ticket);
      if (isWaiting) {
        ticket.wants = 'any';
        this.#waiters.join(ticket, 'front');
      }
      if (result instanceof Error) this.#onFailure(result);
      else this.#onOpened(result);
    });
  }

  /** The first use is not the strategy's to choose: it may have asked for this very connection. */
  #onOpened(entry: Entry<Connection> | undefined): void {
    const { first } = this.#waiters;
    this.#isSupplyHeld = false;
    if (first && entry && entry.slot >= 0) this.#lend(entry, first);
  }

  /** Fails the waiter whom the connection would have served, or all of them if nothing else can serve them. */
  #onFailure(error: Error): void {
    const { first } = this.#waiters;
    this.#isSupplyHeld = this.pendingCount > 0;
    if (this.#pool.size === 0) this.#waiters.refuseAll(error);
    else if (first && this.#waiters.lineLength > this.#supply && !this.#pool.anyAvailable()) {
      this.#waiters.refuse(first, error);
    }
  }
}
