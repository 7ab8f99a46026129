import type { Component } from '../base/life-cycle.js';
import type { Handler } from '../server/index.js';

/** Those of `handlers` that have a life cycle, for a handler that is their parent. */
export function componentsOf(...handlers: Handler<never>[]): Component[] {
  return handlers.filter((handler) => typeof handler !== 'function');
}
