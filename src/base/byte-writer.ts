import { acquireBuffer, releaseBuffer, withRoomToGrow } from './buffer-pool.js';
import { EMPTY_BYTES } from './bytes.js';

const PAGE_SIZE = 32 * 1024;
const SHORT_TEXT = 48;

/** The unused end of the last page, which short runs share. Writers hand it on, so that an idle one holds no memory. */
let spare = EMPTY_BYTES;
let spareStart = 0;

/** Builds one run of bytes after another. What `take()` has returned stays as it is, unless its pooled buffer is released. */
export class ByteWriter {
  buffer = EMPTY_BYTES;
  /** Where the next byte goes. `reserve()` may move the run, so remember places by `length`. */
  position = 0;
  #start = 0;
  /** A long run is mostly as long as the one before, so it starts with as much room and need not move. */
  #lastLength = 0;

  get length(): number {
    return this.position - this.#start;
  }

  /** The memory of a long run, which is its alone. Whoever takes the run may release it. */
  get pooledBuffer(): Buffer | undefined {
    return this.buffer.length > PAGE_SIZE ? this.buffer : undefined;
  }

  /** Makes room for `count` more bytes, which the writing methods take for granted. */
  reserve(count: number): Buffer {
    if (this.position + count > this.buffer.length) this.#move(this.length + count);
    return this.buffer;
  }

  /** The index in `buffer` of the byte that was written when `length` was `mark`. */
  indexOf(mark: number): number {
    return this.#start + mark;
  }

  uint8(value: number): void {
    this.buffer[this.position++] = value;
  }

  uint32(value: number): void {
    const { buffer, position } = this;
    buffer[position] = value >>> 24;
    buffer[position + 1] = value >>> 16;
    buffer[position + 2] = value >>> 8;
    buffer[position + 3] = value;
    this.position = position + 4;
  }

  bytes(bytes: Uint8Array): void {
    this.buffer.set(bytes, this.position);
    this.position += bytes.length;
  }

  latin1(text: string): void {
    const { buffer, position } = this;
    if (text.length > SHORT_TEXT) buffer.write(text, position, 'latin1');
    else for (let index = 0; index < text.length; index++) buffer[position + index] = text.charCodeAt(index);
    this.position = position + text.length;
  }

  /** Writes `text`, which is `length` bytes long in UTF-8. */
  utf8(text: string, length: number): void {
    if (length === text.length) this.latin1(text);
    else this.position += this.buffer.write(text, this.position);
  }

  /** Moves what was written since `tailMark` back to `mark`, for a prefix that depends on what follows it. */
  moveBefore(mark: number, tailMark: number): void {
    const count = this.length - tailMark;
    const buffer = this.reserve(count);
    const start = this.indexOf(mark);
    buffer.copyWithin(start + count, start, this.position);
    for (let index = 0; index < count; index++) buffer[start + index] = buffer[this.position + index] as number;
  }

  /** Ends the run and returns it. */
  take(): Buffer {
    const run = this.buffer.subarray(this.#start, this.position);
    this.#endRun(this.position);
    return run;
  }

  /** As `take`, with a character for each byte. The next run gets the same memory, which is still in the cache. */
  takeLatin1(): string {
    const run = this.buffer.toString('latin1', this.#start, this.position);
    this.#endRun(this.#start);
    return run;
  }

  /** As `take`, for bytes that are copied at once: the next run of any writer may get the same memory. */
  lend(): Buffer {
    const run = this.buffer.subarray(this.#start, this.position);
    this.#endRun(this.#start);
    return run;
  }

  #endRun(firstUnused: number): void {
    this.#lastLength = this.length;
    this.#offerPage(firstUnused);
    this.buffer = EMPTY_BYTES;
    this.#start = this.position = 0;
  }

  #offerPage(start: number): void {
    if (this.pooledBuffer !== undefined || this.buffer.length - start <= spare.length - spareStart) return;
    spare = this.buffer;
    spareStart = start;
  }

  #move(capacity: number): void {
    const { length, pooledBuffer } = this;
    let buffer = spare;
    let start = 0;
    if (capacity > PAGE_SIZE) {
      buffer = acquireBuffer(withRoomToGrow(Math.max(capacity, this.#lastLength)));
    } else {
      if (capacity <= spare.length - spareStart) start = spareStart;
      else buffer = Buffer.allocUnsafeSlow(PAGE_SIZE);
      spare = EMPTY_BYTES;
      spareStart = 0;
    }
    if (length > 0) this.buffer.copy(buffer, start, this.#start, this.position);
    if (pooledBuffer) releaseBuffer(pooledBuffer);
    else this.#offerPage(this.#start);
    this.buffer = buffer;
    this.#start = start;
    this.position = start + length;
  }
}
