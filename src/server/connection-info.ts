import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';

/** The connection that a request came on. A Unix socket has no addresses. */
export interface ConnectionInfo {
  /** Unique in this process. */
  readonly id: number;
  readonly isSecure: boolean;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
}

let lastId = 0;

/** Asks the socket only when someone wants to know. */
export class SocketInfo implements ConnectionInfo {
  readonly id = ++lastId;
  readonly isSecure: boolean;
  readonly #socket: Socket;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.isSecure = socket instanceof TLSSocket;
  }

  get remoteAddress(): string | undefined {
    return this.#socket.remoteAddress;
  }

  get remotePort(): number | undefined {
    return this.#socket.remotePort;
  }

  get localAddress(): string | undefined {
    return this.#socket.localAddress;
  }

  get localPort(): number | undefined {
    return this.#socket.localPort;
  }
}
