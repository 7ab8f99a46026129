import type { Duplex } from 'node:stream';
import { dumpTree } from '../../../base/dump.js';
import type { EndPoint, EndPointListener } from '../../../io/end-point.js';
import type { Exchange } from '../../exchange/exchange.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';

/** A socket that a handler has taken over. The server keeps track of it only to stop. */
export class TunnelConnection implements ServerConnection, EndPointListener {
  readonly link: ConnectionLink = new ConnectionLink(this);
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #exchange: Exchange;

  constructor(owner: ConnectionOwner, endPoint: EndPoint, exchange: Exchange) {
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#exchange = exchange;
  }

  open(unread: Uint8Array): Duplex {
    this.#endPoint.listener = this;
    this.#owner.add(this);
    return this.#endPoint.detach(unread);
  }

  onData(): void {}

  onEnd(): void {}

  onClose(): void {
    this.#owner.remove(this);
  }

  shutdown(): void {
    this.#exchange.onShutdown();
  }

  close(error: Error): void {
    this.#endPoint.close(error);
  }

  dump(): string {
    return dumpTree(`tunnel on connection ${this.#exchange.transport.connection.id}`, [this.#exchange]);
  }
}
