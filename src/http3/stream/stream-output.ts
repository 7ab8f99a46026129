import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { ByteWriter } from '../../base/byte-writer.js';
import { EMPTY_BYTES, toBuffer } from '../../base/bytes.js';
import type { Callback } from '../../base/callback.js';
import { Queue } from '../../base/queue.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import { Completions } from '../../http/multiplex/completions.js';
import type { SendingHalf } from '../../http/multiplex/stream-parts.js';
import type { QuicStream } from '../../quic/api.js';
import { writeVarints } from '../frames/frame.js';
import type { HeadEncoder } from '../message/head-encoder.js';
import type { SessionContext } from '../session/context.js';

/** Shorter content is copied, and longer is borrowed until it has been sent. */
const MAX_COPIED_LENGTH = 16 * 1024;
/** How much may be unsent before a writer has to wait. Long content goes in slices of this size, to show progress. */
const HIGH_WATER_MARK = 64 * 1024;

/** QUIC copies what it is given from here at once, so all streams can share it. */
const SCRATCH = new ByteWriter();

interface SendingStream {
  readonly failure: Error | undefined;
  touch(): void;
  onEndSent(): void;
}

export interface OutputContext extends SessionContext {
  readonly heads: HeadEncoder;
  readonly idle: { now(): number };
  /** When a slice of long content last left, on any stream. */
  lastProgressAt: number;
}

interface Waiter {
  /** How many marks it waits for. */
  readonly marks: number;
  readonly callback: Callback;
}

/** The sending half of a stream. It is the callback of the writes that it marks, which QUIC completes in order. */
export class StreamOutput implements SendingHalf, Callback {
  /** Whether the peer has said that it wants no more. Writers then wait until the stream closes. */
  isStopped = false;
  readonly #stream: SendingStream;
  readonly #quic: QuicStream;
  readonly #context: OutputContext;
  #marksMade = 0;
  #marksSent = 0;
  #lastBorrowedMark = 0;
  /** The mark that follows the last content. Those after it show no progress. */
  #lastContentMark = 0;
  #isEnded = false;
  #waiters: Queue<Waiter> | undefined;

  constructor(stream: SendingStream, quic: QuicStream, context: OutputContext) {
    this.#stream = stream;
    this.#quic = quic;
    this.#context = context;
  }

  get mustWait(): boolean {
    return this.#marksSent < this.#lastBorrowedMark || this.#quic.unsentBytes >= HIGH_WATER_MARK || this.isStopped;
  }

  writeHead(response: ResponseMetaData, last: boolean, callback: Callback | undefined): void {
    this.#context.heads.response(this.#quic, response);
    this.finishWrite(last, callback);
  }

  write(content: string | Uint8Array, length: number, last: boolean, callback: Callback | undefined): void {
    if (length > 0) {
      this.writeFrame(Http3FrameType.DATA, content, length, length <= MAX_COPIED_LENGTH);
      this.#lastContentMark = this.#marksMade + 1;
      this.#context.guard.onDataSent(length, false);
      if (this.#quic.unsentBytes < HIGH_WATER_MARK) this.#stream.touch();
    }
    this.finishWrite(last, callback);
  }

  writeTrailers(trailers: HttpFields, callback: Callback | undefined): void {
    this.#context.heads.trailers(this.#quic, trailers);
    this.finishWrite(true, callback);
  }

  writeFrame(type: number, payload: string | Uint8Array, length: number, isCopied: boolean): void {
    writeVarints(SCRATCH, type, length);
    if (isCopied) {
      SCRATCH.reserve(length);
      if (typeof payload === 'string') SCRATCH.utf8(payload, length);
      else SCRATCH.bytes(payload);
    }
    this.#quic.write(SCRATCH.lend());
    if (!isCopied) this.#lend(toBuffer(payload));
    this.#context.hooks.onSent?.(type, this.#quic.id, length);
  }

  finishWrite(last: boolean, callback: Callback | undefined): void {
    if (last) {
      this.#isEnded = true;
      this.#marksMade++;
      this.#quic.end(this);
    }
    if (callback) this.whenWritten(callback);
  }

  whenWritten(callback: Callback): void {
    const { failure } = this.#stream;
    if (failure || (this.#isEnded && this.#marksSent === this.#marksMade)) {
      completeLater([callback], failure);
      return;
    }
    if (!this.#isEnded) this.#mark(EMPTY_BYTES);
    this.#waiters ??= new Queue();
    this.#waiters.push({ marks: this.#marksMade, callback });
  }

  awaitsTurnSince(time: number): boolean {
    return this.#quic.unsentBytes > 0 && !this.#quic.isBlocked && this.#context.lastProgressAt >= time;
  }

  abort(error: Error): void {
    const callbacks = this.#waiters?.drain().map(({ callback }) => callback);
    if (callbacks?.length) completeLater(callbacks, error);
  }

  succeeded(): void {
    const sent = ++this.#marksSent;
    if (sent <= this.#lastBorrowedMark) this.#context.lastProgressAt = this.#context.idle.now();
    const waiters = this.#waiters;
    const due: Callback[] = [];
    while (waiters?.first !== undefined && waiters.first.marks <= sent) due.push((waiters.shift() as Waiter).callback);
    if (this.#isEnded && sent === this.#marksMade && !this.#stream.failure) this.#stream.onEndSent();
    if (sent <= this.#lastContentMark) this.#stream.touch();
    // Not while QUIC is sending, since the application may flush or exit.
    if (due.length > 0) Promise.resolve().then(() => new Completions(due).succeeded());
  }

  /** The stream is about to be aborted, with a better error. */
  failed(): void {}

  #lend(bytes: Buffer): void {
    for (let start = 0; start < bytes.length; start += HIGH_WATER_MARK)
      this.#mark(bytes.subarray(start, start + HIGH_WATER_MARK));
    this.#lastBorrowedMark = this.#marksMade;
  }

  #mark(bytes: Uint8Array): void {
    this.#marksMade++;
    this.#quic.write(bytes, this);
  }
}

/** Never from inside the call that was given a callback. */
function completeLater(callbacks: readonly Callback[], error: Error | undefined): void {
  setImmediate(() => new Completions(callbacks).failed(error));
}
