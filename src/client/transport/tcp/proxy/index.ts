import type { Settings } from '../../../client-options.js';
import type { Origin } from '../../../request/origin.js';
import type { Route } from '../route.js';
import { forwardingRoute, tunnelRoute } from './http-route.js';
import { forwards, proxyFor } from './selection.js';
import { socksRoute } from './socks-route.js';

/**
 * The way to `origin` through a proxy, or `undefined` to go directly. Called once for each destination, and once
 * more with `mustTunnel` for its upgrades, which a forwarding proxy does not pass on (RFC 6455 section 4.1).
 */
export function proxyRoute(origin: Origin, settings: Settings, mustTunnel = false): Route | undefined {
  const proxy = proxyFor(origin, settings);
  if (proxy === undefined) return undefined;
  if (proxy.kind === 'socks') return socksRoute(proxy, origin, settings);
  if (!mustTunnel && forwards(proxy, origin, settings)) return forwardingRoute(proxy, settings);
  return tunnelRoute(proxy, origin, settings);
}
