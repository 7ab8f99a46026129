import { FrameType } from '../../../generated/quic-table.js';
import { protocolViolation } from '../errors.js';
import { MAX_STREAM_GAPS, MAX_UNACKNOWLEDGED_BYTES } from '../limits.js';
import type { QuicOptions } from '../options.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { ReceiveWindow } from './receive-window.js';

/** What all streams of a connection share: flow control, and the limits on what is buffered. */
export class ConnectionFlow implements FrameOwner {
  /** The peer's limit. */
  sendLimit = 0;
  sent = 0;
  /** Bytes that are kept for retransmission. */
  retained = 0;
  readonly #window: ReceiveWindow;
  #gaps = 0;
  #isUpdateLost = false;
  /** The limit for which DATA_BLOCKED was sent. */
  #blockedAt = -1;

  constructor(options: QuicOptions) {
    this.#window = new ReceiveWindow(options.initialConnectionWindow, options.maxConnectionWindow);
  }

  /** How many new bytes may be sent. */
  get credit(): number {
    return Math.min(this.sendLimit - this.sent, MAX_UNACKNOWLEDGED_BYTES - this.retained);
  }

  get isUpdateDue(): boolean {
    return this.#isUpdateLost || this.#window.isUpdateDue;
  }

  /** Whether the peer should hear that its limit holds back data, if there is any. */
  get isNewlyBlocked(): boolean {
    return this.sent === this.sendLimit && this.#blockedAt !== this.sendLimit;
  }

  receive(count: number): void {
    this.#window.receive(count);
  }

  release(count: number): void {
    this.#window.released += count;
  }

  /** After the application has had its chance to release what came. */
  afterDelivery(newGaps: number): void {
    this.#window.growIfHeld();
    this.#gaps += newGaps;
    if (this.#gaps > MAX_STREAM_GAPS) throw protocolViolation(`The streams have over ${MAX_STREAM_GAPS} gaps`);
  }

  write(builder: PacketBuilder, hasData: boolean, rtt: number, now: number): void {
    if (this.isUpdateDue && builder.room >= MAX_FRAME_HEADER) {
      builder.control(this, FrameType.MAX_DATA, this.#window.update(rtt, now));
      this.#isUpdateLost = false;
    }
    if (hasData && this.isNewlyBlocked && builder.control(this, FrameType.DATA_BLOCKED, this.sendLimit)) {
      this.#blockedAt = this.sendLimit;
    }
  }

  onAcknowledged(): void {}

  onLost({ type, value }: SentFrame): void {
    if (type === FrameType.MAX_DATA) this.#isUpdateLost ||= value === this.#window.limit;
    else if (value === this.#blockedAt) this.#blockedAt = -1;
  }
}
