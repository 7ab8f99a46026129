import { FrameType, TransportErrorCode } from '../../../generated/quic-table.js';
import { protocolViolation, transportError } from '../errors.js';
import { MAX_CONNECTION_IDS, MAX_RETIRING_IDS } from '../limits.js';
import type { FrameOwner, PacketBuilder, SentFrame } from '../packet/builder.js';
import { RangeSet } from '../range-set.js';
import type { Routes } from './local-ids.js';

export interface RemoteId {
  readonly sequence: number;
  /** Those of the first id change during the handshake. */
  bytes: Buffer;
  readonly resetToken?: Buffer;
  state: 'spare' | 'used' | 'retired';
  forgetResetToken?: () => void;
}

const tooMany = (message: string): Error => transportError(TransportErrorCode.CONNECTION_ID_LIMIT_ERROR, message);

/** The connection ids by which we may reach the peer (RFC 9000 section 5.1). */
export class RemoteIds implements FrameOwner {
  readonly first: RemoteId;
  readonly #routes: Routes;
  #active: RemoteId[];
  /** So that a frame which comes twice does not bring back a retired id. */
  readonly #seen = new RangeSet();
  #retirePriorTo = 0;
  /** Retirements that the peer has not acknowledged, and those of them that are to be sent. */
  readonly #retiring = new Set<number>();
  readonly #unsent = new Set<number>();

  constructor(bytes: Buffer, routes: Routes) {
    this.#routes = routes;
    this.first = { sequence: 0, bytes, state: 'used' };
    this.#active = [this.first];
    this.#seen.add(0, 1);
  }

  get hasFrames(): boolean {
    return this.#unsent.size > 0;
  }

  /** Only the token of an id that has been used may reset the connection (RFC 9000 section 10.3.1). */
  watch(id: RemoteId, resetToken: Buffer | undefined): void {
    if (resetToken) id.forgetResetToken = this.#routes.addResetToken(resetToken);
  }

  add(sequence: number, retirePriorTo: number, bytes: Buffer, resetToken: Buffer): void {
    if (this.first.bytes.length === 0) throw protocolViolation('A peer without a connection id issued one');
    if (this.#active.some((id) => (id.sequence === sequence) !== id.bytes.equals(bytes))) {
      throw protocolViolation('The peer gave a connection id two numbers, or a number two ids');
    }
    if (sequence >= Number.MAX_SAFE_INTEGER) throw tooMany('The peer skipped too many connection ids');
    if (!this.#seen.has(sequence)) this.#active.push({ sequence, bytes, resetToken, state: 'spare' });
    this.#seen.add(sequence, sequence + 1);
    this.#retirePriorTo = Math.max(this.#retirePriorTo, retirePriorTo);
    for (const id of this.#active) if (id.sequence < this.#retirePriorTo) this.retire(id);
    if (this.#active.length === 0) throw protocolViolation('The peer retired all of its connection ids');
    if (this.#active.length > MAX_CONNECTION_IDS)
      throw tooMany(`The peer issued over ${MAX_CONNECTION_IDS} connection ids`);
    if (Math.max(this.#retiring.size, this.#seen.size) > MAX_RETIRING_IDS) {
      throw tooMany(`Over ${MAX_RETIRING_IDS} connection ids wait to be retired`);
    }
  }

  /** An id that has not been used. Without one: `fallback`, or any other if that is retired. */
  take(fallback: RemoteId): RemoteId {
    const id = this.#active.find(({ state }) => state === 'spare');
    if (!id) return fallback.state === 'retired' ? (this.#active[0] ?? fallback) : fallback;
    id.state = 'used';
    this.watch(id, id.resetToken);
    return id;
  }

  retire(id: RemoteId): void {
    if (id.state === 'retired') return;
    id.state = 'retired';
    id.forgetResetToken?.();
    this.#active = this.#active.filter((each) => each !== id);
    this.#retiring.add(id.sequence);
    this.#unsent.add(id.sequence);
  }

  write(builder: PacketBuilder): void {
    for (const sequence of this.#unsent) {
      if (builder.control(this, FrameType.RETIRE_CONNECTION_ID, sequence)) this.#unsent.delete(sequence);
    }
  }

  onAcknowledged({ value }: SentFrame): void {
    this.#retiring.delete(value);
    this.#unsent.delete(value);
  }

  onLost({ value }: SentFrame): void {
    if (this.#retiring.has(value)) this.#unsent.add(value);
  }

  close(): void {
    for (const id of this.#active) id.forgetResetToken?.();
  }
}
