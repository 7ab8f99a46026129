import { acquireBuffer, releaseBuffer } from '../../base/buffer-pool.js';
import { copyOf } from '../../base/bytes.js';
import { type AwaitableCallback, Callback, noop } from '../../base/callback.js';
import { type Flushable, flushSoon } from '../../io/flush-schedule.js';

const CAPACITY = 80 * 1024;
/** A longer piece costs more to copy than to frame. */
const MAX_PIECE_LENGTH = 4096;
/** A shorter batch is copied out, or a slow client could hold a whole buffer for a few bytes. */
const MIN_LENT_LENGTH = CAPACITY / 8;
const MAX_BYTES_PER_CHARACTER = 3;

/** @param onWritten Hears when `bytes` have left, or that they never will. */
type SendBatch = (bytes: Buffer, onWritten: Callback | undefined) => void;

/** Joins the short pieces that a writer gives in a burst, so that they are checked, timed and framed as one. */
export class WriteBatch implements Flushable {
  readonly #send: SendBatch;
  #buffer: Buffer | undefined;
  #length = 0;
  /** Follows the bytes in `#buffer`. Encoding each piece alone would cost more than all the rest. */
  #text = '';
  #written: AwaitableCallback | undefined;
  #isInBurst = false;

  constructor(send: SendBatch) {
    this.#send = send;
  }

  /** False leaves the piece to the caller: a long one, or the first, which may be the only one. */
  add(piece: string | Uint8Array): boolean {
    if (piece.length === 0 || piece.length > MAX_PIECE_LENGTH) return false;
    if (!this.#isInBurst) {
      this.#beginBurst();
      return false;
    }
    if (this.#length + MAX_BYTES_PER_CHARACTER * (this.#text.length + piece.length) > CAPACITY) this.flush();
    const wasEmpty = this.#isEmpty();
    if (typeof piece === 'string') {
      this.#text += piece;
    } else {
      this.#encodeText().set(piece, this.#length);
      this.#length += piece.length;
    }
    // For a process that exits before the burst ends.
    if (wasEmpty) flushSoon(this);
    return true;
  }

  /** Resolves when the pieces that it holds now have left. They share the promise. */
  whenWritten(): Promise<void> {
    this.#written ??= Callback.awaitable();
    return this.#written;
  }

  flush(): void {
    if (this.#isEmpty()) return;
    const buffer = this.#encodeText();
    const bytes = buffer.subarray(0, this.#length);
    const written = this.#written;
    this.#buffer = this.#written = undefined;
    this.#length = 0;
    if (bytes.length >= MIN_LENT_LENGTH) {
      const release = Callback.from(() => releaseBuffer(buffer), noop);
      this.#send(bytes, written ? Callback.combine(release, written) : release);
    } else {
      this.#send(copyOf(bytes), written);
      releaseBuffer(buffer);
    }
  }

  #isEmpty(): boolean {
    return this.#length === 0 && this.#text === '';
  }

  #encodeText(): Buffer {
    this.#buffer ??= acquireBuffer(CAPACITY);
    if (this.#text === '') return this.#buffer;
    this.#length += this.#buffer.write(this.#text, this.#length);
    this.#text = '';
    return this.#buffer;
  }

  #beginBurst(): void {
    this.#isInBurst = true;
    // After the writer's chain of promises, and before the connection's own flush.
    process.nextTick(() => {
      this.#isInBurst = false;
      this.flush();
    });
  }
}
