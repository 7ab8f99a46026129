import { FrameType, TransportErrorCode } from '../../../generated/quic-table.js';
import { transportError } from '../errors.js';
import type { QuicOptions } from '../options.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { type OrderedSink, Reassembler } from './reassembler.js';
import { ReceiveWindow } from './receive-window.js';
import type { HalfOwner } from './stream-host.js';

/**
 * RFC 9000 section 3.2. After STOP_SENDING, data is dropped until the peer tells the final size.
 *
 *     open → done
 *     open → stop-due ⇄ stop-sent → done
 */
type State = 'open' | 'stop-due' | 'stop-sent' | 'done';

const UNKNOWN = -1;

/** The receiving side of a stream. */
export class ReceiveHalf implements FrameOwner, OrderedSink {
  readonly #stream: HalfOwner;
  readonly #window: ReceiveWindow;
  readonly #reassembler = new Reassembler();
  #state: State = 'open';
  #finalSize = UNKNOWN;
  #stopCode = 0;
  #isUpdateLost = false;
  /** How many gaps the connection has counted for this stream. */
  #gaps = 0;

  constructor(stream: HalfOwner, options: QuicOptions) {
    this.#stream = stream;
    this.#window = new ReceiveWindow(options.initialStreamWindow, options.maxStreamWindow);
  }

  get isDone(): boolean {
    return this.#state === 'done';
  }

  onData(offset: number, bytes: Buffer, start: number, end: number, isLast: boolean): void {
    this.#account(offset + end - start, isLast);
    if (this.#state === 'open') this.#reassembler.push(offset, bytes, start, end, this);
    if (this.#state === 'open' && this.#reassembler.offset === this.#finalSize) this.deliver(bytes, end, end);
    this.#settle();
  }

  onReset(errorCode: number, finalSize: number): void {
    this.#account(finalSize, true);
    if (this.#state === 'open') {
      this.#dropUndelivered('stop-sent');
      this.#stream.listener.onReset(errorCode);
    }
    this.#settle();
  }

  deliver(bytes: Buffer, start: number, end: number): void {
    if (this.#stream.host.error) return;
    const isLast = this.#reassembler.offset === this.#finalSize;
    if (isLast) this.#finish();
    this.#stream.listener.onData(bytes, start, end, isLast);
  }

  release(count: number): void {
    const { host } = this.#stream;
    const released = Math.min(count, this.#reassembler.offset - this.#window.released);
    this.#window.released += released;
    host.flow.release(released);
    if (this.#isUpdateDue()) this.#stream.expedite();
    else if (host.flow.isUpdateDue) host.wake();
  }

  stop(errorCode: number): void {
    if (this.#state !== 'open') return;
    this.#stopCode = errorCode;
    this.#dropUndelivered('stop-due');
    this.#settle();
    this.#stream.expedite();
  }

  /** Returns false if the packet was too full. */
  writeExpedited(builder: PacketBuilder, rtt: number, now: number): boolean {
    const { id } = this.#stream;
    if (this.#state === 'stop-due') {
      if (!builder.control(this, FrameType.STOP_SENDING, id, this.#stopCode)) return false;
      this.#state = 'stop-sent';
    } else if (this.#isUpdateDue()) {
      if (builder.room < MAX_FRAME_HEADER) return false;
      builder.control(this, FrameType.MAX_STREAM_DATA, id, this.#window.update(rtt, now));
      this.#isUpdateLost = false;
    }
    return true;
  }

  onAcknowledged(): void {}

  onLost({ type }: SentFrame): void {
    if (type === FrameType.MAX_STREAM_DATA) this.#isUpdateLost = true;
    else if (this.#state === 'stop-sent') this.#state = 'stop-due';
    this.#stream.expedite();
  }

  #isUpdateDue(): boolean {
    return this.#state === 'open' && this.#finalSize === UNKNOWN && (this.#isUpdateLost || this.#window.isUpdateDue);
  }

  /** Checks that the stream may reach `size`, and counts what is new (RFC 9000 section 4.5). */
  #account(size: number, isFinal: boolean): void {
    const { id, host } = this.#stream;
    const added = size - this.#window.received;
    if ((isFinal && added < 0) || (this.#finalSize !== UNKNOWN && added > 0)) {
      throw transportError(TransportErrorCode.FINAL_SIZE_ERROR, `The final size of stream ${id} changed`);
    }
    if (isFinal) this.#finalSize = size;
    if (added <= 0) return;
    this.#window.receive(added);
    host.flow.receive(added);
    if (this.#state !== 'open') host.flow.release(added);
  }

  #dropUndelivered(state: State): void {
    this.#state = state;
    this.#reassembler.discard();
    this.#stream.host.flow.release(this.#window.received - this.#reassembler.offset);
  }

  #settle(): void {
    const newGaps = this.#reassembler.gaps - this.#gaps;
    this.#gaps += newGaps;
    this.#stream.host.flow.afterDelivery(newGaps);
    if (this.#isUpdateDue()) this.#stream.expedite();
    else if (this.#finalSize !== UNKNOWN && this.#state !== 'open' && this.#state !== 'done') this.#finish();
  }

  #finish(): void {
    this.#state = 'done';
    this.#stream.onHalfDone();
  }
}
