import { Buffer } from 'node:buffer';

const MIN_POOLED_LENGTH = 8 * 1024;
/** Among them a write of 64 KiB, one of 256 KiB, and a batch of HTTP/2's default writeThreshold, with room for frames. */
const SIZES = [16, 40, 80, 160, 320, 576].map((kibibytes) => kibibytes * 1024);

/** Held weakly, so that the memory goes back when large transfers have stopped. */
let unused: WeakRef<Map<number, ArrayBufferLike[]>> | undefined;

function unusedOf(size: number): ArrayBufferLike[] | undefined {
  let lists = unused?.deref();
  if (lists === undefined) {
    lists = new Map(SIZES.map((each) => [each, []]));
    unused = new WeakRef(lists);
  }
  return lists.get(size);
}

const sizeFor = (length: number): number | undefined => SIZES.find((size) => size >= length);

/** As `Buffer.allocUnsafe`, but it may reuse memory. Fresh memory of these sizes costs more than filling it does. */
export function acquireBuffer(length: number): Buffer {
  const size = length < MIN_POOLED_LENGTH ? undefined : sizeFor(length);
  if (size === undefined) return Buffer.allocUnsafe(length);
  return Buffer.from(unusedOf(size)?.pop() ?? Buffer.allocUnsafeSlow(size).buffer, 0, length);
}

/** The length to acquire for something that grows, so that all its moves together take linear time. */
export function withRoomToGrow(length: number): number {
  return sizeFor(length) ?? 2 * length;
}

/** Takes back, once, a buffer from `acquireBuffer` that nothing refers to any more. It is safe never to call it. */
export function releaseBuffer({ length, buffer }: Buffer): void {
  if (length >= MIN_POOLED_LENGTH) unusedOf(buffer.byteLength)?.push(buffer);
}
