import { Callback } from '../../../base/callback.js';
import { TimeoutError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import type { EndPoint, EndPointListener } from '../../../io/end-point.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';

/**
 * The last stage of a connection (RFC 9112 section 9.6). Closing with input unread resets it, and the peer may
 * lose the response; so this sends what is left, closes the sending side, and discards input for a bounded time.
 */
export class ClosingConnection implements ServerConnection, EndPointListener {
  readonly link: ConnectionLink = new ConnectionLink(this);
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #timeout = new Timeout(this);
  #lingers: boolean;
  #isWritten = false;

  /** @param lingers Whether the peer may still be sending. */
  constructor(owner: ConnectionOwner, endPoint: EndPoint, lingers: boolean) {
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#lingers = lingers;
  }

  start(): void {
    this.#endPoint.listener = this;
    this.#owner.add(this);
    this.onWriteProgress();
    this.#endPoint.whenWritten(Callback.from((error) => this.#onWritten(error)));
    this.#endPoint.shutdownOutput();
    this.#endPoint.resume();
  }

  onData(): void {}

  onEnd(): void {
    this.#lingers = false;
    if (this.#isWritten) this.#endPoint.close();
  }

  onClose(): void {
    this.#timeout.cancel();
    this.#owner.remove(this);
  }

  onWriteProgress(): void {
    if (!this.#isWritten) this.#timeout.schedule(this.#owner.config.idleTimeout);
  }

  onTimeout(): void {
    if (this.#isWritten) this.#endPoint.close();
    else this.close(new TimeoutError('ERR_IDLE_TIMEOUT', 'The client read nothing for idleTimeout'));
  }

  shutdown(): void {}

  close(error: Error): void {
    // A plain close would pass the part that got out off as a whole response, if that has no length.
    if (this.#endPoint.unsentLength > 0) this.#endPoint.reset(error);
    else this.#endPoint.close(error);
  }

  dump(): string {
    return 'closing connection';
  }

  #onWritten(error: Error | undefined): void {
    this.#isWritten = true;
    if (error || !this.#lingers) this.#endPoint.close();
    else if (!this.#endPoint.socket.destroyed) this.#timeout.schedule(this.#owner.config.lingerTimeout);
  }
}
