import type { Duplex } from 'node:stream';
import { Callback, ignorable, noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { Http2Session } from '../../http2/session/session.js';
import { connectionClosed, EndPoint } from '../../io/end-point.js';
import { listenInBulk } from '../../io/record-gatherer.js';
import { ClientConnection, type ClientProtocol } from './client-connection.js';
import { type ChannelHost, Http2Channel } from './http2-channel.js';
import type { Channel, ChannelListener, ConnectionOwner, TransportConnection, TransportSettings } from './transport.js';
import { WriteFailureDelay } from './write-failure-delay.js';

/** How long the last frames have to get out. */
const CLOSE_GRACE = 1000;

/** An HTTP/2 session, as a member of a pool. */
export class Http2Connection extends ClientConnection implements TransportConnection, ChannelHost {
  readonly session: Http2Session;
  hasAnswered = false;
  readonly #endPoint: EndPoint;
  readonly #owner: ConnectionOwner;
  readonly #ready = Callback.awaitable();
  readonly #pingTimeout: number;
  /** Drops the socket, when a ping or the close takes too long. */
  readonly #dropTimeout = new Timeout({
    onTimeout: () => this.#endPoint.close(new Error('the server stopped answering')),
  });
  /** Streams that now belong to their users. They outlive their exchanges, and even the client. */
  #tunnels = 0;
  #writeFailure: WriteFailureDelay | undefined;

  constructor(socket: Duplex, protocol: ClientProtocol, settings: TransportSettings, owner: ConnectionOwner) {
    super(socket, protocol);
    this.#owner = owner;
    this.#pingTimeout = settings.connectTimeout;
    this.#endPoint = new EndPoint(socket);
    this.session = new Http2Session(this.#endPoint, {
      ...settings.http2,
      role: 'client',
      compliance: settings.compliance,
      onViolation: Http2Channel.reportViolation,
      maxHeaderSize: settings.maxHeaderSize,
      idleTimeout: settings.idleTimeout,
      ...(settings.onPush !== undefined && { onPush: Http2Channel.offerPush }),
      onSettings: (remote, session) => {
        settings.http2?.onSettings?.(remote, session);
        this.#ready.succeeded();
        owner.update(this);
      },
      onDraining: () => owner.retire(this),
      onClose: (cause) => {
        this.#dropTimeout.cancel();
        this.#ready.failed(this.#failureToBegin(cause));
      },
    });
    listenInBulk(this.#endPoint, this.session);
    socket.resume();
  }

  get maxMultiplex(): number {
    return Math.max(this.session.maxLocalStreams - this.#tunnels, 0);
  }

  get isClosed(): boolean {
    return this.session.isDraining;
  }

  /** Waits for the server's settings, so that no request goes past a limit that was not known yet. */
  async whenReady(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#ready.failed(toError(signal.reason)));
    await this.#ready;
    this.onStreamsChanged();
  }

  close(): Promise<void> {
    // Tunnels and pushes hold no lease, so the pool does not wait for them.
    if (this.#tunnels > 0 || this.session.streams.some(({ isLocal }) => !isLocal)) {
      ignorable(this.session.shutdown());
      return Promise.resolve();
    }
    ignorable(this.session.close());
    if (!this.#endPoint.socket.destroyed) this.#dropTimeout.schedule(CLOSE_GRACE);
    this.#endPoint.whenWritten(Callback.from(() => this.#endPoint.close()));
    return this.whenClosed;
  }

  newChannel(listener: ChannelListener): Channel {
    return new Http2Channel(this, listener);
  }

  onStreamsChanged(): void {
    this.holdProcess(this.session.streamCount > 0);
  }

  onUpload(): void {
    this.#writeFailure ??= new WriteFailureDelay(this.#endPoint.socket);
  }

  onTunnels(change: 1 | -1): void {
    this.#tunnels += change;
    if (this.maxMultiplex === 0) this.#owner.retire(this);
    else this.#owner.update(this);
  }

  /** A peer that has vanished without a reset would otherwise swallow one request after another. */
  onSilence(): void {
    if (this.#dropTimeout.isScheduled || this.session.isClosed) return;
    this.#dropTimeout.schedule(this.#pingTimeout);
    this.session.ping().then(() => this.session.isClosed || this.#dropTimeout.cancel(), noop);
  }

  /** After ALPN the server is known to speak HTTP/2, so silence is a lost connection and not a wrong protocol. */
  #failureToBegin(cause: Error | undefined): Error {
    if (this.protocol === 'h2' && this.session.bytesRead === 0) return connectionClosed(this.#endPoint.failure);
    const message = `The server did not begin HTTP/2${cause ? `: ${cause.message}` : ''}. Check protocols.`;
    return new PierheadError('ERR_NO_PROTOCOL', message, cause && { cause });
  }
}
