import type { Writable } from 'node:stream';
import { acquireBuffer, releaseBuffer } from '../base/buffer-pool.js';
import { byteLength } from '../base/bytes.js';
import { ignorable, noop } from '../base/callback.js';
import { flushSoon } from '../io/flush-schedule.js';
import { isPlainSocket } from '../io/plain-socket.js';
import { type Piece, writePieces } from '../io/write-backlog.js';
import { encodeAsciiFrame, encodeFrame, encodeHeader } from './frame.js';
import { MESSAGE_OVERHEAD } from './inbox.js';

/** Up to here, copying a payload behind its header is cheaper than writing the two apart. */
const COPY_LIMIT = 2048;

export interface FrameWriterListener {
  /** The system has taken a batch of frames. */
  onWritten(): void;
  /** What to reject with when a batch could not be written. */
  closedError(): Error;
}

/** The frames of one turn of the event loop. They share one write and one promise. */
class Batch {
  readonly pieces: Piece[];
  size = 0;
  /** The pieces that are from `acquireBuffer`. */
  pooled: Buffer[] | undefined;
  resolve: () => void = noop;
  reject: (error: Error) => void = noop;
  readonly written = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  constructor(first: Piece) {
    this.pieces = [first];
  }

  addPooled(frame: Buffer): void {
    this.pooled ??= [];
    this.pooled.push(frame);
  }
}

/**
 * Writes frames in batches. A batch leaves in a later turn of the event loop, so a loop that awaits each write cannot
 * starve other connections.
 */
export class FrameWriter {
  /** The memory that unsent frames take. */
  unsentSize = 0;
  readonly #stream: Writable;
  readonly isMasked: boolean;
  readonly #listener: FrameWriterListener;
  readonly #isPlainSocket: boolean;
  #batch: Batch | undefined;

  constructor(stream: Writable, isMasked: boolean, listener: FrameWriterListener) {
    this.#stream = stream;
    this.isMasked = isMasked;
    this.#listener = listener;
    this.#isPlainSocket = isPlainSocket(stream);
  }

  /** Resolves when the frame has left and `payload` may be reused. It is safe to leave un-awaited. */
  write(type: number, payload: string | Uint8Array): Promise<void> {
    const { length } = payload;
    const isText = typeof payload === 'string';
    const size = byteLength(payload);
    const needsEncoding = this.isMasked || size !== length;
    if (isText && !needsEncoding && length <= COPY_LIMIT) {
      return this.#add(encodeAsciiFrame(type, payload), length).written;
    }
    if (needsEncoding || length <= COPY_LIMIT) {
      // Another kind of stream may keep what it is given.
      const isPooled = this.#isPlainSocket && length > COPY_LIMIT;
      const frame = encodeFrame(type, payload, this.isMasked, isPooled ? acquireBuffer : undefined, size);
      const batch = this.#add(frame, length);
      if (isPooled) batch.addPooled(frame);
      return batch.written;
    }
    return this.#add(encodeHeader(type, length), length, payload).written;
  }

  /** For a frame that is ready, and that never changes. */
  writeFrame(frame: Uint8Array): void {
    this.#add(frame, frame.length);
  }

  flush(): void {
    const batch = this.#batch;
    if (batch === undefined) return;
    this.#batch = undefined;
    const stream = this.#stream;
    if (!stream.writable) {
      this.#settle(batch, false);
      return;
    }
    const onWritten = (error?: Error | null): void => this.#settle(batch, !error && !stream.destroyed);
    if (batch.pieces.length > 1 || !this.#isPlainSocket) {
      writePieces(stream, batch.pieces, onWritten);
      return;
    }
    // A socket mostly takes a write at once, and then a callback would only cost a tick.
    stream.write(batch.pieces[0], 'latin1');
    if (stream.writableLength === 0) onWritten(stream.errored);
    else stream.write('', 'latin1', onWritten);
  }

  /** `piece` begins a frame that counts as `length` bytes. `payload` is its rest, if any. */
  #add(piece: Piece, length: number, payload?: Piece): Batch {
    const isFirst = this.#batch === undefined;
    this.#batch?.pieces.push(piece);
    this.#batch ??= new Batch(piece);
    const batch = this.#batch;
    if (payload) batch.pieces.push(payload);
    batch.size += length + MESSAGE_OVERHEAD;
    this.unsentSize += length + MESSAGE_OVERHEAD;
    if (isFirst) flushSoon(this);
    return batch;
  }

  #settle(batch: Batch, isWritten: boolean): void {
    this.unsentSize -= batch.size;
    if (isWritten) {
      batch.pooled?.forEach(releaseBuffer);
      this.#listener.onWritten();
      batch.resolve();
    } else {
      ignorable(batch.written);
      batch.reject(this.#listener.closedError());
    }
  }
}
