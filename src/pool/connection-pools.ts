import { PoolStrategyName } from '../../generated/pool-strategy.js';
import { InvalidArgumentError } from '../base/errors.js';
import { ConnectionPool } from './connection-pool.js';
import type { ConnectionFactory, ConnectionPoolOptions, PoolableConnection } from './connection-pool-options.js';

type Without<Connection, Fixed extends string> = Omit<ConnectionPoolOptions<Connection>, Fixed>;

function fix<Options extends object>(options: Options, name: string, value: unknown): Options {
  if (name in options) throw new InvalidArgumentError(`This kind of pool sets ${name} itself. Use ConnectionPool.`);
  return { ...options, [name]: value };
}

/** One use at a time on each connection, even on one that could take more. */
export class DuplexConnectionPool<Connection extends PoolableConnection> extends ConnectionPool<Connection> {
  constructor(factory: ConnectionFactory<Connection>, options: Without<Connection, 'maxMultiplex'> = {}) {
    super(factory, fix(options, 'maxMultiplex', 1));
  }
}

/** Fills the oldest connection, up to its own limit and `maxMultiplex`, before it takes or opens the next. */
export class MultiplexConnectionPool<Connection extends PoolableConnection> extends ConnectionPool<Connection> {
  constructor(factory: ConnectionFactory<Connection>, options: ConnectionPoolOptions<Connection> = {}) {
    super(factory, { ...options, strategy: options.strategy ?? PoolStrategyName.FIRST });
  }
}

/** Opens `maxConnections` and takes them in turn, so that even sequential uses spread evenly. */
export class RoundRobinConnectionPool<Connection extends PoolableConnection> extends ConnectionPool<Connection> {
  constructor(factory: ConnectionFactory<Connection>, options: Without<Connection, 'strategy'> = {}) {
    super(factory, fix(options, 'strategy', PoolStrategyName.ROUND_ROBIN));
  }
}

/** Takes any available connection, each with the same chance. */
export class RandomConnectionPool<Connection extends PoolableConnection> extends ConnectionPool<Connection> {
  constructor(factory: ConnectionFactory<Connection>, options: Without<Connection, 'strategy'> = {}) {
    super(factory, fix(options, 'strategy', PoolStrategyName.RANDOM));
  }
}

/**
 * For a peer that closes after a response without saying so. `validate` checks a connection before it is reused.
 * Without that hook, a released connection waits 1 s, or `quarantine`.
 */
export class ValidatingConnectionPool<Connection extends PoolableConnection> extends DuplexConnectionPool<Connection> {
  constructor(factory: ConnectionFactory<Connection>, options: Without<Connection, 'maxMultiplex'> = {}) {
    super(factory, { ...options, quarantine: options.quarantine ?? (options.validate ? 0 : 1000) });
  }
}
