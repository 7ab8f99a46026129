import { encodePath } from '../../http/canonical-path.js';
import type { Endpoint } from '../../pool/index.js';

/** An upstream knows itself without the zone of an IPv6 address. */
const ZONE = /%25[^\]]*/;

/** `reference`, as in Location, for a client of the proxy. What points elsewhere stays as it is. */
export function toPublic(reference: string, upstream: Endpoint, contextPath: string): string {
  const local =
    after(reference, upstream.origin.replace(ZONE, '')) ?? (/^\/(?![/\\])/.test(reference) ? reference : undefined);
  const rest = local === undefined ? undefined : after(local, upstream.path);
  if (rest === undefined) return reference;
  const path = `${encodePath(contextPath)}${rest.startsWith('/') ? '' : '/'}${rest}`;
  // A browser would read "//elsewhere" as a host.
  return /^\/\t*[/\\]/.test(path) ? `/.${path}` : path;
}

/** What follows `prefix`, if that ends at a boundary of `text`. */
function after(text: string, prefix: string): string | undefined {
  const rest = text.slice(prefix.length);
  return text.startsWith(prefix) && /^(?:$|[/?#])/.test(rest) ? rest : undefined;
}
