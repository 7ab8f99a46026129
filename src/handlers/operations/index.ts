export { type ConcurrencyLimit, type ConcurrencyLimitOptions, concurrencyLimit } from './concurrency-limit.js';
export { type ForwardedOptions, forwarded } from './forwarded.js';
export type { RequestLogEntry } from './log-formats.js';
export { type MinimumDataRateOptions, minimumDataRate } from './minimum-data-rate.js';
export { type RequestIdOptions, requestId, type WithRequestId } from './request-id.js';
export { type RequestLogOptions, requestLog } from './request-log.js';
export { type RouteStatistics, type Statistics, type StatisticsSnapshot, statistics } from './statistics.js';
