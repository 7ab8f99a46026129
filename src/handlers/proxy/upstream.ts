import { InvalidArgumentError } from '../../base/errors.js';
import { encodePath } from '../../http/canonical-path.js';
import { parseZonedUrl, zonedAuthority } from '../../http/zoned-url.js';

/** One server behind a reverse proxy. */
export class Upstream {
  readonly origin: string;
  /** Encoded, and without a final slash. */
  readonly path: string;
  /** While it is down: when it may be tried again, by `monotonicNow`. */
  downUntil: number | undefined;
  /** As the upstream knows itself: without the zone of an IPv6 address. */
  readonly #ownOrigin: string;

  constructor(url: string | URL, index: number) {
    const zoned = parseZonedUrl(url);
    const parsed = zoned?.url;
    // The URL stays out of the message: it may hold a password.
    if (!zoned || !parsed || !/^https?:$/.test(parsed.protocol) || parsed.href !== parsed.origin + parsed.pathname) {
      const form = 'like http://host:8080 or https://host/path, without credentials, query or fragment';
      throw new InvalidArgumentError(`The option upstreams[${index}] of reverseProxy must be ${form}`);
    }
    this.origin = `${parsed.protocol}//${zonedAuthority(zoned)}`;
    this.#ownOrigin = parsed.origin;
    this.path = parsed.pathname.replace(/\/$/, '');
  }

  /** `reference`, as in Location, for a client of the proxy. What points elsewhere stays as it is. */
  toPublic(reference: string, contextPath: string): string {
    const local = after(reference, this.#ownOrigin) ?? (/^\/(?![/\\])/.test(reference) ? reference : undefined);
    const rest = local === undefined ? undefined : after(local, this.path);
    if (rest === undefined) return reference;
    const path = `${encodePath(contextPath)}${rest.startsWith('/') ? '' : '/'}${rest}`;
    // A browser would read "//elsewhere" as a host.
    return /^\/\t*[/\\]/.test(path) ? `/.${path}` : path;
  }

  dump(): string {
    return `${this.origin}${this.path} ${this.downUntil === undefined ? 'up' : 'down'}`;
  }
}

/** What follows `prefix`, if that ends at a boundary of `text`. */
function after(text: string, prefix: string): string | undefined {
  const rest = text.slice(prefix.length);
  return text.startsWith(prefix) && /^(?:$|[/?#])/.test(rest) ? rest : undefined;
}
