import { runDetached } from '../base/async-context.js';
import { ignorable } from '../base/callback.js';
import { PierheadError, toError } from '../base/errors.js';
import { monotonicNow, Timeout } from '../base/timeout.js';
import type { BudgetMember, ConnectionBudget } from './connection-budget.js';
import type { ConnectionFactory, ConnectionPoolOptions, PoolableConnection } from './connection-pool-options.js';
import type { PoolEvents } from './diagnostics.js';
import type { Entry, Lease, PoolOutcome } from './entry.js';
import { Pool } from './pool.js';
import { Validations, type Verdict } from './validations.js';

interface Opening {
  readonly controller: AbortController;
  readonly done: Promise<void>;
}

/** The connections of a `ConnectionPool` from opening to removal, within its limits. It knows nothing of waiters. */
export class ConnectionSet<Connection extends PoolableConnection> implements BudgetMember {
  readonly pool: Pool<Connection>;
  /** Called whenever a waiter might be served, or another connection opened. */
  readonly proceed: () => void;
  /** `undefined` without a `validate` hook. */
  readonly validations: Validations<Connection> | undefined;
  max: number;
  /** What the latest connection turned out to take. */
  expectedMultiplex: number;
  readonly #factory: ConnectionFactory<Connection>;
  readonly #options: ConnectionPoolOptions<Connection>;
  readonly #events: PoolEvents<Connection>;
  readonly #budget: ConnectionBudget | undefined;
  readonly #entries = new Map<Connection, Entry<Connection>>();
  readonly #openings = new Map<Entry<Connection>, Opening>();
  /** Retired by the peer, and so not counted against `max`. */
  readonly #draining = new Set<Connection>();
  /** For each connection, the ends of the quarantines that are running. */
  readonly #quarantines = new Map<Entry<Connection>, Set<Timeout>>();

  constructor(
    factory: ConnectionFactory<Connection>,
    options: ConnectionPoolOptions<Connection>,
    events: PoolEvents<Connection>,
    proceed: () => void,
  ) {
    const { strategy, cache, maxUsageCount, maxDuration } = options;
    this.pool = new Pool({ strategy, cache, maxUsageCount, maxDuration, dispose: (each) => this.#dispose(each) });
    this.proceed = proceed;
    this.validations = options.validate && new Validations(options);
    this.max = options.maxConnections ?? 64;
    this.#factory = factory;
    this.#options = options;
    this.#events = events;
    this.#budget = factory.budget;
    this.expectedMultiplex = this.#capped(factory.expectedMultiplex);
  }

  get size(): number {
    return this.pool.size;
  }

  get open(): Connection[] {
    return [...this.#entries.keys()];
  }

  get quarantinedCount(): number {
    return [...this.#quarantines].filter(([entry, running]) => running.size === entry.inUse).length;
  }

  isActive(connection: Connection): boolean {
    const entry = this.#entries.get(connection);
    return entry !== undefined && entry.inUse > (this.#quarantines.get(entry)?.size ?? 0);
  }

  /** Makes room for one more connection, if the limits allow. `connect` must follow. */
  admit(): boolean {
    return this.#hasRoom() && (this.#budget?.take(this) ?? true);
  }

  /** Tells the other pools of the budget whether this one lacks a connection, or has one to spare. */
  reportDemand(isShort: boolean): void {
    const budget = this.#budget;
    if (budget === undefined || this.pool.isClosed) return;
    if (isShort && this.#hasRoom()) {
      budget.wait(this);
      return;
    }
    budget.stopWaiting(this);
    if (this.pool.idleCount > 0) budget.onIdle(this);
  }

  /** `onSettled` gets the new entry, the failure, or `undefined` as soon as the opening is called off. */
  connect(onSettled: (result: Entry<Connection> | Error | undefined) => void): void {
    const entry = this.pool.addEntry();
    const controller = new AbortController();
    controller.signal.addEventListener('abort', () => onSettled(undefined));
    const open = async (): Promise<void> => {
      const result = await this.#attempt(entry, controller.signal);
      this.#openings.delete(entry);
      if (result instanceof Error) this.pool.remove(entry);
      else if (result) this.#enable(entry, result);
      if (!controller.signal.aborted) onSettled(result instanceof Error ? result : result && entry);
      if (result instanceof Error || result === undefined) this.#budget?.give();
      this.proceed();
      if (result instanceof Error) throw result;
    };
    this.#openings.set(entry, { controller, done: ignorable(runDetached(open)) });
  }

  /** Keeps an idle connection from everyone until `validate` has answered, and removes it unless it is valid. */
  validate(entry: Entry<Connection>, onVerdict: (verdict: Verdict) => void): void {
    this.pool.hold(entry, true);
    this.validations?.start(entry, (verdict) => {
      const isValid = verdict === 'valid' && !entry.value.isClosed;
      if (isValid) this.pool.hold(entry, false);
      onVerdict(verdict);
      if (!isValid) this.pool.remove(entry);
      this.proceed();
    });
  }

  async whenOpened(): Promise<void> {
    await Promise.all([...this.#openings.values()].map(({ done }) => done));
  }

  callOffOpenings(): void {
    for (const entry of this.#openings.keys()) this.pool.remove(entry);
    this.#abortUnwantedOpenings();
  }

  accept(connection: Connection): boolean {
    if (connection.isClosed || this.#entries.has(connection) || !this.admit()) return false;
    this.#enable(this.pool.addEntry(), connection);
    return true;
  }

  release(lease: Lease<Connection>, outcome: Partial<PoolOutcome> | undefined): void {
    const { entry } = lease;
    const { quarantine } = this.#options;
    if (!quarantine || entry.state !== 'enabled') {
      this.#endUse(lease, outcome);
      return;
    }
    const measured = { failed: outcome?.failed, duration: outcome?.duration ?? performance.now() - lease.acquiredAt };
    const running = this.#quarantines.get(entry) ?? new Set();
    const end: Timeout = new Timeout({
      onTimeout: () => {
        if (running.delete(end) && running.size === 0) this.#quarantines.delete(entry);
        this.#endUse(lease, measured);
      },
    });
    this.#quarantines.set(entry, running.add(end));
    end.schedule(quarantine);
  }

  update(connection: Connection): void {
    const entry = this.#entries.get(connection);
    if (entry?.state !== 'enabled') return;
    this.expectedMultiplex = this.#capped(connection.maxMultiplex);
    this.pool.limit(entry, { maxMultiplex: this.expectedMultiplex });
  }

  retire(connection: Connection): void {
    const entry = this.#entries.get(connection);
    if (entry === undefined) return;
    if (this.#capped(connection.maxMultiplex) !== 1) this.#draining.add(connection);
    this.pool.retire(entry);
  }

  remove(connection: Connection): boolean {
    const entry = this.#entries.get(connection);
    return entry !== undefined && this.pool.remove(entry);
  }

  closeIdleConnection(): boolean {
    if (this.pool.idleCount === 0) return false;
    for (const entry of this.#entries.values()) if (entry.inUse === 0) return this.pool.remove(entry);
    return false;
  }

  resize(max: number): void {
    this.max = max;
    this.pool.maxEntries = max;
    this.#abortUnwantedOpenings();
  }

  close(): Promise<void> {
    this.#budget?.forget(this);
    const closing = this.pool.close();
    this.#abortUnwantedOpenings();
    return closing;
  }

  #hasRoom(): boolean {
    return !this.pool.isClosed && this.pool.size - this.#draining.size < this.max;
  }

  #capped(multiplex = 1): number {
    return Math.min(multiplex, this.#options.maxMultiplex ?? multiplex);
  }

  async #attempt(entry: Entry<Connection>, signal: AbortSignal): Promise<Connection | Error | undefined> {
    try {
      const connection = await this.#factory.connect(signal);
      if (entry.state === 'reserved' && !connection.isClosed) return connection;
      ignorable(Promise.resolve(connection.close()));
      throw new PierheadError('ERR_CONNECTION_CLOSED', 'The connection closed as soon as it had opened');
    } catch (thrown) {
      return entry.state === 'reserved' ? toError(thrown) : undefined;
    }
  }

  #enable(entry: Entry<Connection>, connection: Connection): void {
    this.#entries.set(connection, entry);
    this.expectedMultiplex = this.#capped(connection.maxMultiplex);
    if (this.pool.enable(entry, connection, { maxMultiplex: this.expectedMultiplex })) {
      this.#events.onCreated(connection);
    }
  }

  #endUse(lease: Lease<Connection>, outcome: Partial<PoolOutcome> | undefined): void {
    const { entry } = lease;
    if (entry.inUse === 1 && this.#budget?.shouldYield(this, monotonicNow() - entry.enabledAt)) this.pool.retire(entry);
    this.pool.endUse(lease, outcome);
    this.proceed();
  }

  #dispose(connection: Connection): unknown {
    const entry = this.#entries.get(connection) as Entry<Connection>;
    for (const end of this.#quarantines.get(entry) ?? []) end.cancel();
    this.#quarantines.delete(entry);
    this.#entries.delete(connection);
    this.#draining.delete(connection);
    this.validations?.abort(entry);
    try {
      return connection.close();
    } finally {
      this.#events.onRemoved(connection);
      this.#budget?.give();
      this.proceed();
    }
  }

  #abortUnwantedOpenings(): void {
    for (const [entry, { controller }] of this.#openings)
      if (entry.state === 'removed') runDetached(() => controller.abort());
  }
}
