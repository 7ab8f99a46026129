/** An IPv6 address, then its zone after `%25` (RFC 6874) or, as curl also takes it, after a bare `%`. */
const ZONED_HOST = /^([a-z][a-z\d+.-]*:\/\/(?:[^/?#\\]*@)?\[[\da-f:.]+)%(?:25)?([\w.~-]+)\]/i;

/** A URL, and the network interface that its host is on, for which `URL` has no place. */
export interface ZonedUrl {
  readonly url: URL;
  readonly zone: string | undefined;
}

/** `undefined` if `given` is not an absolute URL. */
export function parseZonedUrl(given: string | URL): ZonedUrl | undefined {
  if (given instanceof URL) return { url: given, zone: undefined };
  if (URL.canParse(given)) return { url: new URL(given), zone: undefined };
  const plain = given.replace(ZONED_HOST, '$1]');
  return URL.canParse(plain) ? { url: new URL(plain), zone: ZONED_HOST.exec(given)?.[2] } : undefined;
}

/** The host and port, as a URL has them. */
export function zonedAuthority({ url, zone }: ZonedUrl): string {
  return zone === undefined ? url.host : url.host.replace(']', `%25${zone}]`);
}

/** The host, as a socket takes it. */
export function zonedHost({ url, zone }: ZonedUrl): string {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  return zone === undefined ? host : `${host}%${zone}`;
}

/** A host from `zonedHost`, as other hosts know it. */
export function withoutZone(host: string): string {
  return host.split('%', 1)[0] as string;
}
