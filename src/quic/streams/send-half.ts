import { FrameType } from '../../../generated/quic-table.js';
import type { Callback } from '../../base/callback.js';
import { InvalidStateError, PierheadError } from '../../base/errors.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { varintLength } from '../varint.js';
import { SendBuffer } from './send-buffer.js';
import { FIN_BIT, type HalfOwner, LENGTH_BIT, OFFSET_BIT } from './stream-host.js';

/**
 * RFC 9000 section 3.1. A lost frame leads back from `sent` to `due`.
 *
 *     open → end-due ⇄ end-sent → end-acknowledged → done
 *     any of those but done → reset-due ⇄ reset-sent → done
 */
type State = 'open' | 'end-due' | 'end-sent' | 'end-acknowledged' | 'reset-due' | 'reset-sent' | 'done';

/** A callback that waits until all before `offset` is sent. The end counts as one byte more. */
interface Waiter {
  readonly offset: number;
  readonly callback: Callback;
  next: Waiter | undefined;
}

/** The sending side of a stream. */
export class SendHalf implements FrameOwner {
  readonly #stream: HalfOwner;
  readonly #buffer = new SendBuffer();
  #state: State = 'open';
  /** The peer's limit, and the one for which STREAM_DATA_BLOCKED was sent. */
  #limit: number;
  #blockedAt = -1;
  #resetCode: number | undefined;
  #firstWaiter: Waiter | undefined;
  #lastWaiter: Waiter | undefined;

  constructor(stream: HalfOwner, limit: number) {
    this.#stream = stream;
    this.#limit = limit;
  }

  get isDone(): boolean {
    return this.#state === 'done';
  }

  get unsentBytes(): number {
    return this.#buffer.written - this.#buffer.sent;
  }

  /** Whether it has new data that its own flow control allows. */
  get isReady(): boolean {
    return this.unsentBytes > 0 && this.#buffer.sent < this.#limit;
  }

  write(bytes: Uint8Array, sent: Callback | undefined): void {
    if (!this.#accepts(sent)) return;
    this.#buffer.write(bytes, sent !== undefined);
    if (sent) this.#wait(this.#buffer.written, sent);
    this.#announce();
  }

  end(sent: Callback | undefined): void {
    if (!this.#accepts(sent)) return;
    this.#state = 'end-due';
    if (sent) this.#wait(this.#buffer.written + 1, sent);
    this.#announce();
  }

  /** Returns whether there was anything left to give up. */
  reset(errorCode: number): boolean {
    if (this.#state === 'done' || this.#resetCode !== undefined) return false;
    this.#resetCode = errorCode;
    this.#state = 'reset-due';
    this.abandon();
    this.#stream.expedite();
    return true;
  }

  /** Frees the data, and fails the writes that wait. */
  abandon(): void {
    const { host } = this.#stream;
    host.flow.retained -= this.#buffer.sent - this.#buffer.acknowledged;
    this.#buffer.clear();
    if (!this.#firstWaiter) return;
    const error = this.#failure();
    for (let waiter: Waiter | undefined = this.#firstWaiter; waiter; waiter = waiter.next)
      host.complete(waiter.callback, error);
    this.#firstWaiter = this.#lastWaiter = undefined;
  }

  raiseLimit(limit: number): void {
    if (limit <= this.#limit) return;
    this.#limit = limit;
    this.#announce();
  }

  /** Writes the frames that need no credit. Returns false if the packet was too full for some. */
  writeExpedited(builder: PacketBuilder): boolean {
    const { id } = this.#stream;
    if (this.#state === 'reset-due') {
      if (!builder.control(this, FrameType.RESET_STREAM, id, this.#resetCode, this.#buffer.sent)) return false;
      this.#state = 'reset-sent';
    }
    while (this.#buffer.hasLost || this.#isOnlyEndDue()) {
      if (builder.room <= MAX_FRAME_HEADER) return false;
      this.#writeFrame(builder, this.#buffer.nextLength);
    }
    if (this.#isNewlyBlocked()) {
      if (!builder.control(this, FrameType.STREAM_DATA_BLOCKED, id, this.#limit)) return false;
      this.#blockedAt = this.#limit;
    }
    return true;
  }

  /** Writes one frame of new data. The caller has checked `isReady`, the room, and that nothing lost is waiting. */
  writeData(builder: PacketBuilder): void {
    const { flow } = this.#stream.host;
    const length = this.#writeFrame(builder, Math.min(this.unsentBytes, this.#limit - this.#buffer.sent, flow.credit));
    flow.sent += length;
    flow.retained += length;
    if (this.#isNewlyBlocked()) this.#stream.expedite();
  }

  onAcknowledged({ type, value, length }: SentFrame): void {
    if (this.#state === 'done' || type === FrameType.STREAM_DATA_BLOCKED) return;
    if (type !== FrameType.RESET_STREAM) {
      if (this.#resetCode !== undefined) return;
      const buffer = this.#buffer;
      const before = buffer.acknowledged;
      buffer.onAcknowledged(value, length);
      this.#stream.host.flow.retained -= buffer.acknowledged - before;
      if (type & FIN_BIT) this.#state = 'end-acknowledged';
      if (this.#state !== 'end-acknowledged' || buffer.acknowledged < buffer.written) return;
    }
    this.#state = 'done';
    this.#stream.onHalfDone();
  }

  onLost({ type, value, length }: SentFrame): void {
    if (this.#state === 'done') return;
    if (type === FrameType.RESET_STREAM) this.#state = 'reset-due';
    else if (type === FrameType.STREAM_DATA_BLOCKED) this.#blockedAt = -1;
    else {
      this.#buffer.onLost(value, length);
      if (type & FIN_BIT && this.#state === 'end-sent') this.#state = 'end-due';
    }
    this.#stream.expedite();
  }

  #accepts(sent: Callback | undefined): boolean {
    const { host } = this.#stream;
    if (this.#state === 'open' && !host.error) return true;
    if (sent) host.complete(sent, this.#failure());
    return false;
  }

  #failure(): Error {
    const { id, host } = this.#stream;
    if (host.error) return host.error;
    if (this.#resetCode === undefined) return new InvalidStateError(`Stream ${id} has ended`);
    return new PierheadError('ERR_QUIC_STREAM_RESET', `Stream ${id} was reset with error code ${this.#resetCode}`);
  }

  #announce(): void {
    if (this.isReady) this.#stream.schedule();
    else if (this.#isOnlyEndDue() || this.#isNewlyBlocked()) this.#stream.expedite();
  }

  #isOnlyEndDue(): boolean {
    return this.#state === 'end-due' && this.unsentBytes === 0;
  }

  #isNewlyBlocked(): boolean {
    return this.#buffer.sent === this.#limit && this.unsentBytes > 0 && this.#blockedAt !== this.#limit;
  }

  #wait(offset: number, callback: Callback): void {
    const waiter: Waiter = { offset, callback, next: undefined };
    if (this.#lastWaiter) this.#lastWaiter.next = waiter;
    else this.#firstWaiter = waiter;
    this.#lastWaiter = waiter;
    this.#completeUpTo(this.#buffer.sent);
  }

  #completeUpTo(offset: number): void {
    for (let waiter = this.#firstWaiter; waiter && waiter.offset <= offset; waiter = this.#firstWaiter) {
      this.#firstWaiter = waiter.next;
      if (!waiter.next) this.#lastWaiter = undefined;
      this.#stream.host.complete(waiter.callback);
    }
  }

  /** Returns how many of the `available` bytes fit. */
  #writeFrame(builder: PacketBuilder, available: number): number {
    const buffer = this.#buffer;
    const { id } = this.#stream;
    const offset = buffer.nextOffset;
    const room = builder.room - 1 - varintLength(id) - (offset > 0 ? varintLength(offset) : 0);
    // A frame that fills the packet needs no length.
    const hasLength = available < room;
    const length = hasLength ? Math.min(available, room - varintLength(room)) : room;
    const isLast = this.#state === 'end-due' && offset + length === buffer.written;
    const type =
      FrameType.STREAM | (offset > 0 ? OFFSET_BIT : 0) | (hasLength ? LENGTH_BIT : 0) | (isLast ? FIN_BIT : 0);
    builder.frame(type);
    builder.varint(id);
    if (offset > 0) builder.varint(offset);
    if (hasLength) builder.varint(length);
    buffer.take(length, builder);
    builder.track(this, type, offset, length);
    if (isLast) this.#state = 'end-sent';
    this.#completeUpTo(isLast ? Infinity : buffer.sent);
    return length;
  }
}
