import type { Settings } from '../client-options.js';
import type { Origin } from '../request/origin.js';
import type { Addresses } from '../upstreams/addresses.js';
import type { Protocol } from './protocols.js';
import { TcpDialer } from './tcp/tcp-dialer.js';
import type { Dialer } from './transport.js';

/** @param mustTunnel Whether a proxy has to pass the bytes on as they are, which an upgrade needs. */
type DialerClass = new (
  origin: Origin,
  settings: Settings,
  offered: readonly Protocol[],
  mustTunnel: boolean,
  addresses: Addresses,
) => Dialer;

const DIALERS: Readonly<Record<Protocol['transport'], DialerClass>> = { tcp: TcpDialer };

/** The dialer of the first of `protocols`. It also offers those of the others that have the same transport. */
export function createDialer(
  origin: Origin,
  settings: Settings,
  protocols: readonly Protocol[],
  mustTunnel: boolean,
  addresses: Addresses,
): Dialer {
  const { transport } = protocols[0] as Protocol;
  const offered = protocols.filter((each) => each.transport === transport);
  return new DIALERS[transport](origin, settings, offered, mustTunnel, addresses);
}
