import type { Duplex } from 'node:stream';
import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import { Callback, ignorable, noop } from '../../../base/callback.js';
import { PierheadError, toError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import { HTTP2 } from '../../../http2/errors.js';
import { Http2Session } from '../../../http2/session/session.js';
import type { Http2Stream } from '../../../http2/stream/stream.js';
import { connectionClosed, EndPoint } from '../../../io/end-point.js';
import { coalesceRecords } from '../../../io/record-coalescer.js';
import type { ClientProtocol } from '../client-connection.js';
import type { Dialect } from '../multiplexed/channel.js';
import { MultiplexedConnection } from '../multiplexed/connection.js';
import { linkTo } from '../tcp/socket-link.js';
import { WriteFailureDelay } from '../tcp/write-failure-delay.js';
import type { Channel, ChannelListener, ConnectionOwner, TransportSettings } from '../transport.js';
import { Http2Channel, type Http2Host } from './channel.js';

/** How long the last frames have to get out. */
const CLOSE_GRACE = 1000;

const DIALECT: Dialect = { protocol: HTTP2, firstStreamId: 1, fallbackCode: Http2ErrorCode.HTTP_1_1_REQUIRED };

/** An HTTP/2 session, as a member of a pool. */
export class Http2Connection extends MultiplexedConnection<Http2Stream> implements Http2Host {
  readonly session: Http2Session;
  readonly #endPoint: EndPoint;
  readonly #ready = Callback.awaitable();
  readonly #pingTimeout: number;
  /** Drops the socket, when a ping or the close takes too long. */
  readonly #dropTimeout = new Timeout({
    onTimeout: () => this.#endPoint.close(new Error('the server stopped answering')),
  });
  #isProtocolRefused = false;
  #writeFailure: WriteFailureDelay | undefined;

  constructor(socket: Duplex, protocol: ClientProtocol, settings: TransportSettings, owner: ConnectionOwner) {
    super(linkTo(socket), protocol, DIALECT, owner);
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

  /** Waits until the server's settings allow a stream, so that no request goes past a limit that was not known yet. */
  async whenReady(signal: AbortSignal): Promise<void> {
    signal.addEventListener('abort', () => this.#ready.failed(toError(signal.reason)));
    await this.#ready;
    if (this.#isProtocolRefused) throw this.#failureToBegin(undefined);
    this.onStreamsChanged();
  }

  close(): Promise<void> {
    // Tunnels and pushes hold no lease, so the pool does not wait for them.
    if (this.tunnels > 0 || this.session.streams.some(({ isLocal }) => !isLocal)) {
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

  onUpload(): void {
    this.#writeFailure ??= new WriteFailureDelay(this.#endPoint.socket);
  }

  /** A peer that has vanished without a reset would otherwise swallow one request after another. */
  onSilence(): void {
    if (this.#dropTimeout.isScheduled || this.session.isClosed) return;
    this.#dropTimeout.schedule(this.#pingTimeout);
    this.session.ping().then(() => this.session.isClosed || this.#dropTimeout.cancel(), noop);
  }

  protected streamLimit(): number {
    return this.session.maxLocalStreams;
  }

  #onProtocolRefused(): void {
    this.#isProtocolRefused = true;
    this.owner.onProtocolRefused();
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
