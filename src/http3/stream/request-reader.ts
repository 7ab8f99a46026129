import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { ByteAccumulator, copyOf, toOwnable } from '../../base/bytes.js';
import { type Expirable, Timeout } from '../../base/timeout.js';
import type { QuicStream, QuicStreamListener } from '../../quic/api.js';
import type { QuicError } from '../../quic/errors.js';
import { frameError, frameUnexpected, idError } from '../errors.js';
import type { Http3ExtensionFrame } from '../frames/frame.js';
import { type FrameListener, FrameParser, type Treatment } from '../frames/parser.js';
import type { SessionContext } from '../session/context.js';
import { treatmentOf } from '../session/frame-rules.js';

/** Which part of its message a stream is at (RFC 9114 section 4.1). Interim responses leave it at the head. */
export type Phase = 'head' | 'content' | 'after trailers' | 'done';

/** Gives the frames of a request stream their meaning. Each method may throw a connection error. */
export interface MessageListener<Reader> {
  /** Whether a field section of this length is read. If not, the reader must have been stopped or told to discard. */
  takesSection(reader: Reader, length: number): boolean;
  /** Returns false if it has to wait for QPACK. Otherwise it moves the reader's phase on. */
  onSection(reader: Reader, bytes: Buffer, start: number, end: number, isEnd: boolean): boolean;
  onDataFrame(reader: Reader, length: number): void;
  /** Returns whether it has taken over the duty to release `bytes`. */
  onContent(reader: Reader, bytes: Buffer): boolean;
  onExtension(reader: Reader, frame: Http3ExtensionFrame): void;
  onEnd(reader: Reader): void;
  onReset(reader: Reader, errorCode: number, isStopSending: boolean): void;
  onTimeout(reader: Reader): void;
  /** Field sections may have been left undecoded. */
  onAbandoned(reader: Reader): void;
  /** With `error`, the whole connection has closed. */
  onClose(reader: Reader, error: QuicError | undefined): void;
}

/** What has arrived from a field section on, while that waits for QPACK. It holds the stream's window. */
interface Blocked {
  readonly section: Buffer;
  readonly rest: ByteAccumulator;
  isClosed: boolean;
}

/** Reads the frames of one request stream, in either role, and checks their order. */
export class RequestReader<Message> implements QuicStreamListener, FrameListener, Expirable {
  readonly id: number;
  readonly quic: QuicStream;
  /** The listener's own notes. */
  readonly message: Message;
  readonly timeout = new Timeout(this);
  phase: Phase = 'head';
  readonly #context: SessionContext;
  readonly #listener: MessageListener<RequestReader<Message>>;
  readonly #parser = new FrameParser(this);
  #blocked: Blocked | undefined;
  #hasFin = false;
  /** Of the bytes that are being parsed, those that the listener releases. */
  #handedOver = 0;

  constructor(
    quic: QuicStream,
    context: SessionContext,
    listener: MessageListener<RequestReader<Message>>,
    message: Message,
  ) {
    this.id = quic.id;
    this.quic = quic;
    this.message = message;
    this.#context = context;
    this.#listener = listener;
    quic.listener = this;
  }

  stopWriting(errorCode: number): void {
    this.#context.hooks.trace?.reset('sent', 'RESET_STREAM', this.id, errorCode);
    this.quic.reset(errorCode);
  }

  /** Tells the peer to stop, unless all has been read. */
  stopReading(errorCode: number): void {
    if (!this.#hasFin) this.#context.hooks.trace?.reset('sent', 'STOP_SENDING', this.id, errorCode);
    this.quic.stopSending(errorCode);
    this.discard();
  }

  /** Ignores the rest of the stream. */
  discard(): void {
    if (this.phase === 'done') return;
    const blocked = this.#blocked;
    this.phase = 'done';
    this.#parser.isPaused = true;
    this.#blocked = undefined;
    this.timeout.cancel();
    this.#listener.onAbandoned(this);
    if (blocked) this.quic.release(blocked.rest.length);
    if (blocked?.isClosed) this.onClose();
  }

  /** The entries that its field section waits for have arrived. */
  resume(): void {
    const blocked = this.#blocked;
    if (blocked === undefined) return;
    const rest = blocked.rest.take();
    this.#blocked = undefined;
    this.#parser.isPaused = false;
    this.#parser.unread = rest.length;
    this.onFrame(Http3FrameType.HEADERS, blocked.section, 0, blocked.section.length);
    this.#read(rest, 0, rest.length);
    if (blocked.isClosed) this.onClose();
  }

  onData(bytes: Buffer, start: number, end: number, isLast: boolean): void {
    this.#hasFin = isLast;
    try {
      this.#read(bytes, start, end);
      this.#context.afterInput();
    } catch (thrown) {
      this.#context.fail(thrown);
    }
  }

  onReset(errorCode: number): void {
    this.#context.hooks.trace?.reset('received', 'RESET_STREAM', this.id, errorCode);
    if (this.phase !== 'done') this.#run(() => this.#listener.onReset(this, errorCode, false));
  }

  onStopSending(errorCode: number): void {
    this.#context.hooks.trace?.reset('received', 'STOP_SENDING', this.id, errorCode);
    this.#run(() => this.#listener.onReset(this, errorCode, true));
  }

  onTimeout(): void {
    this.#run(() => this.#listener.onTimeout(this));
  }

  onClose(error?: QuicError): void {
    if (this.#blocked && !error) this.#blocked.isClosed = true;
    else this.#listener.onClose(this, error);
  }

  onFrameHeader(type: number, length: number): Treatment {
    this.#context.hooks.onReceived?.(type, this.id, length);
    if (this.phase === 'done') return 'skip';
    if (type === Http3FrameType.HEADERS) {
      if (this.phase === 'after trailers') throw frameUnexpected('HEADERS cannot follow the trailers');
      return this.#listener.takesSection(this, length) ? 'gather' : 'skip';
    }
    if (type === Http3FrameType.DATA) {
      if (this.phase === 'head') throw frameUnexpected('DATA cannot come before the head');
      if (this.phase === 'after trailers') throw frameUnexpected('DATA cannot follow the trailers');
      this.#listener.onDataFrame(this, length);
      return 'pass';
    }
    if (type !== Http3FrameType.PUSH_PROMISE) return treatmentOf(this.#context, type, this.id, length);
    throw this.#context.limits.role === 'client'
      ? idError('Push is not enabled')
      : frameUnexpected('A client cannot push');
  }

  onPiece(bytes: Buffer, start: number, end: number): void {
    if (this.#listener.onContent(this, toOwnable(bytes.subarray(start, end)))) this.#handedOver += end - start;
  }

  onFrame(type: number, bytes: Buffer, start: number, end: number): void {
    if (type !== Http3FrameType.HEADERS) {
      this.#listener.onExtension(this, { type, streamId: this.id, payload: copyOf(bytes.subarray(start, end)) });
    } else if (!this.#listener.onSection(this, bytes, start, end, this.#hasFin && this.#parser.unread === 0)) {
      this.#blocked = { section: copyOf(bytes.subarray(start, end)), rest: new ByteAccumulator(), isClosed: false };
      this.#parser.isPaused = true;
    }
  }

  #read(bytes: Buffer, start: number, end: number): void {
    const parser = this.#parser;
    this.#handedOver = 0;
    parser.parse(bytes, start, end);
    const rest = this.#blocked?.rest;
    rest?.append(bytes, end - parser.unread, end);
    const released = end - start - this.#handedOver - (rest ? parser.unread : 0);
    if (released > 0) this.quic.release(released);
    if (!this.#hasFin || rest || this.phase === 'done') return;
    if (!parser.isBetweenFrames) throw frameError(`Stream ${this.id} ends within a frame`);
    this.#listener.onEnd(this);
  }

  #run(action: () => void): void {
    try {
      action();
      this.#context.afterInput();
    } catch (thrown) {
      this.#context.fail(thrown);
    }
  }
}
