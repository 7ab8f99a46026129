import { monotonicNow } from '../../base/timeout.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import { withoutZone } from '../../http/zoned-url.js';
import type { ConnectionPool } from '../../pool/connection-pool.js';
import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import type { ClientConnection } from '../transport/client-connection.js';
import { createDialer } from '../transport/dialers.js';
import { fallbacksAmong, protocolsFor } from '../transport/protocols.js';
import { proxyFor } from '../transport/tcp/proxy/selection.js';
import type {
  ConnectionOwner,
  DialContext,
  Dialer,
  DialProgress,
  TransportConnection,
} from '../transport/transport.js';
import type { Addresses } from '../upstreams/addresses.js';
import type { Member } from '../upstreams/member.js';
import { openConnection } from './open-connection.js';

/**
 * What a connection is for. `shared`: any request. `fallback`: those that the preferred protocol cannot carry, and
 * upgrades behind a forwarding proxy, which need a tunnel. `private`: those of one user.
 */
export type Purpose = 'shared' | 'fallback' | 'private';

/** How long a server is taken at its word that it wants the fallback protocol. */
const REFUSAL_MEMORY = 600_000;

const PROTOCOL_FAILURES = ['ERR_TLS_HANDSHAKE', 'ERR_NO_PROTOCOL'];

/** The certificate must be for the name in the request's URL if that is https, and else for the name in the endpoint's. */
function atEndpoint(named: Origin, settings: Settings, endpoint: Member): { origin: Origin; settings: Settings } {
  const { parsedOrigin, address = parsedOrigin.host } = endpoint;
  const { host } = named.scheme === 'https' ? named : parsedOrigin;
  const tls = { ...settings.tls, servername: settings.tls?.servername ?? withoutZone(host).replace(/\.$/, '') };
  const proxies = proxyFor(parsedOrigin, settings) && settings.proxies;
  return { origin: { ...parsedOrigin, host: address }, settings: { ...settings, tls, proxies } };
}

/** Opens the connections of all the pools of one origin, each with the protocols that suit its purpose. */
export class OriginDialer {
  readonly preferred: Dialer;
  /** `undefined` if the option `protocols` has nothing to fall back on. */
  readonly fallback: Dialer | undefined;
  readonly #origin: Origin;
  readonly #connectTimeout: number;
  /** The dials under way, oldest first, each with the pool that it is for. */
  readonly #dials = new Map<DialProgress, ConnectionPool<ClientConnection>>();
  #refusedUntil = 0;

  /** @param endpoint Where the connections lead, if not to the origin's own host. */
  constructor(named: Origin, shared: Settings, addresses: Addresses, endpoint: Member | undefined) {
    const { origin, settings } = endpoint ? atEndpoint(named, shared, endpoint) : { origin: named, settings: shared };
    const protocols = protocolsFor(origin, settings.protocols);
    const fallbacks = fallbacksAmong(protocols);
    this.#origin = origin;
    this.#connectTimeout = settings.connectTimeout;
    // A forwarding proxy would send the request to the origin's name, and not to the endpoint.
    this.preferred = createDialer(origin, settings, protocols, endpoint !== undefined, addresses);
    this.fallback = fallbacks.length > 0 ? createDialer(origin, settings, fallbacks, true, addresses) : undefined;
  }

  connect(purpose: Purpose, pool: ConnectionPool<ClientConnection>, unwanted: AbortSignal): Promise<ClientConnection> {
    const owner: ConnectionOwner = {
      update: (connection) => pool.update(connection),
      retire: (connection) => pool.retire(connection),
      onProtocolRefused: () => {
        this.#refusedUntil = monotonicNow() + REFUSAL_MEMORY;
      },
    };
    const progress: DialProgress = { phase: 'connect' };
    this.#dials.set(progress, pool);
    const opening = openConnection(this.#origin, this.#connectTimeout, unwanted, progress, (signal) =>
      this.#dial(purpose, { owner, signal, isPrivate: purpose === 'private', progress }),
    );
    const forget = (): void => void this.#dials.delete(progress);
    opening.then(forget, forget);
    return opening;
  }

  /** That of the oldest dial for `pool`. */
  phaseOf(pool: ConnectionPool<ClientConnection>): DialProgress['phase'] {
    for (const [{ phase }, owner] of this.#dials) if (owner === pool) return phase;
    return 'connect';
  }

  /** As `Dialer.learn`. While the server insists on the fallback, a new connection would be no better. */
  learn(connection: ClientConnection, response: ResponseMetaData): boolean {
    return this.preferred.learn?.(connection, response) === true && !this.#isRefused();
  }

  async #dial(purpose: Purpose, context: DialContext): Promise<TransportConnection> {
    const { preferred, fallback } = this;
    if (fallback === undefined) return preferred.dial(context);
    if (purpose === 'fallback' || this.#isRefused()) return fallback.dial(context);
    if (purpose === 'private' && preferred.mayMultiplex) {
      // Servers log in only connections that are not multiplexed, unless they speak nothing else.
      return fallback.dial(context).catch((error: NodeJS.ErrnoException) => {
        if (!PROTOCOL_FAILURES.includes(error.code ?? '')) throw error;
        return preferred.dial(context);
      });
    }
    return preferred.dial(context).catch((error: unknown) => {
      if (!this.#isRefused() || context.signal.aborted) throw error;
      return fallback.dial(context);
    });
  }

  #isRefused(): boolean {
    return monotonicNow() < this.#refusedUntil;
  }
}
