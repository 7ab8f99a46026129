import { FrameType, MIN_DATAGRAM_SIZE, PacketType, TransportErrorCode } from '../../../generated/quic-table.js';
import type { Transmit } from '../endpoint-api.js';
import type { QuicError } from '../errors.js';
import { Level } from '../handshake.js';
import type { Keys } from '../keys.js';
import { MAX_FRAME_HEADER, PacketBuilder } from '../packet/builder.js';
import type { Path, PathProbe } from './paths.js';
import type { ConnectionState } from './state.js';

const LEVELS = [Level.INITIAL, Level.HANDSHAKE, Level.APPLICATION] as const;
/** A further packet is put into a datagram only if this much is left. */
const MIN_COALESCING_ROOM = 160;

/** One for the process, as no listener runs while a packet is built. */
const builder = new PacketBuilder();

/** Fills a connection's datagrams, within what congestion control and the amplification limit allow. */
export class PacketSender {
  /** When the pacer lets waiting data go. */
  pacingTime = Infinity;
  readonly #state: ConnectionState;

  constructor(state: ConnectionState) {
    this.#state = state;
  }

  /** Whether the amplification limit leaves room for a datagram. */
  get maySend(): boolean {
    return this.#state.paths.current.allowance >= MIN_DATAGRAM_SIZE;
  }

  /** Returns whether there was anything to send. */
  fill(transmit: Transmit, now: number): boolean {
    const state = this.#state;
    const { buffer, start } = transmit;
    const { recovery, paths } = state;
    this.pacingTime = Infinity;
    state.keys.updateIfDue(now);
    const probe = paths.takeProbe();
    if (probe) return this.#finish(transmit, probe.path, this.#writePathProbe(probe, buffer, start, now));
    const path = paths.current;
    if (recovery.isHandshakeConfirmed && path.isValidated && state.phase === 'open') {
      const end = this.#writeMtuProbe(buffer, start, now);
      if (end > start) return this.#finish(transmit, path, end);
    }
    // A probe is small, so that it also gets through a path that has shrunk.
    const size =
      recovery.spaces[Level.APPLICATION].probes > 0 || !path.isValidated ? MIN_DATAGRAM_SIZE : recovery.mtu.size;
    const last = start + size * Math.min(transmit.maxSegments, Math.floor(path.allowance / size));
    let end = start;
    while (end + size <= Math.min(last, buffer.length)) {
      const limit = end + size;
      end = this.#writeDatagram(buffer, end, limit, now);
      if (end < limit) break;
    }
    return end > start && this.#finish(transmit, path, end, Math.min(size, end - start));
  }

  /** The datagram that tells the peer of `error`, at each level that it may be reading (RFC 9000 section 10.2.3). */
  closeDatagram(error: QuicError, reason: string, now: number): Buffer {
    const state = this.#state;
    const buffer = Buffer.alloc(MIN_DATAGRAM_SIZE);
    const levels = LEVELS.filter(
      (level) => state.keys.send[level] && (level !== Level.APPLICATION || state.tls.result),
    );
    let end = 0;
    for (const level of levels) {
      this.#begin(level, state.paths.current, buffer, end, buffer.length);
      const isLast = level === levels.at(-1);
      // So that the peer sees its streams end well.
      if (level === Level.APPLICATION && state.received[level].ackTime < Infinity) {
        state.received[level].write(builder, now, MIN_COALESCING_ROOM);
      }
      if (error.kind === 'transport') builder.close(FrameType.CONNECTION_CLOSE, error.errorCode, isLast ? reason : '');
      else if (level === Level.APPLICATION) builder.close(FrameType.APPLICATION_CLOSE, error.errorCode, reason);
      else builder.close(FrameType.CONNECTION_CLOSE, TransportErrorCode.APPLICATION_ERROR, '');
      if (isLast && levels[0] === Level.INITIAL && state.role === 'client') builder.padTo(buffer.length);
      end = this.#seal(level, now);
    }
    return buffer.subarray(0, end);
  }

  /** Sends a datagram that is ready, if the amplification limit allows it. */
  repeat(datagram: Buffer, transmit: Transmit): boolean {
    const path = this.#state.paths.current;
    if (datagram.length === 0 || datagram.length > path.allowance) return false;
    return this.#finish(transmit, path, transmit.start + datagram.copy(transmit.buffer, transmit.start));
  }

  #finish(transmit: Transmit, path: Path, end: number, segmentSize = end - transmit.start): true {
    transmit.end = end;
    transmit.segmentSize = segmentSize;
    transmit.destination = path.address;
    path.bytesSent += end - transmit.start;
    this.#state.counts.bytesSent += end - transmit.start;
    return true;
  }

  /** Returns where it ends, which is `start` if there was nothing to send. */
  #writeDatagram(buffer: Buffer, start: number, limit: number, now: number): number {
    const state = this.#state;
    const { recovery } = state;
    const sendTime = recovery.nextSendTime(now);
    /** The level of the packet in the builder. It is sealed when we know whether it has to be padded. */
    let unsealed: Level | undefined;
    let mustPad = false;
    let hasMore = false;
    for (
      let level = recovery.isHandshakeConfirmed ? Level.APPLICATION : Level.INITIAL;
      level <= Level.APPLICATION;
      level++
    ) {
      if (!state.keys.send[level] || (level === Level.APPLICATION && state.phase === 'handshake')) continue;
      const isProbe = recovery.spaces[level].probes > 0;
      hasMore = this.#hasFrames(level);
      // The window may be full of packets that the peer cannot read until this level's data has come.
      const isExempt = level !== Level.APPLICATION && recovery.spaces[level].count === 0;
      const elicits = isProbe || (hasMore && (sendTime <= now || isExempt));
      if (hasMore && !elicits) this.pacingTime = sendTime;
      if (!elicits && state.received[level].ackTime > now) continue;
      if (unsealed !== undefined && builder.room < MIN_COALESCING_ROOM) break;
      this.#begin(
        level,
        state.paths.current,
        buffer,
        unsealed === undefined ? start : this.#seal(unsealed, now),
        limit,
      );
      unsealed = level;
      if (state.received[level].ackTime < Infinity) state.received[level].write(builder, now);
      if (elicits) this.#writeFrames(level, isProbe, now);
      // RFC 9000 section 14.1.
      if (level === Level.INITIAL) mustPad = state.role === 'client' || builder.isAckEliciting;
      hasMore = this.#hasFrames(level);
      // A full datagram lets the next one join the batch.
      if (hasMore && elicits && level === Level.APPLICATION && builder.room <= MAX_FRAME_HEADER) mustPad = true;
    }
    if (unsealed === undefined || builder.isAckEliciting) recovery.isApplicationLimited = !hasMore && sendTime <= now;
    if (unsealed === undefined) return start;
    if (mustPad) builder.padTo(limit);
    return this.#seal(unsealed, now);
  }

  #hasFrames(level: Level): boolean {
    const state = this.#state;
    if (level !== Level.APPLICATION) return state.tls.streams[level].hasFrames;
    return state.streams.hasFrames || state.isPingDue || this.#hasRareFrames();
  }

  #hasRareFrames(): boolean {
    const { announcements, localIds, remoteIds, tls } = this.#state;
    return (
      announcements.hasFrames || localIds.hasFrames || remoteIds.hasFrames || tls.streams[Level.APPLICATION].hasFrames
    );
  }

  #writeFrames(level: Level, isProbe: boolean, now: number): void {
    const state = this.#state;
    if (level === Level.APPLICATION) {
      if (this.#hasRareFrames()) {
        state.announcements.write(builder);
        state.remoteIds.write(builder);
        state.localIds.write(builder);
        state.tls.streams[level].write(builder);
      }
      state.streams.write(builder, state.recovery.rtt.smoothed, now);
    } else state.tls.streams[level].write(builder);
    if (!builder.isAckEliciting && (isProbe || state.isPingDue || builder.isEmpty)) builder.frame(FrameType.PING);
    if (level === Level.APPLICATION) state.isPingDue = false;
  }

  #writePathProbe({ path, type, data, isFullSize }: PathProbe, buffer: Buffer, start: number, now: number): number {
    this.#begin(Level.APPLICATION, path, buffer, start, start + MIN_DATAGRAM_SIZE);
    builder.varint(type);
    builder.bytes(data);
    if (isFullSize) builder.padTo(start + MIN_DATAGRAM_SIZE);
    // An answer on the path in use shows that we are still there (RFC 9000 section 9.3.3).
    if (type === FrameType.PATH_RESPONSE && path === this.#state.paths.current) this.#state.isPingDue = true;
    return this.#seal(Level.APPLICATION, now);
  }

  /** Probes are sent only while other packets are in flight, so that a quiet connection stays quiet. */
  #writeMtuProbe(buffer: Buffer, start: number, now: number): number {
    const { recovery, paths } = this.#state;
    if (!recovery.mtu.wantsProbe(now) || !recovery.hasPacketsInFlight || recovery.nextSendTime(now) > now) return start;
    if (recovery.spaces[Level.APPLICATION].probes > 0) return start;
    const end = start + recovery.mtu.takeProbe();
    this.#begin(Level.APPLICATION, paths.current, buffer, start, end);
    builder.frame(FrameType.PING);
    builder.padTo(end);
    return this.#seal(Level.APPLICATION, now, true);
  }

  #begin(level: Level, path: Path, buffer: Buffer, start: number, limit: number): void {
    const state = this.#state;
    const { bytes } = path.remoteId;
    builder.place(buffer, start, limit);
    if (level === Level.APPLICATION) builder.shortHeader(bytes, state.keys.phase);
    else {
      const type = level === Level.INITIAL ? PacketType.INITIAL : PacketType.HANDSHAKE;
      builder.longHeader(type, bytes, state.localIds.first, state.token);
    }
    const space = state.recovery.spaces[level];
    builder.number(space.nextNumber, space.largestAcknowledged);
  }

  #seal(level: Level, now: number, isMtuProbe = false): number {
    const state = this.#state;
    const { recovery } = state;
    const keys = state.keys.send[level] as Keys;
    const end = builder.seal(keys.packet, keys.header);
    const { packetNumber, frames, start } = builder;
    builder.frames = undefined;
    recovery.spaces[level].advance();
    state.counts.packetsSent++;
    if (builder.isAckEliciting) {
      const size = end - start;
      recovery.onSent(level, {
        packetNumber,
        time: now,
        size,
        isMtuProbe,
        frames,
        followsAcknowledged: false,
        next: undefined,
      });
      state.idle.onAckElicitingSent(now);
    }
    if (level === Level.HANDSHAKE && state.role === 'client') state.discard(Level.INITIAL);
    return end;
  }
}
