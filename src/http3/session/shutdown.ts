import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { Callback } from '../../base/callback.js';
import { type Expirable, monotonicNow, Timeout } from '../../base/timeout.js';
import { warn } from '../../http/multiplex/session-error.js';
import type { MultiplexedStream } from '../../http/multiplex/stream.js';
import type { QuicConnection } from '../../quic/api.js';
import type { QuicError } from '../../quic/errors.js';
import { connectionLost, Http3Error } from '../errors.js';
import type { StreamTable } from '../stream/stream-table.js';
import type { LocalStreams } from './local-streams.js';

/** Above every stream id. It goes out as the largest multiple of four that can be written. */
const ALL_STREAMS = 2 ** 62;
/** How long a shutdown waits for its first GOAWAY to be acknowledged, before it sends the final one anyway. */
const SHUTDOWN_NOTICE = 1000;
/** How long a drained session waits for the ends of its streams to be acknowledged. */
const ACKNOWLEDGMENT_WAIT = 10_000;
/** How long a client has to read its last response and close first. Some drop what is unread when the server closes. */
const LINGER = 1000;
/** Enough for the final GOAWAY to be sent again, if it is lost. */
const ROUND_TRIPS_FOR_GOAWAY = 4;

/** Each is called once. */
interface ShutdownListener {
  /** The peer has caused a connection error. */
  onRefused(error: Http3Error): void;
  /** No more streams are opened. */
  onDraining(): void;
  /** No more frames are read or written. */
  onClosing(): void;
  onClosed(error: Error | undefined): void;
}

/** The ways in which a session ends (RFC 9114 section 5). */
export class Shutdown implements Expirable {
  /** `closing`: no frame is read or written any more, but QUIC has not closed yet. */
  state: 'open' | 'closing' | 'closed' = 'open';
  failure: Error | undefined;
  readonly #connection: QuicConnection;
  readonly #streams: StreamTable<MultiplexedStream>;
  readonly #local: LocalStreams;
  readonly #listener: ShutdownListener;
  readonly #timeout = new Timeout(this);
  readonly #closed = Callback.awaitable();
  /** The last GOAWAY that was sent. A `notice` warns the peer, and a `final` one names the first stream that is refused. */
  #goAwaySent: 'none' | 'notice' | 'final' = 'none';
  #lastUsedAt = Number.NEGATIVE_INFINITY;

  constructor(
    connection: QuicConnection,
    streams: StreamTable<MultiplexedStream>,
    local: LocalStreams,
    listener: ShutdownListener,
  ) {
    this.#connection = connection;
    this.#streams = streams;
    this.#local = local;
    this.#listener = listener;
  }

  whenClosed(): Promise<void> {
    return this.#closed;
  }

  /** A server first gives notice, and a round trip for the requests that are on their way. */
  begin(): void {
    if (this.state !== 'open' || this.#goAwaySent !== 'none') return;
    if (this.#connection.role === 'client') {
      this.goAway();
      return;
    }
    this.#goAwaySent = 'notice';
    this.#local.goAway(ALL_STREAMS);
    // Requests may share the packet of the acknowledgment, or be just behind it.
    this.#local.ping(() => this.#endNoticeSoon());
    this.#timeout.schedule(SHUTDOWN_NOTICE);
    this.#drain();
  }

  /** Takes no more streams. The session closes when the open ones have. */
  goAway(): void {
    if (this.state !== 'open' || this.#goAwaySent === 'final') return;
    const streams = this.#streams;
    this.#goAwaySent = 'final';
    this.#timeout.cancel();
    streams.firstRefusedId = streams.nextRemoteId;
    this.#local.goAway(streams.nextRemoteId);
    this.#drain();
    this.#closeIfDrained();
  }

  /** Closes now. Open streams fail with `error`. */
  close(errorCode: number, reason: string, error: Error): void {
    if (this.state !== 'open') return;
    if (errorCode !== Http3ErrorCode.NO_ERROR) this.failure = error;
    this.#connection.close(errorCode, reason);
    this.#finish(error);
  }

  /** Closes for a connection error. Any other error is ours, and its text is not for the peer. */
  fail(error: Error): void {
    if (error instanceof Http3Error && error.scope === 'connection' && !error.isRemote) {
      if (this.state === 'open') this.#listener.onRefused(error);
      this.close(error.errorCode, error.message, error);
    } else {
      this.close(Http3ErrorCode.INTERNAL_ERROR, '', error);
    }
  }

  /** From a client it concerns only pushes. */
  onGoAway(firstRefusedId: number): void {
    if (this.#connection.role === 'server') return;
    this.#drain();
    for (const stream of this.#streams.open.toList()) {
      if (stream.id < firstRefusedId) continue;
      const message = `The peer is going away without processing stream ${stream.id}`;
      const options = { isRemote: true, isUnprocessed: !stream.state.hasReceivedHead };
      stream.reset(
        Http3ErrorCode.REQUEST_CANCELLED,
        new Http3Error('connection', Http3ErrorCode.NO_ERROR, message, options),
      );
    }
    this.#closeIfDrained();
  }

  /** The last stream has closed, for the application or for QUIC. */
  onUnused(): void {
    this.#lastUsedAt = monotonicNow();
    this.#closeIfDrained();
  }

  /** QUIC is closing. Its streams hear of that first. */
  onLost(cause: QuicError): void {
    if (this.state !== 'open') return;
    const isOrderly =
      cause.kind === 'timeout' || cause.errorCode === (cause.kind === 'application' ? Http3ErrorCode.NO_ERROR : 0);
    const isFailure = !isOrderly || this.#streams.open.size > 0 || !this.#local.isOpen;
    const error =
      cause.kind === 'application' && cause.isRemote && !isOrderly
        ? new Http3Error('connection', cause.errorCode, 'The peer ended the session', { isRemote: true, cause })
        : connectionLost(cause);
    if (isFailure) this.failure = error;
    this.#finish(error);
  }

  onClose(cause: QuicError): void {
    this.onLost(cause);
    this.state = 'closed';
    this.#closed.succeeded();
    try {
      this.#listener.onClosed(this.failure);
    } catch (thrown) {
      warn(thrown);
    }
  }

  onTimeout(): void {
    // This process may have been too busy to read, so what has arrived comes first.
    if (this.#goAwaySent === 'notice') setImmediate(() => this.goAway());
    else if (this.#streams.open.size === 0) this.#closeDrained();
  }

  #endNoticeSoon(): void {
    if (this.#goAwaySent === 'notice' && this.state === 'open') this.#timeout.schedule(1);
  }

  #closeIfDrained(): void {
    const { isDraining, open, readers } = this.#streams;
    if (!isDraining || open.size > 0 || this.state !== 'open' || this.#goAwaySent === 'notice') return;
    if (readers.size > 0) {
      this.#timeout.schedule(ACKNOWLEDGMENT_WAIT);
    } else if (this.#connection.role === 'client') {
      this.#closeDrained();
    } else {
      const forGoAway = Math.min(Math.ceil(ROUND_TRIPS_FOR_GOAWAY * this.#connection.statistics.roundTripTime), LINGER);
      this.#timeout.schedule(Math.max(this.#lastUsedAt + LINGER - monotonicNow(), forGoAway, 1));
    }
  }

  #closeDrained(): void {
    this.close(Http3ErrorCode.NO_ERROR, '', connectionLost(undefined));
  }

  #drain(): void {
    if (this.#streams.isDraining) return;
    this.#streams.isDraining = true;
    try {
      this.#listener.onDraining();
    } catch (thrown) {
      warn(thrown);
    }
  }

  #finish(error: Error): void {
    this.state = 'closing';
    this.#timeout.cancel();
    this.#listener.onClosing();
    this.#drain();
    for (const stream of this.#streams.open.toList()) stream.abort(error);
  }
}
