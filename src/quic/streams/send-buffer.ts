import { Queue } from '../../base/queue.js';
import type { PacketBuilder } from '../packet/builder.js';
import { RangeSet } from '../range-set.js';
import { BlockStore } from './block-store.js';

/** How much is copied ahead of what has been sent. The rest of a large write stays in the writer's memory. */
const COPY_AHEAD = 32 * 1024;

/** The bytes of a stream, or of CRYPTO frames, from when they are written until the peer has acknowledged them. */
export class SendBuffer {
  written = 0;
  /** All before this offset has been sent at least once. */
  sent = 0;
  /** All before this offset has been acknowledged. */
  acknowledged = 0;
  readonly #store = new BlockStore();
  #stored = 0;
  #waiting: Queue<Uint8Array> | undefined;
  /** How much of the first waiting write is in the store. */
  #waitingStart = 0;
  #acknowledgedAhead: RangeSet | undefined;
  #lost: RangeSet | undefined;

  get hasLost(): boolean {
    return this.#lost !== undefined && this.#lost.size > 0;
  }

  /** Where the next frame starts. What was lost goes first. */
  get nextOffset(): number {
    return this.#lost?.size ? this.#lost.startOf(0) : this.sent;
  }

  /** How many bytes there are to send from `nextOffset` on. */
  get nextLength(): number {
    return this.#lost?.size ? this.#lost.endOf(0) - this.#lost.startOf(0) : this.written - this.sent;
  }

  /** If `mayBorrow`, `bytes` must stay as they are until they have been sent. */
  write(bytes: Uint8Array, mayBorrow: boolean): void {
    const isNext = this.#stored === this.written;
    this.written += bytes.length;
    if (isNext && (!mayBorrow || this.written - this.sent <= COPY_AHEAD)) {
      this.#store.write(this.#stored, bytes, 0, bytes.length);
      this.#stored = this.written;
    } else if (bytes.length > 0) {
      this.#waiting ??= new Queue();
      this.#waiting.push(mayBorrow ? bytes : Buffer.from(bytes));
    }
  }

  /** Puts `length` bytes from `nextOffset` on into the packet. */
  take(length: number, builder: PacketBuilder): void {
    const offset = this.nextOffset;
    if (offset < this.sent) this.#lost?.remove(offset, offset + length);
    else this.sent += length;
    if (this.sent > this.#stored) this.#copyAhead();
    this.#store.read(offset, length, builder.buffer, builder.at);
    builder.at += length;
  }

  onAcknowledged(offset: number, length: number): void {
    const end = offset + length;
    if (end <= this.acknowledged) return;
    if (this.#lost?.size) this.#lost.remove(offset, end);
    if (offset > this.acknowledged) {
      this.#acknowledgedAhead ??= new RangeSet();
      this.#acknowledgedAhead.add(offset, end);
      return;
    }
    this.acknowledged = end;
    const ahead = this.#acknowledgedAhead;
    while (ahead?.size && ahead.startOf(0) <= this.acknowledged) {
      this.acknowledged = Math.max(this.acknowledged, ahead.endOf(0));
      ahead.remove(0, this.acknowledged);
    }
    if (this.#lost?.size) this.#lost.remove(0, this.acknowledged);
    if (this.acknowledged === this.#stored) this.#store.clear(this.#stored);
    else this.#store.dropBefore(this.acknowledged);
  }

  onLost(offset: number, length: number): void {
    if (offset + length <= this.acknowledged) return;
    this.#lost ??= new RangeSet();
    this.#lost.add(Math.max(offset, this.acknowledged), offset + length);
  }

  /** Gives up on all that is outstanding or unsent. */
  clear(): void {
    this.written = this.acknowledged = this.#stored = this.sent;
    this.#waiting = this.#lost = this.#acknowledgedAhead = undefined;
    this.#store.clear(this.sent);
  }

  #copyAhead(): void {
    const target = this.sent + COPY_AHEAD;
    for (let bytes = this.#waiting?.first; bytes && this.#stored < target; bytes = this.#waiting?.first) {
      const start = this.#waitingStart;
      const end = Math.min(bytes.length, start + target - this.#stored);
      this.#store.write(this.#stored, bytes, start, end);
      this.#stored += end - start;
      this.#waitingStart = end;
      if (end < bytes.length) return;
      this.#waiting?.shift();
      this.#waitingStart = 0;
    }
  }
}
