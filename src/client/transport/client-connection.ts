import { inspect } from 'node:util';

/** `h3` is HTTP/3. `h2` is HTTP/2 over TLS; `h2c` is HTTP/2 in cleartext, with prior knowledge. */
export type ClientProtocol = 'h3' | 'h2' | 'h2c' | 'http/1.1';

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

export type ConnectionDetails = Partial<
  Pick<ClientConnection, 'localAddress' | 'localPort' | 'remoteAddress' | 'remotePort' | 'tls'>
>;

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

  /** @internal */
  protected constructor(protocol: ClientProtocol, details: ConnectionDetails) {
    this.protocol = protocol;
    this.localAddress = details.localAddress;
    this.localPort = details.localPort;
    this.remoteAddress = details.remoteAddress;
    this.remotePort = details.remotePort;
    this.tls = details.tls;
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

  /** @internal Leaves out the state of the protocol, which holds the fields of every request on it. */
  toJSON(): object {
    const { id, protocol, localAddress, localPort, remoteAddress, remotePort, tls } = this;
    return { id, protocol, localAddress, localPort, remoteAddress, remotePort, tls };
  }

  /** @internal */
  [inspect.custom](): string {
    return `ClientConnection ${inspect(this.toJSON())}`;
  }
}
