import { FIELD_VALUE_CHARACTERS } from '../../generated/character-table.js';
import { ByteAccumulator, EMPTY_BYTES } from '../base/bytes.js';
import { isWhitespace } from '../http/syntax.js';

export const CR = 0x0d;
export const LF = 0x0a;
export const SPACE = 0x20;

/** Decoding costs by the call more than by the byte, so one call covers a usual head. */
const WINDOW_SIZE = 1024;
/** Once one window has not been enough, as for pipelined requests. */
const LATER_WINDOW_SIZE = 4096;

/** Finds the next line, in place where one read holds all of it. Looks at each byte a fixed number of times. */
export class LineReader {
  state: 'partial' | 'complete' | 'too-long' = 'partial';
  /** A complete line is `bytes[start, end)`, without its terminator. */
  bytes = EMPTY_BYTES;
  start = 0;
  end = 0;
  endsInBareLF = false;
  /** Whether the line holds a control character other than a tab. */
  hasControls = false;
  #partial: ByteAccumulator | undefined;
  #window = '';
  #windowStart = 0;
  #view: DataView | undefined;

  get hasPartial(): boolean {
    return this.#partial !== undefined;
  }

  /** `bytes`, to be read a word at a time. Pipelined heads share it, since it is slow to make. */
  get view(): DataView {
    this.#view ??= new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    return this.#view;
  }

  get isEmpty(): boolean {
    return this.start === this.end;
  }

  /** Of a complete line, with its terminator. */
  get length(): number {
    return this.end - this.start + (this.endsInBareLF ? 1 : 2);
  }

  /** Reads toward the end of a line of at most `limit` bytes, and returns the offset reached. */
  read(bytes: Buffer, offset: number, limit: number): number {
    if (this.#partial === undefined) {
      const stop = Math.min(bytes.length, offset + limit);
      const end = skip(FIELD_VALUE_CHARACTERS, bytes, offset, stop);
      if (end + 1 < stop && bytes[end] === CR && bytes[end + 1] === LF) {
        this.#complete(bytes, offset, end, false, false);
        return end + 2;
      }
    }
    return this.#readIrregular(bytes, offset, limit);
  }

  /** Makes `slice` read from `bytes`. */
  use(bytes: Buffer): void {
    if (bytes === this.bytes) return;
    this.bytes = bytes;
    this.#window = '';
    this.#view = undefined;
  }

  /** Latin-1 text of `bytes[from, to)`. `isLast` says that content is likely to follow, and is not worth decoding. */
  slice(from: number, to: number, isLast = false): string {
    if (from < this.#windowStart || to > this.#windowStart + this.#window.length) {
      if (isLast && this.#window === '') return this.bytes.toString('latin1', from, to);
      const size = this.#window === '' ? WINDOW_SIZE : LATER_WINDOW_SIZE;
      this.#windowStart = from;
      this.#window = this.bytes.toString('latin1', from, Math.max(to, from + size));
    }
    return this.#window.slice(from - this.#windowStart, to - this.#windowStart);
  }

  toString(): string {
    return this.slice(this.start, this.end);
  }

  /** Lets go of the caller's bytes, which it may reuse. */
  release(): void {
    this.bytes = EMPTY_BYTES;
    this.#window = '';
    this.#view = undefined;
  }

  clear(): void {
    this.#partial = undefined;
  }

  #readIrregular(bytes: Buffer, offset: number, limit: number): number {
    const room = limit - (this.#partial?.length ?? 0);
    const lineFeed = bytes.indexOf(LF, offset);
    const next = lineFeed < 0 ? bytes.length : lineFeed + 1;
    if (next - offset > room) {
      this.state = 'too-long';
      return next;
    }
    this.#partial ??= new ByteAccumulator();
    this.#partial.append(bytes, offset, next);
    this.state = 'partial';
    if (lineFeed >= 0) {
      const line = this.#partial.take();
      const endsInBareLF = line[line.length - 2] !== CR;
      const end = line.length - (endsInBareLF ? 1 : 2);
      this.#partial = undefined;
      this.#complete(line, 0, end, endsInBareLF, skip(FIELD_VALUE_CHARACTERS, line, 0, end) < end);
    }
    return next;
  }

  #complete(bytes: Buffer, start: number, end: number, endsInBareLF: boolean, hasControls: boolean): void {
    this.use(bytes);
    this.state = 'complete';
    this.start = start;
    this.end = end;
    this.endsInBareLF = endsInBareLF;
    this.hasControls = hasControls;
  }
}

/** The index of the first byte in `[start, end)` that `characters` lacks, or `end`. */
export function skip(characters: Uint8Array, bytes: Buffer, start: number, end: number): number {
  let index = start;
  while (index < end && characters[bytes[index] as number] === 1) index++;
  return index;
}

/** The index of the first byte of `line`, at `from` or later, that is neither a space nor a tab. */
export function skipWhitespace(line: LineReader, from: number): number {
  let index = from;
  while (index < line.end && isWhitespace(line.bytes[index])) index++;
  return index;
}
