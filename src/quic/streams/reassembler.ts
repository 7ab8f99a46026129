import { RangeSet } from '../range-set.js';
import { BlockStore } from './block-store.js';

export interface OrderedSink {
  /** The bytes are borrowed. The reassembler's `offset` is already past them. */
  deliver(bytes: Buffer, start: number, end: number): void;
}

/** Puts the frames of a stream in order. What comes in order is not copied. */
export class Reassembler {
  /** All before it has been delivered. */
  offset = 0;
  #ahead: { readonly ranges: RangeSet; readonly store: BlockStore } | undefined;

  get gaps(): number {
    return this.#ahead ? this.#ahead.ranges.size : 0;
  }

  /** The caller limits how far ahead `offset` may be. */
  push(offset: number, bytes: Buffer, start: number, end: number, sink: OrderedSink): void {
    const endOffset = offset + end - start;
    if (endOffset <= this.offset || start === end) return;
    if (offset > this.offset) {
      if (!this.#ahead) {
        this.#ahead = { ranges: new RangeSet(), store: new BlockStore() };
        this.#ahead.store.clear(this.offset);
      }
      this.#ahead.ranges.add(offset, endOffset);
      this.#ahead.store.write(offset, bytes, start, end);
      return;
    }
    const newStart = start + this.offset - offset;
    this.offset = endOffset;
    sink.deliver(bytes, newStart, end);
    if (this.#ahead) this.#deliverStored(sink);
  }

  /** Drops what waits. Its blocks are not reused, as the sink may be reading one. */
  discard(): void {
    this.#ahead = undefined;
  }

  #deliverStored(sink: OrderedSink): void {
    while (this.#ahead) {
      const { ranges, store } = this.#ahead;
      ranges.remove(0, this.offset);
      if (ranges.size === 0) {
        store.clear(this.offset);
        this.#ahead = undefined;
        return;
      }
      store.dropBefore(this.offset);
      if (ranges.startOf(0) > this.offset) return;
      const block = store.blockOf(this.offset);
      const start = store.positionOf(this.offset);
      const length = Math.min(ranges.endOf(0) - this.offset, block.length - start);
      this.offset += length;
      sink.deliver(block, start, start + length);
    }
  }
}
