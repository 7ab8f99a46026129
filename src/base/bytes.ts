// The global is a getter, which costs a call on each use.
import { Buffer } from 'node:buffer';

export const EMPTY_BYTES: Buffer = Buffer.alloc(0);

/** The same memory, with Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Text becomes UTF-8; bytes are not copied. */
export function toBuffer(content: string | Uint8Array): Buffer {
  return typeof content === 'string' ? Buffer.from(content) : asBuffer(content);
}

export function byteLength(content: string | Uint8Array): number {
  return typeof content === 'string' ? Buffer.byteLength(content) : content.length;
}

/** For text whose `byteLength` is known. `Buffer.from` would measure it again. */
export function encodeText(text: string, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, bytes.write(text));
}

/** A copy with memory of its own. A slice of Node's pool would keep all of that alive. */
export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/**
 * Bytes that are safe to keep: a copy if `bytes` are less than half of their allocation. That holds for all that is
 * borrowed from a socket's read, and for a short slice that would keep a large buffer alive.
 */
export function toOwned<Bytes extends Uint8Array>(bytes: Bytes): Bytes | Buffer {
  return isSmallPart(bytes) ? copyOf(bytes) : bytes;
}

/** For bytes that are borrowed from a buffer of any size: what `toOwned` makes safe, with one copy between the two. */
export function toOwnable(bytes: Buffer): Buffer {
  return isSmallPart(bytes) ? bytes : copyOf(bytes);
}

const isSmallPart = (bytes: Uint8Array): boolean => 2 * bytes.length < bytes.buffer.byteLength;

/** An accumulator trusts an expected length once it has this share of it. */
const MIN_SHARE_OF_EXPECTED = 1 / 8;

/** Gathers small pieces into one buffer, in time and memory linear in their total size. */
export class ByteAccumulator {
  /** The likely total, if one is known, which saves growing step by step. It may be a peer's claim. */
  expectedLength = 0;
  #buffer = EMPTY_BYTES;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  append(bytes: Uint8Array, start = 0, end = bytes.length): void {
    const length = this.#length + end - start;
    if (length > this.#buffer.length) this.#grow(length);
    this.#buffer.set(end - start === bytes.length ? bytes : bytes.subarray(start, end), this.#length);
    this.#length = length;
  }

  /** Hands over what was gathered and starts afresh. */
  take(): Buffer {
    const gathered = this.borrow();
    this.#buffer = EMPTY_BYTES;
    return gathered;
  }

  /** As `take`, but the next `append` overwrites the result. */
  borrow(): Buffer {
    const gathered = this.#length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.#length);
    this.#length = this.expectedLength = 0;
    return gathered;
  }

  #grow(length: number): void {
    const expected = this.expectedLength;
    const isLikely = length <= expected && length >= MIN_SHARE_OF_EXPECTED * expected;
    const grown = Buffer.allocUnsafe(isLikely ? expected : Math.max(length, 2 * this.#buffer.length));
    if (this.#length > 0) this.#buffer.copy(grown, 0, 0, this.#length);
    this.#buffer = grown;
  }
}
