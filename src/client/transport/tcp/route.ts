import type { Duplex } from 'node:stream';
import type { Origin } from '../../request/origin.js';
import type { Forwarding } from '../transport.js';
import type { TlsClient } from './tls-client.js';

/** How the bytes for one origin travel. TLS with the origin, if it is https, is laid over what `open` returns. */
export interface Route {
  /**
   * `signal` aborts at `connectTimeout`, or when the pool closes; the route must then close what it has opened.
   * @param onResolved To be called when the origin's name has been resolved, if this route does that itself.
   */
  open(signal: AbortSignal, onResolved: () => void): Promise<Duplex>;
  /** Whether `open` begins by resolving the origin's name. */
  readonly resolvesName?: boolean;
  /** Takes the place of the TLS handshake, on a route that does not leave the process. */
  readonly tls?: Pick<TlsClient, 'secure'>;
  readonly forwarding?: Forwarding | undefined;
}

/** Replaces all other routes of a client. */
export type RouteFactory = (origin: Origin) => Route;
