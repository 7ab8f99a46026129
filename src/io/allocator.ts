/** glibc learns from blocks of up to 32 MiB, and V8 lets about that much gather in dead buffers. */
const BLOCK_SIZE = 24 * 1024 * 1024;

/** Later versions of Node gain nothing from it. */
const isWanted =
  process.platform === 'linux' && process.versions.node.startsWith('20.') && process.env.PIERHEAD_MALLOC_HINT !== '0';

let bytesUntilBulk = isWanted ? BLOCK_SIZE : 0;

/**
 * Keeps bulk reads from running at half speed. Their buffers are freed together at each collection, glibc then gives
 * the top of its heap back to the system, and the next reads fault every page in again. It keeps up to twice the size
 * of the largest block that was ever freed (mallopt(3), M_MMAP_THRESHOLD). So a process that reads in bulk drops one
 * large block, once. The block is never touched, and takes no memory itself.
 */
export function raiseTrimThreshold(bytesRead: number): void {
  if (bytesUntilBulk <= 0) return;
  bytesUntilBulk -= bytesRead;
  if (bytesUntilBulk <= 0) Buffer.allocUnsafeSlow(BLOCK_SIZE);
}
