import { Buffer } from 'node:buffer';

const MIN_POOLED_LENGTH = 8 * 1024;
const MAX_POOLED_LENGTH = 256 * 1024;
/** So that a buffer also fits a somewhat different length. */
const LENGTH_STEP = 16 * 1024;
const MAX_SPARES = 32;

const spares: ArrayBufferLike[] = [];

/** As `Buffer.allocUnsafe`, but it may reuse memory. Fresh memory of these sizes costs more than filling it does. */
export function acquireBuffer(length: number): Buffer {
  if (length < MIN_POOLED_LENGTH || length > MAX_POOLED_LENGTH) return Buffer.allocUnsafe(length);
  const spare = spares.pop();
  const fits = spare !== undefined && spare.byteLength >= length && spare.byteLength <= 2 * length + LENGTH_STEP;
  const memory = fits ? spare : Buffer.allocUnsafeSlow(Math.ceil(length / LENGTH_STEP) * LENGTH_STEP).buffer;
  return Buffer.from(memory, 0, length);
}

/** Takes back, once, a buffer from `acquireBuffer` that nothing refers to any more. It is safe never to call it. */
export function releaseBuffer({ length, buffer }: Buffer): void {
  if (length >= MIN_POOLED_LENGTH && length <= MAX_POOLED_LENGTH && spares.length < MAX_SPARES) spares.push(buffer);
}
