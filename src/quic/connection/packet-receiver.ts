import { MIN_DATAGRAM_SIZE, QUIC_VERSION } from '../../../generated/quic-table.js';
import { copyOf } from '../../base/bytes.js';
import type { UdpAddress } from '../api.js';
import { protocolViolation, QuicError } from '../errors.js';
import { Level } from '../handshake.js';
import { MAX_EARLY_PACKETS, MAX_TOKEN_LENGTH } from '../limits.js';
import type { PacketHeader } from '../packet/header.js';
import { keyAt } from '../router.js';
import { FrameReceiver } from './frame-receiver.js';
import type { ConnectionState } from './state.js';

const MAX_EARLY_PACKET_SIZE = 2 * MIN_DATAGRAM_SIZE;

/** Takes a connection's datagrams apart, and decides which packets count. */
export class PacketReceiver {
  readonly #state: ConnectionState;
  readonly #frames: FrameReceiver;
  /** Acts on what TLS has reported. */
  readonly #advance: (now: number) => void;
  /** Packets that came before their keys. */
  #early: { readonly level: Level; readonly bytes: Buffer }[] = [];
  /** The key of the connection id in the last packet on the current path. */
  #lastDestination = 0;

  constructor(state: ConnectionState, advance: (now: number) => void) {
    this.#state = state;
    this.#frames = new FrameReceiver(state);
    this.#advance = advance;
  }

  /** `header` has parsed the first packet. Returns whether any packet was authentic. */
  receive(header: PacketHeader, end: number, from: UdpAddress, now: number): boolean {
    const state = this.#state;
    const { buffer } = header;
    const size = end - header.start;
    const { current } = state.paths;
    // A client sends to one address only, and a server that listens on many may answer from another.
    const isCurrent = state.role === 'client' || current.leadsTo(from);
    if (isCurrent) current.bytesReceived += size;
    else if (!state.recovery.isHandshakeConfirmed) return false;
    state.counts.bytesReceived += size;
    let isAuthentic = false;
    do {
      if (this.#receivePacket(header, size, isCurrent ? undefined : from, now)) isAuthentic = true;
    } while (!state.error && header.parse(buffer, header.end, end));
    while (this.#early.length > 0 && !state.error) {
      const index = this.#early.findIndex(({ level }) => this.#canRead(level));
      const bytes = index < 0 ? undefined : this.#early.splice(index, 1)[0]?.bytes;
      if (!bytes) break;
      if (header.parse(bytes, 0, bytes.length)) this.#receivePacket(header, bytes.length, undefined, now);
    }
    return isAuthentic;
  }

  #receivePacket(
    header: PacketHeader,
    datagramSize: number,
    otherAddress: UdpAddress | undefined,
    now: number,
  ): boolean {
    const state = this.#state;
    if (header.form === 'short')
      return this.#receiveProtected(Level.APPLICATION, header, datagramSize, otherAddress, now);
    const isFirstForClient = state.role === 'client' && state.counts.packetsReceived === 0;
    if (isFirstForClient && header.form === 'retry') this.#onRetry(header);
    if (isFirstForClient && header.form === 'negotiation') this.#onVersionNegotiation(header);
    if (otherAddress || !(isFirstForClient || header.sourceId.equals(state.remoteIds.first.bytes))) return false;
    if (header.form === 'handshake')
      return this.#receiveProtected(Level.HANDSHAKE, header, datagramSize, undefined, now);
    if (header.form !== 'initial') return false;
    const isAllowed =
      state.role === 'client' ? header.tokenEnd === header.tokenStart : datagramSize >= MIN_DATAGRAM_SIZE;
    return isAllowed && this.#receiveProtected(Level.INITIAL, header, datagramSize, undefined, now);
  }

  #canRead(level: Level): boolean {
    return level === Level.APPLICATION ? this.#state.phase === 'open' : this.#state.keys.receive[level] !== undefined;
  }

  #receiveProtected(
    level: Level,
    header: PacketHeader,
    size: number,
    otherAddress: UdpAddress | undefined,
    now: number,
  ): boolean {
    const state = this.#state;
    const { paths } = state;
    const keys = state.keys.receive[level];
    if (!keys || !this.#canRead(level)) {
      this.#keepForLater(level, header);
      return false;
    }
    const received = state.received[level];
    if (!header.unprotect(keys.header, received.largest) || !state.keys.open(level, header, now)) return false;
    const { packetNumber } = header;
    if (received.isDuplicate(packetNumber)) return true;
    if (header.hasReservedBits) throw protocolViolation('A packet has reserved bits set');
    if (state.counts.packetsReceived++ === 0) state.remoteIds.first.bytes = copyOf(header.sourceId);
    state.idle.onReceived(now);
    if (level === Level.HANDSHAKE && state.role === 'server') {
      // Only one who got our Initial packet has these keys.
      paths.current.isValidated = true;
      state.discard(Level.INITIAL);
    }
    const destination = keyAt(header.buffer, header.destinationStart);
    const path = otherAddress ? paths.pathFrom(otherAddress, destination !== this.#lastDestination) : paths.current;
    if (otherAddress) path.bytesReceived += size;
    const frames = this.#frames;
    const isNewest = packetNumber > received.largest;
    frames.receive(level, header, path, now);
    received.add(packetNumber, frames.isAckEliciting, level === Level.APPLICATION, now);
    if (path !== paths.current && isNewest && !frames.isProbing) paths.moveTo(path, now);
    if (path === paths.current) this.#lastDestination = destination;
    this.#advance(now);
    return true;
  }

  #keepForLater(level: Level, { buffer, start, end }: PacketHeader): void {
    const hasRoom = this.#early.length < MAX_EARLY_PACKETS && end - start <= MAX_EARLY_PACKET_SIZE;
    if (hasRoom && level !== Level.INITIAL && this.#state.phase === 'handshake') {
      this.#early.push({ level, bytes: copyOf(buffer.subarray(start, end)) });
    }
  }

  /** RFC 9000 section 17.2.5.2. */
  #onRetry({ buffer, start, end, tokenEnd, token, sourceId }: PacketHeader): void {
    const state = this.#state;
    const { originalId, protection } = state.setup;
    if (state.retryId || token.length > MAX_TOKEN_LENGTH || sourceId.equals(originalId)) return;
    if (!buffer.subarray(tokenEnd, end).equals(protection.retryTag(originalId, buffer.subarray(start, tokenEnd))))
      return;
    state.retryId = state.remoteIds.first.bytes = copyOf(sourceId);
    state.token = copyOf(token);
    state.installInitialKeys();
    state.recovery.discard(Level.INITIAL);
  }

  /** RFC 9000 section 6.2. A list that has our version is no answer to our packet. */
  #onVersionNegotiation({ buffer, sourceEnd, end, sourceId }: PacketHeader): void {
    const state = this.#state;
    if (state.retryId || !sourceId.equals(state.setup.originalId) || end === sourceEnd || (end - sourceEnd) % 4 !== 0)
      return;
    for (let at = sourceEnd; at < end; at += 4) if (buffer.readUInt32BE(at) === QUIC_VERSION) return;
    state.end(
      new QuicError('version', 0, `The server does not speak QUIC version ${QUIC_VERSION}`, { isRemote: true }),
    );
  }
}
