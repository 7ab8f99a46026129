import { FrameType } from '../../../generated/quic-table.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder } from '../packet/builder.js';

/** What a server tells its client once, when the handshake is complete: HANDSHAKE_DONE, and a token for next time. */
export class Announcements implements FrameOwner {
  hasFrames = false;
  #token: Buffer | undefined;

  announce(token: Buffer): void {
    this.#token = token;
    this.hasFrames = true;
  }

  write(builder: PacketBuilder): void {
    const token = this.#token;
    if (!this.hasFrames || !token || builder.room < 2 * MAX_FRAME_HEADER + token.length) return;
    builder.control(this, FrameType.HANDSHAKE_DONE);
    builder.frame(FrameType.NEW_TOKEN);
    builder.varint(token.length);
    builder.bytes(token);
    this.hasFrames = false;
  }

  onAcknowledged(): void {
    this.#token = undefined;
    this.hasFrames = false;
  }

  onLost(): void {
    this.hasFrames = this.#token !== undefined;
  }
}
