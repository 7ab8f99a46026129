import { TransportErrorCode } from '../../../generated/quic-table.js';
import { transportError } from '../errors.js';
import { Level } from '../handshake.js';
import { closeKeys, type Keys, type PacketKey, TAG_LENGTH } from '../keys.js';
import { KEY_PHASE_BIT, type PacketHeader } from '../packet/header.js';
import type { Recovery } from '../recovery/recovery.js';

/** Old keys are kept, and the next update waits, for this many probe timeouts (RFC 9001 section 6.5). */
const OVERLAP = 3;

/** The keys of each level, and key updates (RFC 9001 section 6). */
export class KeyRing {
  /** By level. */
  readonly send: (Keys | undefined)[] = [undefined, undefined, undefined];
  readonly receive: (Keys | undefined)[] = [undefined, undefined, undefined];
  /** 0 or `KEY_PHASE_BIT`. */
  phase = 0;
  isUpdateWanted = false;
  readonly #recovery: Recovery;
  #previous: PacketKey | undefined;
  /** Made ahead, so that the time taken does not show whether a forged packet had the other phase. */
  #next: PacketKey | undefined;
  /** The first packet numbers of this phase. */
  #firstSent = 0;
  #firstReceived = 0;
  #overlapEnd = 0;
  #failures = 0;

  constructor(recovery: Recovery) {
    this.#recovery = recovery;
  }

  install(level: Level, direction: 'send' | 'receive', keys: Keys): void {
    closeKeys(this[direction][level]);
    this[direction][level] = keys;
    if (level === Level.APPLICATION && direction === 'receive') this.#next ??= keys.packet.next();
  }

  discard(level: Level): void {
    closeKeys(this.send[level]);
    closeKeys(this.receive[level]);
    this.send[level] = this.receive[level] = undefined;
    if (level !== Level.APPLICATION) return;
    this.#previous?.close();
    this.#next?.close();
    this.#previous = this.#next = undefined;
  }

  /** Decrypts a packet whose header is unprotected. Returns whether it is authentic. */
  open(level: Level, header: PacketHeader, now: number): boolean {
    const { buffer, start, payloadStart, packetNumber } = header;
    const current = (this.receive[level] as Keys).packet;
    let key = current;
    if (level === Level.APPLICATION && ((buffer[start] as number) & KEY_PHASE_BIT) !== this.phase) {
      const isOld = packetNumber < this.#firstReceived && now < this.#overlapEnd;
      key = (isOld ? this.#previous : this.#next) ?? current;
    }
    if (!key.open(buffer, start, payloadStart, header.end - TAG_LENGTH, packetNumber)) {
      if (++this.#failures <= key.integrityLimit) return false;
      throw transportError(TransportErrorCode.AEAD_LIMIT_REACHED, 'Too many packets were forged');
    }
    if (level !== Level.APPLICATION || key === this.#previous) return true;
    if (key !== current) {
      if (packetNumber < this.#firstReceived || (this.#previous && this.#sentInPhase() === 0)) {
        throw transportError(TransportErrorCode.KEY_UPDATE_ERROR, 'The peer updated its keys too early');
      }
      this.#rotate();
    }
    if (this.#firstReceived === Infinity) this.#overlapEnd = now + OVERLAP * this.#recovery.probeTimeout;
    if (packetNumber < this.#firstReceived) this.#firstReceived = packetNumber;
    return true;
  }

  /** Before sealing 1-RTT packets: updates the keys if that is wanted or they are half worn, and the peer is ready. */
  updateIfDue(now: number): void {
    const limit = this.send[Level.APPLICATION]?.packet.confidentialityLimit ?? Infinity;
    const sent = this.#sentInPhase();
    if (!this.isUpdateWanted && sent < limit / 2) return;
    const { isHandshakeConfirmed, spaces } = this.#recovery;
    if (
      isHandshakeConfirmed &&
      spaces[Level.APPLICATION].largestAcknowledged >= this.#firstSent &&
      now >= this.#overlapEnd
    ) {
      this.isUpdateWanted = false;
      this.#rotate();
    } else if (sent >= limit * 0.99) {
      throw transportError(TransportErrorCode.AEAD_LIMIT_REACHED, 'The key is worn out, and cannot be updated yet');
    }
  }

  #sentInPhase(): number {
    return this.#recovery.spaces[Level.APPLICATION].nextNumber - this.#firstSent;
  }

  #rotate(): void {
    const send = this.send[Level.APPLICATION] as Keys;
    const receive = this.receive[Level.APPLICATION] as Keys;
    const next = this.#next as PacketKey;
    this.send[Level.APPLICATION] = { packet: send.packet.next(), header: send.header };
    send.packet.close();
    this.#previous?.close();
    this.#previous = receive.packet;
    this.receive[Level.APPLICATION] = { packet: next, header: receive.header };
    this.#next = next.next();
    this.phase ^= KEY_PHASE_BIT;
    this.#firstSent = this.#recovery.spaces[Level.APPLICATION].nextNumber;
    this.#firstReceived = this.#overlapEnd = Infinity;
  }
}
