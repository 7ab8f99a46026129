import { PierheadError } from '../../base/errors.js';
import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import type { Addresses } from '../upstreams/addresses.js';
import { AltSvcDialer } from './alt-svc/alt-svc-dialer.js';
import type { Protocol } from './protocols.js';
import { ADD_TCP, findQuicObstacle } from './quic/obstacles.js';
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
  throw new PierheadError('ERR_NO_PROTOCOL', `HTTP/3 cannot be used for ${origin.href}: ${obstacle}. ${ADD_TCP}`);
}
