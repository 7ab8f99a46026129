import { EMPTY_BYTES } from '../base/bytes.js';

const SLAB_SIZE = 32 * 1024;
const SHORT_TEXT = 48;

/** The unused end of the last slab. Writers hand it on, so that an idle one holds no memory. */
let spare = EMPTY_BYTES;
let spareStart = 0;

/** Builds one run of bytes after another. What `take()` has returned is never written to again. */
export class ByteWriter {
  buffer = EMPTY_BYTES;
  /** Where the next byte goes. `reserve()` may move the run, so remember places by `length`. */
  position = 0;
  #start = 0;

  get length(): number {
    return this.position - this.#start;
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

  /** Ends the run and returns it. */
  take(): Buffer {
    const run = this.buffer.subarray(this.#start, this.position);
    if (this.buffer.length <= SLAB_SIZE && this.buffer.length - this.position > spare.length - spareStart) {
      spare = this.buffer;
      spareStart = this.position;
    }
    this.buffer = EMPTY_BYTES;
    this.#start = this.position = 0;
    return run;
  }

  #move(capacity: number): void {
    const { length } = this;
    const fitsSpare = capacity <= spare.length - spareStart;
    const buffer = fitsSpare ? spare : Buffer.allocUnsafeSlow(Math.max(SLAB_SIZE, capacity + length));
    const start = fitsSpare ? spareStart : 0;
    spare = EMPTY_BYTES;
    spareStart = 0;
    if (length > 0) this.buffer.copy(buffer, start, this.#start, this.position);
    this.buffer = buffer;
    this.#start = start;
    this.position = start + length;
  }
}
