/** Where a connector listens. Port 0 takes a free one. */
export type ListenAddress = { readonly host: string; readonly port: number } | { readonly path: string };

const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Where this machine reaches a server that listens on `host`. */
export const reachableHost = (host: string): string => LOOPBACK_OF[host] ?? host;

export function urlOf(scheme: string, address: ListenAddress): string {
  if ('path' in address) return `${scheme}+unix://${encodeURIComponent(address.path)}`;
  const host = reachableHost(address.host);
  return `${scheme}://${host.includes(':') ? `[${host}]` : host}:${address.port}`;
}
