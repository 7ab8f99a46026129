export type { ReverseProxyOptions, UpstreamRequest } from './options.js';
export type { ProxyClient } from './proxy-client.js';
export { reverseProxy } from './reverse-proxy.js';
