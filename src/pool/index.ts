export { ConnectionPool } from './connection-pool.js';
export type { ConnectionFactory, ConnectionPoolOptions, PoolableConnection } from './connection-pool-options.js';
export {
  DuplexConnectionPool,
  MultiplexConnectionPool,
  RandomConnectionPool,
  RoundRobinConnectionPool,
  ValidatingConnectionPool,
} from './connection-pools.js';
export type { PoolChannels } from './diagnostics.js';
export type { Endpoint, EndpointState, StrategyRequest } from './endpoint.js';
export type { PoolEntry, PoolEntryState, PoolLease, PoolOutcome } from './entry.js';
export { Pool } from './pool.js';
export type { PoolAcquireOptions, PoolEntryLimits, PoolOptions } from './pool-options.js';
export type { PoolStrategy, PoolStrategyPlugin } from './strategy.js';
export type { ConfiguredPoolStrategy, PoolStrategyChoice } from './strategy-choice.js';
export {
  type PoolStrategyHandle,
  registerPoolStrategies,
  registerPoolStrategy,
  unregisterPoolStrategy,
} from './strategy-registry.js';
