import type { Duplex } from 'node:stream';
import type { HttpField } from '../../http/http-field.js';
import type { Origin } from '../request/origin.js';
import type { TlsClient } from './tls-client.js';

/** How the bytes for one origin travel. TLS with the origin, if it is https, is laid over what `open` returns. */
export interface Route {
  /**
   * `signal` aborts at `connectTimeout`, or when the pool closes; the route must then close what it has opened.
   * @param onResolved To be called when the origin's name has been resolved, if this route does that itself.
   */
  open(signal: AbortSignal, onResolved: () => void): Promise<Duplex>;
  /** Takes the place of the TLS handshake, on a route that does not leave the process. */
  readonly tls?: Pick<TlsClient, 'secure'>;
  /**
   * Set if the stream ends at a forwarding proxy rather than at the origin. Requests then go as HTTP/1.1 in absolute
   * form (RFC 9112 section 3.2.2), with those of these fields that they lack.
   */
  readonly forwarding?: { readonly fields: readonly HttpField[] } | undefined;
}

/** Replaces all other routes of a client. */
export type RouteFactory = (origin: Origin) => Route;
