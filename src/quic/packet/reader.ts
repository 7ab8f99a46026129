import { copyOf, EMPTY_BYTES } from '../../base/bytes.js';
import { readVarint, varintLengthAt } from '../varint.js';

/** A cursor over a peer's bytes, which throws what `truncated` makes rather than read past the end. */
export class Reader {
  buffer = EMPTY_BYTES;
  at = 0;
  end = 0;
  readonly #truncated: () => Error;

  constructor(truncated: () => Error) {
    this.#truncated = truncated;
  }

  reset(buffer: Buffer, start: number, end: number): this {
    this.buffer = buffer;
    this.at = start;
    this.end = end;
    return this;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    const start = this.at;
    if (length > this.end - start) throw this.#truncated();
    this.at = start + length;
    return start;
  }

  byte(): number {
    return this.buffer[this.skip(1)] as number;
  }

  varint(): number {
    return readVarint(this.buffer, this.skip(varintLengthAt(this.buffer[this.at] ?? 0)));
  }

  copy(length: number): Buffer {
    const start = this.skip(length);
    return copyOf(this.buffer.subarray(start, this.at));
  }
}
