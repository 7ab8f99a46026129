import { FrameType, TransportErrorCode } from '../../../generated/quic-table.js';
import type { StreamKind } from '../api.js';
import { transportError } from '../errors.js';
import type { FrameOwner, PacketBuilder, SentFrame } from '../packet/builder.js';

/** How many streams of one kind each side has opened, and may open (RFC 9000 section 4.6). */
export class StreamCounts implements FrameOwner {
  localOpened = 0;
  localLimit = 0;
  remoteOpened = 0;
  remoteClosed = 0;
  /** What the peer has been told. */
  #remoteLimit: number;
  readonly #maxConcurrent: number;
  readonly #limitFrame: FrameType;
  readonly #blockedFrame: FrameType;
  #isUpdateLost = false;
  /** The limit that last refused us a stream, and the one for which STREAMS_BLOCKED was sent. */
  #refusedAt = -1;
  #blockedAt = -1;

  constructor(kind: StreamKind, maxConcurrent: number) {
    const isBidirectional = kind === 'bidirectional';
    this.#remoteLimit = this.#maxConcurrent = maxConcurrent;
    this.#limitFrame = isBidirectional ? FrameType.MAX_STREAMS_BIDI : FrameType.MAX_STREAMS_UNI;
    this.#blockedFrame = isBidirectional ? FrameType.STREAMS_BLOCKED_BIDI : FrameType.STREAMS_BLOCKED_UNI;
  }

  get hasFrames(): boolean {
    return this.#isUpdateDue() || this.#isNewlyBlocked();
  }

  /** The index of our next stream, if the peer allows one. */
  takeLocal(): number | undefined {
    if (this.localOpened < this.localLimit) return this.localOpened++;
    this.#refusedAt = this.localLimit;
    return undefined;
  }

  checkRemote(index: number): void {
    if (index < this.#remoteLimit) return;
    throw transportError(TransportErrorCode.STREAM_LIMIT_ERROR, 'The peer opened more streams than it may');
  }

  write(builder: PacketBuilder): void {
    const limit = this.remoteClosed + this.#maxConcurrent;
    if (this.#isUpdateDue() && builder.control(this, this.#limitFrame, limit)) {
      this.#remoteLimit = limit;
      this.#isUpdateLost = false;
    }
    if (this.#isNewlyBlocked() && builder.control(this, this.#blockedFrame, this.localLimit)) {
      this.#blockedAt = this.localLimit;
    }
  }

  onAcknowledged(): void {}

  onLost({ type, value }: SentFrame): void {
    if (type === this.#limitFrame) this.#isUpdateLost ||= value === this.#remoteLimit;
    else if (value === this.#blockedAt) this.#blockedAt = -1;
  }

  /** Closed streams are given back once the peer has less than half of its allowance left. */
  #isUpdateDue(): boolean {
    const canRaise = this.remoteClosed + this.#maxConcurrent > this.#remoteLimit;
    return this.#isUpdateLost || (canRaise && 2 * (this.#remoteLimit - this.remoteOpened) <= this.#maxConcurrent);
  }

  #isNewlyBlocked(): boolean {
    return this.#refusedAt === this.localLimit && this.#blockedAt !== this.localLimit;
  }
}
