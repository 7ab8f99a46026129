export type { ReverseProxyOptions, UpstreamRequest } from './options.js';
export { reverseProxy } from './reverse-proxy.js';
export type { StickyCookieOptions } from './sticky-cookie.js';
