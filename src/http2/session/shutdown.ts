import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { asBuffer, EMPTY_BYTES } from '../../base/bytes.js';
import { Callback, noop } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import { type Expirable, Timeout } from '../../base/timeout.js';
import { Http2Error } from '../errors.js';
import { warn } from '../flow/sender.js';
import { connectionLost, type SessionOutput } from '../flow/session-output.js';
import { type Http2GoAway, MAX_STREAM_ID } from '../frames/frame.js';
import type { SessionConfig } from '../options.js';
import type { StreamServices } from '../stream/stream.js';

/** How long a shutdown waits for its ping to be answered, before it sends the final GOAWAY anyway. */
const SHUTDOWN_NOTICE = 1000;
/**
 * How long the peer has to read our last bytes and close. Closing first, with its frames still arriving, would make
 * TCP throw away what it has not read.
 */
const LINGER = { graceful: 5000, failed: 1000 };
const MAX_DEBUG_LENGTH = 256;

/** The ways in which a session ends (RFC 9113 section 6.8). */
export class Closer implements Expirable {
  /** `closing`: no frame is read or written any more, but the transport is still open. */
  state: 'open' | 'closing' | 'closed' = 'open';
  failure: Error | undefined;
  readonly #services: StreamServices;
  readonly #config: SessionConfig;
  readonly #output: SessionOutput;
  readonly #stopWork: (error: Error) => void;
  readonly #timeout = new Timeout(this);
  #hasGivenNotice = false;
  #hasSentFinal = false;
  #hasPeerEnded = false;
  #isWritten = false;
  #closed: ReturnType<typeof Callback.awaitable> | undefined;

  constructor(
    services: StreamServices,
    config: SessionConfig,
    output: SessionOutput,
    stopWork: (error: Error) => void,
  ) {
    this.#services = services;
    this.#config = config;
    this.#output = output;
    this.#stopWork = stopWork;
  }

  whenClosed(): Promise<void> {
    this.#closed ??= Callback.awaitable();
    if (this.state === 'closed') this.#closed.succeeded();
    return this.#closed;
  }

  /** A server first gives notice, and a round trip for the requests that are on their way. */
  shutdown(): void {
    if (this.state !== 'open' || this.#hasGivenNotice || this.#hasSentFinal) return;
    if (this.#config.role === 'client') {
      this.goAway(Http2ErrorCode.NO_ERROR, '');
      return;
    }
    const { sender, session } = this.#services;
    this.#hasGivenNotice = true;
    sender.frames.goAway({ lastStreamId: MAX_STREAM_ID, errorCode: Http2ErrorCode.NO_ERROR, debugData: EMPTY_BYTES });
    session.ping().then(() => this.goAway(Http2ErrorCode.NO_ERROR, ''), noop);
    this.#timeout.schedule(SHUTDOWN_NOTICE);
    this.#drain();
  }

  /** Takes no more streams. The session closes when the open ones have. */
  goAway(errorCode: number, reason: string): void {
    if (this.state !== 'open' || (this.#hasSentFinal && errorCode === Http2ErrorCode.NO_ERROR)) return;
    const { sender, streams } = this.#services;
    const debugData = Buffer.from(reason).subarray(0, MAX_DEBUG_LENGTH);
    this.#hasSentFinal = true;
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
      this.close(error.errorCode, error.message, error);
    } else {
      this.close(Http2ErrorCode.INTERNAL_ERROR, '', error);
    }
  }

  onGoAway({ lastStreamId, errorCode, debugData }: Http2GoAway): void {
    const { streams } = this.#services;
    const detail = debugData.length > 0 ? `: ${quote(asBuffer(debugData).toString('utf8', 0, MAX_DEBUG_LENGTH))}` : '';
    const error = (message: string, isUnprocessed: boolean): Http2Error =>
      new Http2Error('connection', errorCode, message + detail, { isRemote: true, isUnprocessed });
    if (errorCode !== Http2ErrorCode.NO_ERROR) this.failure ??= error('The peer ended the session', false);
    this.#drain();
    for (const stream of [...streams.open.values()]) {
      if (!stream.isLocal || stream.id <= lastStreamId) continue;
      streams.ignore(stream.id);
      stream.abort(error(`The peer is going away without processing stream ${stream.id}`, !stream.hasRemoteHead));
    }
  }

  /** Closes a session that has drained. */
  check(): void {
    const { streams } = this.#services;
    if (!streams.isDraining || streams.open.size > 0 || this.state !== 'open') return;
    if (this.#hasGivenNotice && !this.#hasSentFinal) return;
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
      this.#config.onClose?.(this.failure, this.#services.session);
    } catch (thrown) {
      warn(thrown);
    }
  }

  onTimeout(): void {
    if (this.state === 'open') this.goAway(Http2ErrorCode.NO_ERROR, '');
    else this.#output.close();
  }

  #onLost(cause: Error | undefined): void {
    const error = this.failure ?? connectionLost(cause);
    if (cause || this.#services.streams.open.size > 0) this.failure = error;
    this.#finish(error);
  }

  #drain(): void {
    const { streams, session } = this.#services;
    if (streams.isDraining) return;
    streams.isDraining = true;
    try {
      this.#config.onDraining?.(session);
    } catch (thrown) {
      warn(thrown);
    }
  }

  #finish(error: Error): void {
    if (this.state !== 'open') return;
    const { streams, sender } = this.#services;
    this.state = 'closing';
    this.#stopWork(error);
    this.#drain();
    sender.finish();
    for (const stream of [...streams.open.values()]) stream.abort(error);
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
