import type { Duplex } from 'node:stream';
import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import { Callback, ignorable, noop } from '../../../base/callback.js';
import { PierheadError, toError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import { Http2Session } from '../../../http2/session/session.js';
import { connectionClosed, EndPoint } from '../../../io/end-point.js';
import { coalesceRecords } from '../../../io/record-coalescer.js';
import type { ClientProtocol } from '../client-connection.js';
import { SocketConnection } from '../tcp/socket-connection.js';
import { WriteFailureDelay } from '../tcp/write-failure-delay.js';
import type {
  Channel,
  ChannelListener,
  ConnectionOwner,
  TransportConnection,
  TransportSettings,
} from '../transport.js';
import { type ChannelHost, Http2Channel } from './channel.js';

/** How long the last frames have to get out. */
const CLOSE_GRACE = 1000;

/** A server at its limit may refuse a stream now and then. After this many in a row, its connection is of no use. */
const MAX_REFUSALS = 3;

/** An HTTP/2 session, as a member of a pool. */
export class Http2Connection extends SocketConnection implements TransportConnection, ChannelHost {
  readonly session: Http2Session;
  hasAnswered = false;
  hasSentContent = false;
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
  #refusals = 0;
  #isProtocolRefused = false;
  #writeFailure: WriteFailureDelay | undefined;

  constructor(socket: Duplex, protocol: ClientProtocol, settings: TransportSettings, owner: ConnectionOwner) {
    super(socket, protocol);
    this.#owner = owner;
    this.#pingTimeout = settings.connectTimeout;
    this.#endPoint = new EndPoint(socket);
    this.session = new Http2Session(this.#endPoint, {
      ...settings.http2,
      role: 'client',
      name: `client connection ${this.id}`,
      compliance: settings.compliance,
      onViolation: Http2Channel.reportViolation,
      maxHeaderSize: settings.maxHeaderSize,
      idleTimeout: settings.idleTimeout,
      ...(settings.onPush !== undefined && { onPush: Http2Channel.offerPush }),
      onSettings: (remote, session) => {
        settings.http2?.onSettings?.(remote, session);
        if (session.maxLocalStreams > 0) this.#ready.succeeded();
        owner.update(this);
      },
      onGoAway: ({ errorCode }) => {
        if (errorCode === Http2ErrorCode.HTTP_1_1_REQUIRED) this.#onProtocolRefused();
      },
      onDraining: () => owner.retire(this),
      onClose: (cause) => {
        this.#dropTimeout.cancel();
        this.#ready.failed(this.#failureToBegin(cause));
      },
    });
    coalesceRecords(this.#endPoint, this.session);
    socket.resume();
  }

  get maxMultiplex(): number {
    return Math.max(this.session.maxLocalStreams - this.#tunnels, 0);
  }

  get isClosed(): boolean {
    return this.session.isDraining;
  }

  /** Waits until the server's settings allow a stream, so that no request goes past a limit that was not known yet. */
  async whenReady(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#ready.failed(toError(signal.reason)));
    await this.#ready;
    if (this.#isProtocolRefused) throw this.#failureToBegin(undefined);
    this.onStreamsChanged();
  }

  close(): Promise<void> {
    // Tunnels and pushes hold no lease, so the pool does not wait for them.
    if (this.#tunnels > 0 || this.session.streams.some(({ isLocal }) => !isLocal)) {
      ignorable(this.session.shutdown());
      return Promise.resolve();
    }
    ignorable(this.session.close());
    // A server may answer before it has read a request. The session waits for it to close, so that none is cut off.
    if (this.hasSentContent) return this.whenClosed;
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

  onAnswered(): void {
    this.hasAnswered = true;
    this.#refusals = 0;
  }

  /** With no other stream open, the server cannot have been at its limit. */
  onStreamRefused(): void {
    if (++this.#refusals >= MAX_REFUSALS || this.session.streamCount === 0) this.#owner.retire(this);
  }

  onUpload(): void {
    this.#writeFailure ??= new WriteFailureDelay(this.#endPoint.socket);
  }

  onTunnels(change: 1 | -1): void {
    this.#tunnels += change;
    this.hasSentContent = true;
    if (this.maxMultiplex === 0) this.#owner.retire(this);
    else this.#owner.update(this);
  }

  /** A peer that has vanished without a reset would otherwise swallow one request after another. */
  onSilence(): void {
    if (this.#dropTimeout.isScheduled || this.session.isClosed) return;
    this.#dropTimeout.schedule(this.#pingTimeout);
    this.session.ping().then(() => this.session.isClosed || this.#dropTimeout.cancel(), noop);
  }

  #onProtocolRefused(): void {
    this.#isProtocolRefused = true;
    this.#owner.onProtocolRefused();
    for (const stream of this.session.streams) Http2Channel.abandonIfRepeatable(stream, protocolRefused());
  }

  /** After ALPN the server is known to speak HTTP/2, so silence is a lost connection and not a wrong protocol. */
  #failureToBegin(cause: Error | undefined): Error {
    if (this.#isProtocolRefused) return protocolRefused();
    if (this.protocol === 'h2' && this.session.bytesRead === 0) return connectionClosed(this.#endPoint.failure);
    const message = `The server did not begin HTTP/2${cause ? `: ${cause.message}` : ''}. Check protocols.`;
    return new PierheadError('ERR_NO_PROTOCOL', message, cause && { cause });
  }
}

function protocolRefused(): Error {
  return new PierheadError('ERR_NO_PROTOCOL', 'The server requires HTTP/1.1. Add "http/1.1" to protocols.');
}
