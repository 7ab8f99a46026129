export * from '../../cache/index.js';
export { markPersonal } from '../personal-responses.js';
export { type CacheHandler, cache } from './cache.js';
export type { SharedCacheOptions } from './options.js';
