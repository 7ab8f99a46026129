import { setImmediate as nextTurn } from 'node:timers/promises';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { asBuffer, EMPTY_BYTES } from '../../base/bytes.js';
import { Callback, noop } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import { type Expirable, Timeout } from '../../base/timeout.js';
import { warn } from '../../http/multiplex/session-error.js';
import type { StreamState } from '../../http/multiplex/stream-state.js';
import { Http2Error } from '../errors.js';
import type { Sender } from '../flow/sender.js';
import { connectionLost, type SessionOutput } from '../flow/session-output.js';
import { type Http2GoAway, MAX_STREAM_ID } from '../frames/frame.js';
import type { SessionLimits } from '../limits.js';
import type { StreamTable } from '../stream/stream-table.js';
import type { Pings } from './pings.js';

/** How long a shutdown waits for its ping to be answered, before it sends the final GOAWAY anyway. */
const SHUTDOWN_NOTICE = 1000;
/**
 * How long the peer has to read our last bytes and close. Closing first, with its frames still arriving, would make
 * TCP throw away what it has not read.
 */
const LINGER = { graceful: 5000, failed: 1000 };
const MAX_DEBUG_LENGTH = 256;

interface AbortableStream {
  readonly id: number;
  readonly isLocal: boolean;
  readonly state: StreamState;
  readonly failure: Error | undefined;
  abort(error: Error): void;
}

interface ShutdownContext {
  readonly sender: Sender;
  readonly streams: StreamTable<AbortableStream>;
}

/** Each is called once. */
interface ShutdownListener {
  /** The peer has caused a connection error. */
  onRefused(error: Http2Error): void;
  /** No more streams are opened. */
  onDraining(): void;
  /** No more frames are read or written. */
  onClosing(error: Error): void;
  /** The transport has closed. */
  onClosed(error: Error | undefined): void;
}

/** The ways in which a session ends (RFC 9113 section 6.8). */
export class Shutdown implements Expirable {
  /** `closing`: no frame is read or written any more, but the transport is still open. */
  state: 'open' | 'closing' | 'closed' = 'open';
  failure: Error | undefined;
  readonly #context: ShutdownContext;
  readonly #config: SessionLimits;
  readonly #output: SessionOutput;
  readonly #pings: Pings;
  readonly #listener: ShutdownListener;
  readonly #timeout = new Timeout(this);
  /** The last GOAWAY that was sent. A `notice` warns the peer, and a `final` one names the last stream. */
  #goAwaySent: 'none' | 'notice' | 'final' = 'none';
  #hasPeerEnded = false;
  #isWritten = false;
  #closed: ReturnType<typeof Callback.awaitable> | undefined;

  constructor(
    context: ShutdownContext,
    config: SessionLimits,
    output: SessionOutput,
    pings: Pings,
    listener: ShutdownListener,
  ) {
    this.#context = context;
    this.#config = config;
    this.#output = output;
    this.#pings = pings;
    this.#listener = listener;
  }

  whenClosed(): Promise<void> {
    this.#closed ??= Callback.awaitable();
    if (this.state === 'closed') this.#closed.succeeded();
    return this.#closed;
  }

  /** A server first gives notice, and a round trip for the requests that are on their way. */
  begin(): void {
    if (this.state !== 'open' || this.#goAwaySent !== 'none') return;
    if (this.#config.role === 'client') {
      this.goAway(Http2ErrorCode.NO_ERROR, '');
      return;
    }
    const { sender } = this.#context;
    this.#goAwaySent = 'notice';
    sender.frames.goAway({ lastStreamId: MAX_STREAM_ID, errorCode: Http2ErrorCode.NO_ERROR, debugData: EMPTY_BYTES });
    this.#pings.send().then(() => this.goAway(Http2ErrorCode.NO_ERROR, ''), noop);
    this.#timeout.schedule(SHUTDOWN_NOTICE);
    this.#drain();
  }

  /** Takes no more streams. The session closes when the open ones have. */
  goAway(errorCode: number, reason: string): void {
    if (this.state !== 'open' || (this.#goAwaySent === 'final' && errorCode === Http2ErrorCode.NO_ERROR)) return;
    const { sender, streams } = this.#context;
    const debugData = Buffer.from(reason).subarray(0, MAX_DEBUG_LENGTH);
    this.#goAwaySent = 'final';
    this.#timeout.cancel();
    streams.acceptsUpTo = streams.lastAcceptedId;
    sender.frames.goAway({ lastStreamId: streams.lastAcceptedId, errorCode, debugData });
    sender.flushSoon();
    this.#drain();
  }

  /** Closes now. Open streams fail with `error`. */
  close(errorCode: number, reason: string, error: Error): void {
    if (this.state !== 'open') return;
    if (errorCode !== Http2ErrorCode.NO_ERROR) this.failure ??= error;
    this.goAway(errorCode, reason);
    this.#finish(error);
  }

  /** Closes for a connection error. Any other error is ours, and its text is not for the peer. */
  fail(error: Error): void {
    if (error instanceof Http2Error && error.scope === 'connection' && !error.isRemote) {
      if (this.state === 'open') this.#listener.onRefused(error);
      this.close(error.errorCode, error.message, error);
    } else {
      this.close(Http2ErrorCode.INTERNAL_ERROR, '', error);
    }
  }

  onGoAway({ lastStreamId, errorCode, debugData }: Http2GoAway): void {
    const { streams } = this.#context;
    const detail = debugData.length > 0 ? `: ${quote(asBuffer(debugData).toString('utf8', 0, MAX_DEBUG_LENGTH))}` : '';
    const error = (message: string, isUnprocessed: boolean): Http2Error =>
      new Http2Error('connection', errorCode, message + detail, { isRemote: true, isUnprocessed });
    if (errorCode !== Http2ErrorCode.NO_ERROR) this.failure ??= error('The peer ended the session', false);
    this.#drain();
    for (const stream of streams.open.toList()) {
      if (!stream.isLocal || stream.id <= lastStreamId) continue;
      streams.ignore(stream.id);
      stream.abort(
        error(`The peer is going away without processing stream ${stream.id}`, !stream.state.hasReceivedHead),
      );
    }
  }

  /** Closes a session that has drained. */
  closeIfDrained(): void {
    const { streams } = this.#context;
    if (!streams.isDraining || streams.open.size > 0 || this.state !== 'open') return;
    if (this.#goAwaySent === 'notice') return;
    this.close(Http2ErrorCode.NO_ERROR, '', this.failure ?? connectionLost(undefined));
  }

  /** The peer will send no more, so no window will ever open again. */
  onEnd(): void {
    this.#hasPeerEnded = true;
    if (this.state === 'open') this.#onLost(undefined);
    else if (this.#isWritten) this.#output.close();
  }

  onClose(error: Error | undefined): void {
    if (this.state === 'closed') return;
    if (this.state === 'open') this.#onLost(error);
    this.state = 'closed';
    this.#timeout.cancel();
    this.#closed?.succeeded();
    try {
      this.#listener.onClosed(this.failure);
    } catch (thrown) {
      warn(thrown);
    }
  }

  onTimeout(): void {
    if (this.state !== 'open') this.#output.close();
    else if (this.#context.sender.hasPausedInput) this.#timeout.schedule(SHUTDOWN_NOTICE);
    else void this.#endNotice();
  }

  /**
   * The ping was not answered in time, perhaps because this process was too busy to read. Requests that have arrived
   * are read first: one turn polls the socket, and a second passes on the TLS records that were gathered in it.
   */
  async #endNotice(): Promise<void> {
    await nextTurn();
    await nextTurn();
    this.goAway(Http2ErrorCode.NO_ERROR, '');
  }

  #onLost(cause: Error | undefined): void {
    const error = this.failure ?? connectionLost(cause);
    if (cause || this.#context.streams.open.size > 0) this.failure = error;
    this.#finish(error);
  }

  #drain(): void {
    const { streams } = this.#context;
    if (streams.isDraining) return;
    streams.isDraining = true;
    try {
      this.#listener.onDraining();
    } catch (thrown) {
      warn(thrown);
    }
  }

  #finish(error: Error): void {
    if (this.state !== 'open') return;
    const { streams, sender } = this.#context;
    this.state = 'closing';
    this.#listener.onClosing(error);
    this.#drain();
    sender.finish();
    for (const stream of streams.open.toList()) stream.abort(error);
    this.#timeout.schedule(this.failure ? LINGER.failed : this.#config.writeTimeout);
    this.#output.whenWritten(Callback.from(() => this.#onWritten()));
    this.#output.shutdownOutput();
  }

  #onWritten(): void {
    this.#isWritten = true;
    if (this.state === 'closed') return;
    if (this.#hasPeerEnded) this.#output.close();
    else if (!this.failure) this.#timeout.schedule(LINGER.graceful);
  }
}
