import type { ClientSettings } from '../../client-options.js';
import { offersUpgrade } from '../../request/client-request.js';
import { forwards, proxyFor } from '../../transport/tcp/proxy/selection.js';
import type { TrustedInterceptor } from '../interceptor.js';
import { sendWithLogin } from './handshake.js';

/**
 * Authenticates the requests that a proxy forwards; none if no proxy has credentials. A tunnel is authenticated as it
 * is opened, and what goes through it must not carry the proxy's credentials to the origin.
 */
export function proxyAuthentication(client: ClientSettings): TrustedInterceptor[] {
  const plainProxies = client.all.map(({ proxies }) => proxies?.http);
  if (!plainProxies.some((proxy) => proxy?.kind === 'http' && proxy.login)) return [];
  const interceptor: TrustedInterceptor = (request, next) => {
    const { origin } = request;
    const settings = client.for(origin);
    const proxy = proxyFor(origin, settings);
    const isForwarded = proxy?.kind === 'http' && forwards(proxy, origin, settings) && !offersUpgrade(request);
    // The way to an endpoint is a tunnel.
    const isBalanced = settings.upstreams !== undefined || request.placement?.endpoint.address !== undefined;
    if (!isForwarded || isBalanced || !proxy.login) return next(request);
    return sendWithLogin(request, proxy.login, next, proxy.origin);
  };
  return [interceptor];
}
