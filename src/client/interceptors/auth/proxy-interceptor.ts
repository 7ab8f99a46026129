import { forwards, proxyFor, selectionOf } from '../../connect/proxy/selection.js';
import type { LayerContext } from '../chain.js';
import type { Dispatch } from '../interceptor.js';
import { sendWithLogin } from './handshake.js';

/**
 * Authenticates the requests that a proxy forwards. A tunnel is authenticated as it is opened, and what goes through
 * it must not carry the proxy's credentials to the origin.
 */
export function withProxyAuthentication(context: LayerContext, next: Dispatch): Dispatch {
  const plainProxies = context.all.map((settings) => selectionOf(settings)?.http);
  if (!plainProxies.some((proxy) => proxy?.kind === 'http' && proxy.login)) return next;
  return (request) => {
    const { origin } = request;
    const settings = context.optionsFor(origin);
    const proxy = proxyFor(origin, settings);
    const isForwarded = proxy?.kind === 'http' && forwards(proxy, origin, settings) && !request.offersUpgrade;
    if (!isForwarded || !proxy.login) return next(request);
    return sendWithLogin(request, proxy.login, next, proxy.origin);
  };
}
