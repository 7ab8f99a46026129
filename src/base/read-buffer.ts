import { Buffer } from 'node:buffer';

/** Every socket reads into this, so its bytes are valid only until the read has been handled. The size is Node's. */
export const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);
const memory = READ_BUFFER.buffer;

/** A view costs a tenth of a microsecond to make, so those of short reads are kept. */
const views = new Array<Buffer | undefined>(2048).fill(undefined);

/** The first `length` bytes of `READ_BUFFER`. */
export function viewOfRead(length: number): Buffer {
  if (length >= views.length) return READ_BUFFER.subarray(0, length);
  views[length] ??= READ_BUFFER.subarray(0, length);
  return views[length];
}

export function copyOf(bytes: Uint8Array): Buffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copy.set(bytes);
  return copy;
}

/** `bytes`, or a copy if the next read would overwrite them. */
export function keepable<Bytes extends Uint8Array>(bytes: Bytes): Bytes | Buffer {
  return bytes.buffer === memory ? copyOf(bytes) : bytes;
}

/** As `keepable`, for a piece of content. A whole small body is copied to Node's pool, which is much cheaper. */
export function keepableContent(bytes: Uint8Array, contentLength: number | undefined): Uint8Array {
  if (bytes.buffer !== memory) return bytes;
  return bytes.length === contentLength ? Buffer.from(bytes) : copyOf(bytes);
}
