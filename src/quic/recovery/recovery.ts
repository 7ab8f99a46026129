import { MIN_DATAGRAM_SIZE } from '../../../generated/quic-table.js';
import { Level } from '../handshake.js';
import { MAX_UNACKNOWLEDGED_PACKETS } from '../limits.js';
import { Cubic } from './cubic.js';
import { MtuDiscovery } from './mtu-discovery.js';
import { Pacer } from './pacer.js';
import { ReorderingTolerance } from './reordering-tolerance.js';
import { RttEstimator } from './rtt.js';
import { reportLost, type SentPacket, SentPackets } from './sent-packets.js';

const PERSISTENT_CONGESTION_THRESHOLD = 3;
const PROBES = 2;
/** Keeps the pacing rate finite. */
const MIN_PACING_RTT = 0.01;

/** Loss detection and congestion control (RFC 9002). */
export class Recovery {
  readonly spaces = [new SentPackets(), new SentPackets(), new SentPackets()] as const;
  readonly mtu = new MtuDiscovery();
  rtt = new RttEstimator();
  congestion = new Cubic();
  packetsLost = 0;
  /** The peer's, in milliseconds. */
  maxAckDelay = 0;
  ackDelayUnit = 0;
  isHandshakeConfirmed = false;
  /** Whether the sender last stopped for lack of data. The window grows only while it is in use. */
  isApplicationLimited = true;
  /**
   * While the server may be stuck at its amplification limit, the level at which a client probes even with nothing
   * in flight (RFC 9002 section 6.2.2.1).
   */
  unblockingLevel: Level | undefined;
  #pacer = new Pacer();
  #tolerance = new ReorderingTolerance();
  #bytesInFlight = 0;
  #timeouts = 0;
  #lastEventTime = 0;

  /** Without backoff. Other timers are multiples of it. */
  get probeTimeout(): number {
    return this.rtt.probeTimeout + this.maxAckDelay;
  }

  get hasPacketsInFlight(): boolean {
    return this.spaces[Level.APPLICATION].count > 0;
  }

  /** From when an ack-eliciting packet may leave. Infinity while the window is full. */
  nextSendTime(now: number): number {
    const { window, isInSlowStart } = this.congestion;
    if (this.#bytesInFlight >= window || this.spaces[Level.APPLICATION].count >= MAX_UNACKNOWLEDGED_PACKETS)
      return Infinity;
    const rate = ((isInSlowStart ? 2 : 1.25) * window) / Math.max(this.rtt.smoothed, MIN_PACING_RTT);
    return this.#pacer.nextTime(rate, now);
  }

  onSent(level: Level, packet: SentPacket): void {
    const space = this.spaces[level];
    space.add(packet);
    if (space.probes > 0) space.probes--;
    this.#bytesInFlight += packet.size;
    this.#pacer.onSent(packet.size);
    this.#lastEventTime = packet.time;
  }

  /** The first `length` of `ranges` are the largest and smallest number of each range, from the highest range down. */
  onAck(level: Level, ranges: readonly number[], length: number, delayField: number, now: number): void {
    const ackDelay = delayField * this.ackDelayUnit;
    const space = this.spaces[level];
    const largest = ranges[0] as number;
    for (let index = 0; index < length; index += 2)
      space.checkRange(ranges[index + 1] as number, ranges[index] as number);
    if (
      level === Level.APPLICATION &&
      this.#tolerance.onAck(ranges, length, space.largestAcknowledged, this.rtt, now)
    ) {
      this.congestion.undo();
    }
    space.largestAcknowledged = Math.max(space.largestAcknowledged, largest);
    if (level !== Level.INITIAL) this.unblockingLevel = undefined;
    const countBefore = space.count;
    let previous: SentPacket | undefined;
    let index = length - 2;
    for (let packet = space.first; packet && packet.packetNumber <= largest; ) {
      const { next, packetNumber } = packet;
      while ((ranges[index] as number) < packetNumber) index -= 2;
      if (packetNumber < (ranges[index + 1] as number)) previous = packet;
      else {
        if (packetNumber === largest && packet.size > 0) {
          const delay = this.isHandshakeConfirmed ? Math.min(ackDelay, this.maxAckDelay) : ackDelay;
          this.rtt.sample(now - packet.time, level === Level.INITIAL ? 0 : delay, now);
        }
        if (next) next.followsAcknowledged = true;
        space.remove(packet, previous);
        this.#onAcknowledged(packet, now);
      }
      packet = next;
    }
    this.#detectLosses(space, now);
    if (space.count === countBefore) return;
    this.#lastEventTime = now;
    if (this.unblockingLevel === undefined) this.#timeouts = 0;
  }

  /** When to call `onTimeout`. A sender that may not send has no use for a probe timeout. */
  deadline(maySend: boolean): number {
    const [initial, handshake, application] = this.spaces;
    const lossTime = Math.min(initial.lossTime, handshake.lossTime, application.lossTime);
    if (lossTime < Infinity || !maySend) return lossTime;
    if (this.isHandshakeConfirmed) return this.#probeTime(Level.APPLICATION);
    return Math.min(this.#probeTime(Level.INITIAL), this.#probeTime(Level.HANDSHAKE));
  }

  onTimeout(now: number): void {
    const losing = this.spaces.find((space) => space.lossTime <= now);
    if (losing) {
      this.#detectLosses(losing, now);
      return;
    }
    // Both levels of the handshake are probed together, as the peer may have the keys for only one.
    for (const level of this.isHandshakeConfirmed ? [Level.APPLICATION] : [Level.INITIAL, Level.HANDSHAKE]) {
      if (this.#probeTime(level) === Infinity) continue;
      const space = this.spaces[level];
      space.probes = space.count > 0 ? PROBES : 1;
      space.lastSentTime = now;
      // The probes carry the oldest data again. A flight of the handshake is of use only as a whole.
      let left = level === Level.APPLICATION ? PROBES : Infinity;
      for (let packet = space.first; packet && left > 0; packet = packet.next) {
        if (packet.frames) left--;
        reportLost(packet);
      }
    }
    this.#timeouts++;
    this.#lastEventTime = now;
  }

  /** Forgets what is in flight at `level`, when its keys go or a Retry voids it. That is no sign of congestion. */
  discard(level: Level): void {
    const space = this.spaces[level];
    for (let packet = space.first; packet; packet = space.first) {
      space.remove(packet, undefined);
      this.#bytesInFlight -= packet.size;
      reportLost(packet);
    }
    space.lossTime = Infinity;
    space.probes = this.#timeouts = 0;
  }

  /** Nothing that was learned of the old path holds for a new one (RFC 9000 section 9.4). */
  onNewPath(): void {
    for (const space of this.spaces) for (let packet = space.first; packet; packet = packet.next) packet.size = 0;
    this.#bytesInFlight = this.#timeouts = 0;
    this.rtt = new RttEstimator();
    this.congestion = new Cubic();
    this.#pacer = new Pacer();
    this.#tolerance = new ReorderingTolerance();
    this.mtu.restart();
  }

  #probeTime(level: Level): number {
    const space = this.spaces[level];
    const timeout = (level === Level.APPLICATION ? this.probeTimeout : this.rtt.probeTimeout) * 2 ** this.#timeouts;
    if (space.count > 0) return space.lastSentTime + timeout;
    return level === this.unblockingLevel ? this.#lastEventTime + timeout : Infinity;
  }

  #onAcknowledged(packet: SentPacket, now: number): void {
    const { size } = packet;
    for (let frame = packet.frames; frame; frame = frame.next) frame.owner.onAcknowledged(frame);
    if (size === 0) return;
    this.#bytesInFlight -= size;
    if (packet.isMtuProbe) this.mtu.onProbeResult(size, true);
    if (size > MIN_DATAGRAM_SIZE) this.mtu.onLargeAcknowledged(packet.packetNumber);
    if (this.isApplicationLimited) this.congestion.pause(now);
    else this.congestion.onAcknowledged(size, packet.time, this.mtu.size, this.rtt.smoothed, now);
  }

  /** RFC 9002 sections 6.1 and 7.6. */
  #detectLosses(space: SentPackets, now: number): void {
    const { largestAcknowledged } = space;
    let lastLargeLost = -1;
    let outageStart = Infinity;
    let longestOutage = 0;
    space.lossTime = Infinity;
    for (let packet = space.first; packet && packet.packetNumber < largestAcknowledged; packet = space.first) {
      const lossTime = packet.time + this.#tolerance.lossDelay(this.rtt);
      if (lossTime > now && largestAcknowledged - packet.packetNumber < this.#tolerance.packets) {
        space.lossTime = lossTime;
        break;
      }
      space.remove(packet, undefined);
      reportLost(packet);
      if (packet.followsAcknowledged) outageStart = Infinity;
      if (packet.size === 0) continue;
      this.#bytesInFlight -= packet.size;
      if (packet.isMtuProbe) {
        this.mtu.onProbeResult(packet.size, false);
        continue;
      }
      this.packetsLost++;
      const isNewEvent = this.congestion.onLost(packet.time, this.mtu.size, now);
      if (space === this.spaces[Level.APPLICATION]) this.#tolerance.onLost(packet, isNewEvent);
      if (packet.size > MIN_DATAGRAM_SIZE) lastLargeLost = packet.packetNumber;
      if (packet.time > this.rtt.firstSampleTime) outageStart = Math.min(outageStart, packet.time);
      longestOutage = Math.max(longestOutage, packet.time - outageStart);
    }
    if (lastLargeLost >= 0) this.mtu.onLargeLost(lastLargeLost);
    if (longestOutage > PERSISTENT_CONGESTION_THRESHOLD * this.probeTimeout) {
      this.congestion.onPersistentCongestion(this.mtu.size);
    }
  }
}
