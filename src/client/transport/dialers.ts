import { InvalidArgumentError, PierheadError } from '../../base/errors.js';
import { requireFfi } from '../../io/native/availability.js';
import { findTlsObstacle } from '../../io/native/tls-options.js';
import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import type { Addresses } from '../upstreams/addresses.js';
import { AltSvcDialer } from './alt-svc/alt-svc-dialer.js';
import type { Protocol } from './protocols.js';
import { QuicDialer } from './quic/quic-dialer.js';
import { proxyFor } from './tcp/proxy/selection.js';
import { TcpDialer } from './tcp/tcp-dialer.js';
import type { Dialer } from './transport.js';

/**
 * QUIC alone is dialled at once. Beside TCP it waits for the server's offer, and is left out where it cannot be used.
 * @param mustTunnel Whether a proxy has to pass the bytes on as they are, which an upgrade needs.
 */
export function createDialer(
  origin: Origin,
  settings: Settings,
  protocols: readonly Protocol[],
  mustTunnel: boolean,
  addresses: Addresses,
): Dialer {
  const overTcp = protocols.filter(({ transport }) => transport === 'tcp');
  const tcp = overTcp.length > 0 ? new TcpDialer(origin, settings, overTcp, mustTunnel, addresses) : undefined;
  if (tcp && overTcp.length === protocols.length) return tcp;
  const obstacle = proxyFor(origin, settings) ? 'a proxy is set' : findQuicObstacle(settings);
  if (tcp) return obstacle ? tcp : new AltSvcDialer(origin, settings, tcp, addresses);
  if (obstacle === undefined) return new QuicDialer(origin, settings, origin, addresses);
  throw new PierheadError('ERR_NO_PROTOCOL', `HTTP/3 cannot be used for ${origin.href}: ${obstacle}. ${ADVICE}`);
}

const ADVICE = 'Add "h2" or "http/1.1" to protocols.';

/** Throws if `protocols` asks for what this Node lacks, or for nothing that the other options allow. */
export function checkProtocols(owner: string, settings: Settings): void {
  if (!settings.protocols.includes('h3')) return;
  requireFfi();
  const obstacle = settings.protocols.every((name) => name === 'h3') && findQuicObstacle(settings);
  if (obstacle) throw new InvalidArgumentError(`HTTP/3 cannot be used by ${owner}: ${obstacle}. ${ADVICE}`);
}

function findQuicObstacle({ socketPath, routeTo, givenTls }: Settings): string | undefined {
  if (socketPath) return 'socketPath is set';
  return routeTo ? 'a test client has no network' : findTlsObstacle(givenTls);
}
