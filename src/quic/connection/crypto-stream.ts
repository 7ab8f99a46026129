import { FrameType, TransportErrorCode } from '../../../generated/quic-table.js';
import { transportError } from '../errors.js';
import { MAX_CRYPTO_BUFFER, MAX_CRYPTO_GAPS } from '../limits.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { type OrderedSink, Reassembler } from '../streams/reassembler.js';
import { SendBuffer } from '../streams/send-buffer.js';
import { varintLength } from '../varint.js';

/** The CRYPTO frames of one level, in both directions. */
export class CryptoStream implements FrameOwner {
  readonly outgoing = new SendBuffer();
  readonly #incoming = new Reassembler();

  get hasFrames(): boolean {
    return this.outgoing.nextLength > 0;
  }

  receive(offset: number, bytes: Buffer, start: number, end: number, sink: OrderedSink): void {
    const incoming = this.#incoming;
    const isInReach = offset + end - start - incoming.offset <= MAX_CRYPTO_BUFFER;
    if (isInReach) incoming.push(offset, bytes, start, end, sink);
    if (isInReach && incoming.gaps <= MAX_CRYPTO_GAPS) return;
    throw transportError(TransportErrorCode.CRYPTO_BUFFER_EXCEEDED, 'Too much of the handshake came out of order');
  }

  write(builder: PacketBuilder): void {
    while (this.hasFrames && builder.room > MAX_FRAME_HEADER) {
      const offset = this.outgoing.nextOffset;
      builder.frame(FrameType.CRYPTO);
      builder.varint(offset);
      const length = Math.min(this.outgoing.nextLength, builder.room - varintLength(builder.room));
      builder.varint(length);
      this.outgoing.take(length, builder);
      builder.track(this, FrameType.CRYPTO, offset, length);
    }
  }

  onAcknowledged({ value, length }: SentFrame): void {
    this.outgoing.onAcknowledged(value, length);
  }

  onLost({ value, length }: SentFrame): void {
    this.outgoing.onLost(value, length);
  }

  discard(): void {
    this.outgoing.clear();
    this.#incoming.discard();
  }
}
