import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { ConnectionDetails } from '../client-connection.js';
import type { SocketLink } from '../socket-connection.js';

/** For a connection that is one stream of bytes. */
export function linkTo(stream: Duplex): SocketLink {
  const socket = stream as Partial<Socket>;
  return {
    details: detailsOf(stream as Socket),
    whenClosed: new Promise((resolve) => (stream.closed ? resolve() : stream.once('close', () => resolve()))),
    holdProcess: (isHeld) => (isHeld ? socket.ref?.() : socket.unref?.()),
  };
}

function detailsOf(socket: Socket): ConnectionDetails {
  const { localAddress, localPort, remoteAddress, remotePort } = socket;
  const tls =
    socket instanceof TLSSocket
      ? {
          version: socket.getProtocol() ?? undefined,
          cipher: socket.getCipher()?.standardName,
          isSessionReused: socket.isSessionReused(),
        }
      : undefined;
  return { localAddress, localPort, remoteAddress, remotePort, tls };
}
