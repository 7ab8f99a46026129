import { is, type Rules } from '../base/options.js';
import type { ConnectionBudget } from './connection-budget.js';
import { type PoolStrategyChoice, STRATEGY_RULE } from './strategy-choice.js';

/** What a connection pool needs to know of a connection. */
export interface PoolableConnection {
  /** How many uses it can take at once; 1 if left out. After a change, call the pool's `update`. */
  readonly maxMultiplex?: number;
  /** A closed connection is never handed out. */
  readonly isClosed?: boolean;
  /** Called once, when it leaves the pool. */
  close(): unknown;
}

/** Where a pool gets its connections. */
export interface ConnectionFactory<Connection extends PoolableConnection> {
  /** `signal` aborts when the pool no longer wants the connection. */
  connect(signal: AbortSignal): Promise<Connection>;
  /** The `maxMultiplex` to count on until a connection shows its own. Default 1; Infinity opens one to find out. */
  readonly expectedMultiplex?: number;
  /** @internal A cap that several pools share. */
  readonly budget?: ConnectionBudget | undefined;
}

/** The limits, strategy and listeners of a connection pool. Times are milliseconds. */
export interface ConnectionPoolOptions<Connection> {
  /** Open and opening. Default 64. */
  maxConnections?: number | undefined;
  /** Acquisitions that may wait. Default 100,000. */
  maxQueued?: number | undefined;
  /** Caps the uses at once of each connection, below its own limit. */
  maxMultiplex?: number | undefined;
  /** Uses after which a connection retires. No limit by default. */
  maxUsageCount?: number | undefined;
  /** Milliseconds after which a connection retires. No limit by default. */
  maxDuration?: number | undefined;
  /** Default `last-released`. */
  strategy?: PoolStrategyChoice | undefined;
  /** Whether the connection that was released last is tried before the strategy is asked. Default false. */
  cache?: boolean | undefined;
  /** Whether each acquisition opens a connection until there are `maxConnections`. The default for `round-robin`. */
  maximizeConnections?: boolean | undefined;
  /** Milliseconds for which a released connection is held back, so that a peer about to close it can. Default 0. */
  quarantine?: number | undefined;
  /**
   * Runs before an idle connection is reused. If it returns `false`, throws or times out, the connection is closed and
   * the acquisition gets another. `signal` aborts at the timeout, or when the connection leaves the pool.
   */
  validate?(connection: Connection, signal: AbortSignal): unknown;
  /** Milliseconds that `validate` may take. Default 5,000; 0 is no limit. */
  validateTimeout?: number | undefined;
  onCreated?(connection: Connection): void;
  onAcquired?(connection: Connection): void;
  onReleased?(connection: Connection): void;
  onRemoved?(connection: Connection): void;
}

export const CONNECTION_POOL_RULES: Rules<ConnectionPoolOptions<unknown>> = {
  maxConnections: is.limit,
  maxQueued: is.limit,
  maxMultiplex: is.limit,
  maxUsageCount: is.limit,
  maxDuration: is.duration,
  strategy: STRATEGY_RULE,
  cache: is.boolean,
  maximizeConnections: is.boolean,
  quarantine: is.integer(0),
  validate: is.function,
  validateTimeout: is.duration,
  onCreated: is.function,
  onAcquired: is.function,
  onReleased: is.function,
  onRemoved: is.function,
};
