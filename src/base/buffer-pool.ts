/** A write of 64 KiB, one of 256 KiB, and a batch of the default writeThreshold, each with room for frames around it. */
const SIZES = [80 * 1024, 320 * 1024, 576 * 1024];

/** Held weakly, so that the memory goes back when large transfers have stopped. */
let unused: WeakRef<Map<number, Buffer[]>> | undefined;

function unusedOf(size: number): Buffer[] | undefined {
  let lists = unused?.deref();
  if (lists === undefined) {
    lists = new Map(SIZES.map((each) => [each, []]));
    unused = new WeakRef(lists);
  }
  return lists.get(size);
}

/** Memory for a large batch. Allocating it afresh would cost more than all else that is done with it. */
export function acquireBuffer(capacity: number): Buffer {
  const size = SIZES.find((each) => each >= capacity) ?? 2 * capacity;
  return unusedOf(size)?.pop() ?? Buffer.allocUnsafeSlow(size);
}

/** For a buffer that nothing refers to any more. */
export function releaseBuffer(buffer: Buffer): void {
  unusedOf(buffer.length)?.push(buffer);
}
