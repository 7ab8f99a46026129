import { ClientConnection, type ClientProtocol, type ConnectionDetails } from './client-connection.js';

/** A socket of either transport, as its connection sees it. */
export interface SocketLink {
  readonly details: ConnectionDetails;
  readonly whenClosed: Promise<void>;
  holdProcess(isHeld: boolean): void;
}

/** A connection that has a socket to itself. */
export abstract class SocketConnection extends ClientConnection {
  readonly whenClosed: Promise<void>;
  readonly #link: SocketLink;
  #isHeld = true;

  protected constructor(link: SocketLink, protocol: ClientProtocol) {
    super(protocol, link.details);
    this.#link = link;
    this.whenClosed = link.whenClosed;
  }

  /** Only a connection with work keeps the process alive. */
  protected holdProcess(isHeld: boolean): void {
    if (isHeld === this.#isHeld) return;
    this.#isHeld = isHeld;
    this.#link.holdProcess(isHeld);
  }
}
