// All that a server needs for HTTP/3 hangs on this file, which is loaded only when a port is opened for it.
import { lookup } from 'node:dns/promises';
import { performance } from 'node:perf_hooks';
import { packetProtection } from '../../../io/native/protection.js';
import { serverHandshakes } from '../../../io/native/server-tls.js';
import { QuicSocket } from '../../../io/quic-socket.js';
import type { UdpAddress } from '../../../quic/api.js';
import { QuicEndpoint } from '../../../quic/endpoint.js';
import type { AcceptOptions } from '../../../quic/endpoint-api.js';
import type { StartHandshake } from '../../../quic/handshake.js';
import { findHostPattern, type ServerTlsOptions } from '../../listen/tls-options.js';
import { forwardIfForeign, OWNER_LENGTH, type PortSharing } from './port-sharing.js';

export { Http3Connection } from '../http3/connection.js';
export { QuicInfo } from './quic-info.js';

/** Loads the certificates, and throws if they cannot be used. */
export function handshakesOf({ hosts = {}, ...tls }: ServerTlsOptions): StartHandshake {
  const certificates = new Map(Object.entries(hosts).map(([host, certificate]) => [host.toLowerCase(), certificate]));
  const findHost = (serverName: string): string | undefined => findHostPattern(certificates, serverName);
  return serverHandshakes({ alpnProtocol: 'h3', tls, hosts: certificates, findHost });
}

export interface ListenerOptions {
  readonly host: string;
  readonly port: number;
  readonly ipv6Only?: boolean | undefined;
  readonly accept: AcceptOptions;
  readonly sharing: PortSharing | undefined;
  takesConnections(): boolean;
}

export async function listen({
  host,
  port,
  ipv6Only,
  accept,
  sharing,
  takesConnections,
}: ListenerOptions): Promise<QuicSocket> {
  const { address } = await lookup(host);
  const connectionIdPrefix = sharing && Buffer.alloc(OWNER_LENGTH);
  connectionIdPrefix?.writeUIntBE(sharing?.owner ?? 0, 0, OWNER_LENGTH);
  const options = { protection: packetProtection(), accept, connectionIdPrefix, resetKey: sharing?.resetKey };
  const socket = await QuicSocket.open({
    local: { address, port },
    ipv6Only,
    createEndpoint: (wake) => new QuicEndpoint({ ...options, wake }),
    ...(sharing && { divert: (datagram, from) => forwardIfForeign(sharing, datagram, from, takesConnections()) }),
  });
  const receive = (datagram: Buffer, from: UdpAddress): void =>
    socket.endpoint.receive(datagram, 0, datagram.length, from, performance.now());
  if (sharing) sharing.receive = receive;
  return socket;
}
