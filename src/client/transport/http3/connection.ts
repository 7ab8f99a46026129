import { Http3ErrorCode } from '../../../../generated/http3-error-code.js';
import { Callback, ignorable } from '../../../base/callback.js';
import { toError } from '../../../base/errors.js';
import { ExitSet } from '../../../base/exit-set.js';
import { Timeout } from '../../../base/timeout.js';
import { connectionLost, HTTP3 } from '../../../http3/errors.js';
import type { Http3LayerOptions } from '../../../http3/options.js';
import { Http3Session } from '../../../http3/session/session.js';
import type { Http3Stream } from '../../../http3/stream/stream.js';
import type { QuicSocket } from '../../../io/quic-socket.js';
import type { QuicConnection } from '../../../quic/api.js';
import { QuicError } from '../../../quic/errors.js';
import type { HandshakeResult } from '../../../quic/handshake.js';
import type { Dialect } from '../multiplexed/channel.js';
import { MultiplexedConnection } from '../multiplexed/connection.js';
import type { SocketLink } from '../socket-connection.js';
import type { Channel, ChannelListener, ConnectionOwner, TransportSettings } from '../transport.js';
import { Http3Channel, type Http3Host } from './channel.js';
import { patienceWith, SilenceWatch } from './silence-watch.js';

const DIALECT: Dialect = { protocol: HTTP3, firstStreamId: 0, fallbackCode: Http3ErrorCode.VERSION_FALLBACK };

/** The kernel closes TCP for a process that ends. Here the server would be left to wait for its idle timeout. */
const openAtExit = new ExitSet<Http3Connection>('sockets', (connection) => connection.closeIfIdle());

/** An HTTP/3 session, as a member of a pool. It is made when the handshake is complete, and closes its socket. */
export class Http3Connection extends MultiplexedConnection<Http3Stream> implements Http3Host {
  readonly session: Http3Session;
  readonly waiting = new Set<Http3Channel>();
  readonly silence: SilenceWatch;
  readonly #socket: QuicSocket;
  readonly #ready = Callback.awaitable();
  /** A server that keeps back the streams that it owes may allow them on another connection. */
  readonly #waitTimeout = new Timeout({ onTimeout: () => this.waiting.size > 0 && this.#retire() });
  #streamLimit = 0;

  constructor(
    socket: QuicSocket,
    quic: QuicConnection,
    options: Http3LayerOptions,
    settings: TransportSettings,
    owner: ConnectionOwner,
  ) {
    const closed = Callback.awaitable();
    super(linkTo(socket, quic, closed), 'h3', DIALECT, owner);
    this.#socket = socket;
    this.silence = new SilenceWatch(quic, settings.connectTimeout, {
      onSuspect: () => {
        owner.onPathFailed?.();
        this.#retire();
      },
      onDead: (reason) => quic.close(Http3ErrorCode.NO_ERROR, reason),
    });
    this.session = new Http3Session(quic, {
      ...options,
      name: `client connection ${this.id}`,
      compliance: settings.compliance,
      onViolation: Http3Channel.reportViolation,
      maxHeaderSize: settings.maxHeaderSize,
      idleTimeout: settings.idleTimeout,
      onSettings: (remote, session) => {
        options.onSettings?.(remote, session);
        this.#onStreamsAvailable();
      },
      onStreamsAvailable: () => this.#onStreamsAvailable(),
      onUnused: () => this.onStreamsChanged(),
      onDraining: () => this.#retire(),
      onClose: (error) => {
        if (error?.cause instanceof QuicError && error.cause.kind === 'timeout') owner.onPathFailed?.();
        this.silence.stop();
        openAtExit.delete(this);
        this.#ready.failed(error ?? connectionLost(undefined));
        socket.close().then(() => closed.succeeded());
      },
    });
    openAtExit.add(this);
  }

  /** Waits for the server's settings, which say whether it takes WebSockets, and until it allows a stream. */
  async whenReady(signal: AbortSignal): Promise<void> {
    const abort = (): void => this.#ready.failed(toError(signal.reason));
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    try {
      await this.#ready;
      signal.throwIfAborted();
    } catch (thrown) {
      ignorable(this.session.close());
      throw thrown;
    }
    this.onStreamsChanged();
  }

  close(): Promise<void> {
    // A server may answer before it has read a request. A shutdown waits until it has acknowledged all of it.
    const isOrderly = this.tunnels > 0 || (this.hasSentContent && this.session.streamCount === 0);
    ignorable(isOrderly ? this.session.shutdown() : this.session.close());
    // Tunnels hold no lease, so the pool does not wait for them.
    return this.tunnels > 0 ? Promise.resolve() : this.whenClosed;
  }

  closeIfIdle(): void {
    if (!this.session.isUnused) return;
    ignorable(this.session.close());
    this.#socket.flush();
  }

  newChannel(listener: ChannelListener): Channel {
    return new Http3Channel(this, listener);
  }

  /** Unlike TCP's kernel, nobody would send lost content again once the process has ended. */
  onStreamsChanged(): void {
    const { streamCount, isUnused } = this.session;
    this.holdProcess(streamCount + this.waiting.size > 0 || (this.hasSentContent && !isUnused));
  }

  onRequest(): void {
    this.silence.expectAnswer();
  }

  onWaiting(): void {
    if (this.waiting.size === 1) this.#waitTimeout.schedule(patienceWith(this.session.connection));
    this.onStreamsChanged();
  }

  protected streamLimit(): number {
    return this.#streamLimit;
  }

  /** QUIC states no limit on streams at once. It is at least the most that the server has allowed in advance. */
  #onStreamsAvailable(): void {
    const { session } = this;
    const hasGrown = session.availableStreams > this.#streamLimit;
    if (hasGrown) this.#streamLimit = session.availableStreams;
    if (session.remoteSettings && session.canOpenStream) this.#ready.succeeded();
    for (const channel of this.waiting) {
      if (!session.canOpenStream) break;
      channel.proceed();
    }
    if (this.waiting.size > 0) this.#waitTimeout.schedule(patienceWith(session.connection));
    else this.#waitTimeout.cancel();
    if (hasGrown) this.owner.update(this);
  }

  #retire(): void {
    this.#waitTimeout.cancel();
    this.owner.retire(this);
    if (this.waiting.size === 0) return;
    for (const channel of this.waiting) channel.proceed();
    this.onStreamsChanged();
  }
}

function linkTo(socket: QuicSocket, quic: QuicConnection, whenClosed: Promise<void>): SocketLink {
  const { cipher, isSessionReused } = quic.handshake as HandshakeResult;
  const details = {
    localAddress: socket.address.address,
    localPort: socket.address.port,
    remoteAddress: quic.remoteAddress.address,
    remotePort: quic.remoteAddress.port,
    tls: { version: 'TLSv1.3', cipher, isSessionReused },
  };
  return { details, whenClosed, holdProcess: (isHeld) => socket.holdProcess(isHeld) };
}
