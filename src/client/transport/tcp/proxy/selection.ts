import { checkOptions } from '../../../../base/options.js';
import type { Settings } from '../../../client-options.js';
import type { Origin } from '../../../request/origin.js';
import { BASELINE_PROTOCOL, protocolsFor } from '../../protocols.js';
import { type Bypass, parseBypass, requireBypass } from './bypass.js';
import { PROXY_CONFIG_RULES, type ProxyConfig, type ProxyOptions } from './options.js';
import { type HttpProxy, type ProxyServer, parseProxy } from './proxy.js';

/** What a `proxy` option comes to. */
export interface Selection {
  readonly http: ProxyServer | undefined;
  readonly https: ProxyServer | undefined;
  readonly bypasses: readonly Bypass[];
}

/** Throws if the option, or a variable that it reads, is wrong. */
export function selectProxies(proxy: ProxyOptions['proxy']): Selection | undefined {
  if (proxy === undefined || proxy === false) return undefined;
  return select(typeof proxy === 'string' || proxy instanceof URL ? { url: proxy } : proxy);
}

export function proxyFor(origin: Origin, settings: Settings): ProxyServer | undefined {
  const selection = settings.socketPath ? undefined : settings.proxies;
  return selection?.bypasses.some((bypasses) => bypasses(origin)) ? undefined : selection?.[origin.scheme];
}

/** Whether `proxy` gets the requests for `origin` in absolute form. TLS, or a protocol that it does not speak, needs a tunnel. */
export function forwards(proxy: HttpProxy, origin: Origin, { protocols }: Settings): boolean {
  return origin.scheme === 'http' && !proxy.alwaysTunnels && protocolsFor(origin, protocols)[0] === BASELINE_PROTOCOL;
}

function select(config: ProxyConfig): Selection {
  checkOptions('the proxy', config, PROXY_CONFIG_RULES);
  const bypasses = (config.bypass ?? []).map(requireBypass);
  if (config.url !== 'env') {
    const proxy = parseProxy('The option proxy', `${config.url}`, config);
    return { http: proxy, https: proxy, bypasses };
  }
  const named = (name: string): ProxyServer | undefined => {
    const variable = readVariable(name) ?? readVariable('ALL_PROXY');
    return variable && parseProxy(`The environment variable ${variable.name}`, variable.value, config);
  };
  // Other programs share the variable, each with forms of its own, so an unknown one is skipped.
  const exempt = (readVariable('NO_PROXY')?.value.split(/[\s,;]+/) ?? []).flatMap((entry) => parseBypass(entry) ?? []);
  return { http: named('HTTP_PROXY'), https: named('HTTPS_PROXY'), bypasses: [...bypasses, ...exempt] };
}

/** The lower-case name takes precedence, as in curl. */
function readVariable(upperCase: string): { name: string; value: string } | undefined {
  // Under CGI, a request's Proxy field arrives as HTTP_PROXY (CVE-2016-5385).
  const isSuspect = upperCase === 'HTTP_PROXY' && process.env.REQUEST_METHOD !== undefined;
  return [upperCase.toLowerCase(), ...(isSuspect ? [] : [upperCase])]
    .map((name) => ({ name, value: process.env[name]?.trim() ?? '' }))
    .find(({ value }) => value !== '');
}
