import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';

/** `h2` is HTTP/2 over TLS; `h2c` is HTTP/2 in cleartext, with prior knowledge. */
export type ClientProtocol = 'h2' | 'h2c' | 'http/1.1';

/** What the TLS handshake of a connection settled. */
export interface ClientTlsInfo {
  /** Such as `TLSv1.3`. */
  readonly version: string | undefined;
  readonly cipher: string;
  readonly isSessionReused: boolean;
}

/** When each step of opening a connection ended, by `performance.now()`. A step that it does not need takes no time. */
export interface ConnectTimes {
  readonly started: number;
  readonly resolved: number;
  readonly connected: number;
  readonly secured: number;
}

let lastId = 0;

/** A connection of an `HttpClient`. Through a proxy, the remote address is the proxy's. */
export abstract class ClientConnection {
  /** Unique in the process. */
  readonly id: number = ++lastId;
  readonly protocol: ClientProtocol;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly tls: ClientTlsInfo | undefined;
  /** @internal */
  times: ConnectTimes | undefined;
  readonly #socket: Partial<Socket>;
  readonly #whenClosed: Promise<void>;
  #isHeld = true;

  /** @internal */
  protected constructor(socket: Duplex, protocol: ClientProtocol) {
    this.#socket = socket as Partial<Socket>;
    this.#whenClosed = new Promise((resolve) => (socket.closed ? resolve() : socket.once('close', () => resolve())));
    this.protocol = protocol;
    this.localAddress = this.#socket.localAddress;
    this.localPort = this.#socket.localPort;
    this.remoteAddress = this.#socket.remoteAddress;
    this.remotePort = this.#socket.remotePort;
    this.tls =
      socket instanceof TLSSocket
        ? {
            version: socket.getProtocol() ?? undefined,
            cipher: socket.getCipher()?.standardName,
            isSessionReused: socket.isSessionReused(),
          }
        : undefined;
  }

  /** How many requests it can carry at once. */
  abstract get maxMultiplex(): number;

  abstract get isClosed(): boolean;

  /** Closes it now. Requests on it fail, or are sent again where that is safe. */
  abstract close(): Promise<void>;

  dump(): string {
    const ends = this.remoteAddress && ` :${this.localPort} -> ${this.remoteAddress}:${this.remotePort}`;
    return `${this.protocol} connection ${this.id}${ends ?? ''}`;
  }

  /** @internal */
  protected get whenClosed(): Promise<void> {
    return this.#whenClosed;
  }

  /** @internal Only a connection with work keeps the process alive. */
  protected holdProcess(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return;
    this.#isHeld = isHeld;
    if (isHeld) this.#socket.ref?.();
    else this.#socket.unref?.();
  }
}
