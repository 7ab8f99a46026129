import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { ClientConnection, type ClientProtocol, type ConnectionDetails } from '../client-connection.js';

/** A connection that is one stream of bytes. */
export abstract class SocketConnection extends ClientConnection {
  readonly whenClosed: Promise<void>;
  readonly #socket: Partial<Socket>;
  #isHeld = true;

  protected constructor(socket: Duplex, protocol: ClientProtocol) {
    super(protocol, detailsOf(socket as Socket));
    this.#socket = socket as Partial<Socket>;
    this.whenClosed = new Promise((resolve) => (socket.closed ? resolve() : socket.once('close', () => resolve())));
  }

  /** Only a connection with work keeps the process alive. */
  protected holdProcess(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return;
    this.#isHeld = isHeld;
    if (isHeld) this.#socket.ref?.();
    else this.#socket.unref?.();
  }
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
