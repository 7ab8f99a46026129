const BLOCK_SHIFT = 12;
const BLOCK_SIZE = 1 << BLOCK_SHIFT;
const MAX_SPARE_BLOCKS = 1024;
/** Up to here a loop is faster than a call into Node. */
const SHORT_COPY = 24;

/** Shared by all connections. Only bytes that a store has written are ever read from its blocks. */
const spareBlocks: Buffer[] = [];

function copy(source: Uint8Array, start: number, length: number, target: Uint8Array, at: number): void {
  if (length <= SHORT_COPY)
    for (let index = 0; index < length; index++) target[at + index] = source[start + index] as number;
  else if (length === source.length) target.set(source, at);
  else target.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at);
}

function recycle(block: Buffer | undefined): void {
  if (block && spareBlocks.length < MAX_SPARE_BLOCKS) spareBlocks.push(block);
}

/** A moving part of a stream, by offset. Its memory is linear in that part's length, however it was cut. */
export class BlockStore {
  readonly #blocks: (Buffer | undefined)[] = [];
  /** The offset at which the first block starts. */
  #base = 0;

  write(offset: number, source: Uint8Array, start: number, end: number): void {
    const blocks = this.#blocks;
    let position = offset - this.#base;
    for (let at = start; at < end; ) {
      const index = position >> BLOCK_SHIFT;
      const within = position & (BLOCK_SIZE - 1);
      const length = Math.min(end - at, BLOCK_SIZE - within);
      while (blocks.length <= index) blocks.push(undefined);
      blocks[index] ??= spareBlocks.pop() ?? Buffer.allocUnsafeSlow(BLOCK_SIZE);
      copy(source, at, length, blocks[index], within);
      at += length;
      position += length;
    }
  }

  read(offset: number, length: number, target: Uint8Array, at: number): void {
    for (let done = 0; done < length; ) {
      const within = this.positionOf(offset + done);
      const count = Math.min(length - done, BLOCK_SIZE - within);
      copy(this.blockOf(offset + done), within, count, target, at + done);
      done += count;
    }
  }

  blockOf(offset: number): Buffer {
    return this.#blocks[(offset - this.#base) >> BLOCK_SHIFT] as Buffer;
  }

  /** Where `offset` is in its block. */
  positionOf(offset: number): number {
    return (offset - this.#base) & (BLOCK_SIZE - 1);
  }

  dropBefore(offset: number): void {
    for (; offset - this.#base >= BLOCK_SIZE; this.#base += BLOCK_SIZE) recycle(this.#blocks.shift());
  }

  /** Drops all. Later writes are at `offset` or after it. */
  clear(offset: number): void {
    while (this.#blocks.length > 0) recycle(this.#blocks.pop());
    this.#base = offset;
  }
}
