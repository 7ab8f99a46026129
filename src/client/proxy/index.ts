import type { Rules } from '../../base/options.js';
import type { Route } from '../connect/route.js';
import type { Origin } from '../origin.js';

/** The options that choose a proxy, for a client and for each of its origins. */
export type ProxyOptions = Record<never, never>;

export const PROXY_RULES: Rules<ProxyOptions> = {};

/** The way to `origin` through a proxy, or `undefined` to go directly. Called once for each destination. */
export function proxyRoute(_origin: Origin, _options: ProxyOptions): Route | undefined {
  return undefined;
}
