import { FrameType, RESET_TOKEN_LENGTH } from '../../../generated/quic-table.js';
import { protocolViolation } from '../errors.js';
import { MAX_CONNECTION_IDS } from '../limits.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { LOCAL_ID_LENGTH } from '../packet/header.js';

/** The endpoint's routes to one connection. */
export interface Routes {
  issue(): Buffer;
  retire(id: Buffer): void;
  resetTokenOf(id: Buffer): Buffer;
  /** Returns what undoes it. */
  addResetToken(token: Buffer): () => void;
}

const MAX_FRAME_LENGTH = MAX_FRAME_HEADER + LOCAL_ID_LENGTH + RESET_TOKEN_LENGTH;

/** The connection ids by which the peer may reach us (RFC 9000 section 5.1). */
export class LocalIds implements FrameOwner {
  /** The one in our long headers. */
  readonly first: Buffer;
  readonly #routes: Routes;
  readonly #active = new Map<number, Buffer>();
  #lost: number[] = [];
  #nextSequence = 1;
  #wanted = 1;

  constructor(routes: Routes) {
    this.#routes = routes;
    this.first = routes.issue();
    this.#active.set(0, this.first);
  }

  get hasFrames(): boolean {
    return this.#active.size < this.#wanted || this.#lost.length > 0;
  }

  setPeerLimit(limit: number): void {
    this.#wanted = Math.min(limit, MAX_CONNECTION_IDS);
  }

  /** The replacement is made only when it can be sent, so that a peer gains nothing by retiring fast. */
  onRetired(sequence: number, packetDestination: Buffer): void {
    if (sequence >= this.#nextSequence)
      throw protocolViolation('The peer retired a connection id that was never issued');
    const id = this.#active.get(sequence);
    if (!id) return;
    if (id.equals(packetDestination))
      throw protocolViolation('The peer retired a connection id in a packet sent to it');
    this.#active.delete(sequence);
    this.#routes.retire(id);
  }

  write(builder: PacketBuilder): void {
    while (this.hasFrames && builder.room >= MAX_FRAME_LENGTH) {
      const sequence = this.#lost.pop() ?? this.#issue();
      const id = this.#active.get(sequence);
      if (!id) continue;
      builder.control(this, FrameType.NEW_CONNECTION_ID, sequence, 0, id.length);
      builder.bytes(id);
      builder.bytes(this.#routes.resetTokenOf(id));
    }
  }

  onAcknowledged(): void {}

  onLost({ value }: SentFrame): void {
    if (this.#active.has(value) && !this.#lost.includes(value)) this.#lost.push(value);
  }

  close(): void {
    for (const id of this.#active.values()) this.#routes.retire(id);
    this.#active.clear();
  }

  #issue(): number {
    this.#active.set(this.#nextSequence, this.#routes.issue());
    return this.#nextSequence++;
  }
}
