// Path validation and migration (RFC 9000 sections 8.2 and 9).
import { randomBytes } from 'node:crypto';
import { FrameType, MIN_DATAGRAM_SIZE, PATH_DATA_LENGTH, TransportErrorCode } from '../../../generated/quic-table.js';
import type { UdpAddress } from '../api.js';
import { transportError } from '../errors.js';
import { AMPLIFICATION_FACTOR, MAX_PATH_RESPONSES } from '../limits.js';
import type { Recovery } from '../recovery/recovery.js';
import type { RemoteId, RemoteIds } from './remote-ids.js';

/** A challenge is sent this often, at intervals that double from at least this many milliseconds. */
const CHALLENGE_ATTEMPTS = 5;
const MIN_CHALLENGE_INTERVAL = 100;
/** The longest datagram that has only a PATH_CHALLENGE or a PATH_RESPONSE, without its connection id. */
const PROBE_LENGTH = 30;

/** A datagram that goes to a path of its own choice, whatever the congestion window says. */
export interface PathProbe {
  readonly path: Path;
  readonly type: FrameType.PATH_CHALLENGE | FrameType.PATH_RESPONSE;
  readonly data: Buffer;
  /** Whether it is to be padded, which shows that the path carries QUIC's minimum size. */
  readonly isFullSize: boolean;
}

interface Validation {
  readonly sent: PathProbe[];
  attempts: number;
  isDue: boolean;
  interval: number;
  deadline: number;
}

export class Path {
  readonly address: UdpAddress;
  remoteId: RemoteId;
  isValidated: boolean;
  bytesReceived = 0;
  bytesSent = 0;
  validation: Validation | undefined;

  constructor({ address, port, localAddress }: UdpAddress, remoteId: RemoteId, isValidated: boolean) {
    this.address = { address, port, localAddress };
    this.remoteId = remoteId;
    this.isValidated = isValidated;
  }

  /** How many bytes may be sent to it. */
  get allowance(): number {
    return this.isValidated ? Infinity : AMPLIFICATION_FACTOR * this.bytesReceived - this.bytesSent;
  }

  leadsTo({ address, port }: UdpAddress): boolean {
    return this.address.port === port && this.address.address === address;
  }
}

/** The path in use, the last one that worked while that is being validated, and one that the peer is trying. */
export class Paths {
  current: Path;
  #fallback: Path | undefined;
  #candidate: Path | undefined;
  readonly #responses: { readonly path: Path; readonly data: Buffer }[] = [];
  readonly #ids: RemoteIds;
  readonly #recovery: Recovery;

  constructor(address: UdpAddress, isValidated: boolean, ids: RemoteIds, recovery: Recovery) {
    this.current = new Path(address, ids.first, isValidated);
    this.#ids = ids;
    this.#recovery = recovery;
  }

  get deadline(): number {
    return Math.min(this.current.validation?.deadline ?? Infinity, this.#fallback?.validation?.deadline ?? Infinity);
  }

  /** The path of an authentic packet. A peer that has changed its id for a new path must see ours change too. */
  pathFrom(address: UdpAddress, hasNewId: boolean): Path {
    const known = [this.current, this.#fallback, this.#candidate].find((path) => path?.leadsTo(address));
    if (known) return known;
    this.#replace(this.current, this.#fallback, undefined);
    const { remoteId } = this.current;
    this.#candidate = new Path(address, hasNewId ? this.#ids.take(remoteId) : remoteId, false);
    return this.#candidate;
  }

  /** The peer has moved. The old path is challenged too, in case that packet was an attacker's copy (section 9.3.3). */
  moveTo(path: Path, now: number): void {
    const old = this.current;
    this.#switchTo(path, path === this.#fallback ? undefined : old.isValidated ? old : this.#fallback);
    if (!path.isValidated) this.#validate(path, now);
    if (old === this.#fallback) this.#validate(old, now);
  }

  /** Our own address has changed. */
  migrate(now: number): void {
    const { address, remoteId } = this.current;
    this.#replace(new Path(address, this.#ids.take(remoteId), true), undefined, undefined);
    this.#recovery.onNewPath();
    this.#validate(this.current, now);
  }

  /** After the peer has retired some of its ids. */
  replaceRetiredIds(): void {
    for (const path of [this.current, this.#fallback, this.#candidate]) {
      if (path?.remoteId.state === 'retired') path.remoteId = this.#ids.take(path.remoteId);
    }
  }

  onChallenge(path: Path, data: Buffer): void {
    if (this.#responses.push({ path, data }) > MAX_PATH_RESPONSES) this.#responses.shift();
  }

  /** A response counts on whichever path it comes. */
  onResponse(data: Buffer, now: number): void {
    for (const path of [this.current, this.#fallback]) {
      const challenge = path?.validation?.sent.find((probe) => probe.data.equals(data));
      if (!path || !challenge) continue;
      path.isValidated = true;
      path.validation = undefined;
      if (!challenge.isFullSize) this.#validate(path, now);
      else if (path === this.current) this.#replace(path, undefined, this.#candidate);
    }
  }

  onTimeout(now: number): void {
    for (const path of [this.#fallback, this.current]) {
      const validation = path?.validation;
      if (!path || !validation || validation.deadline > now) continue;
      if (++validation.attempts < CHALLENGE_ATTEMPTS) {
        validation.isDue = true;
        validation.interval *= 2;
        validation.deadline = now + validation.interval;
        continue;
      }
      path.validation = undefined;
      if (path !== this.current) continue;
      if (!this.#fallback) throw transportError(TransportErrorCode.NO_VIABLE_PATH, 'The new path does not work');
      this.#switchTo(this.#fallback, undefined);
    }
  }

  takeProbe(): PathProbe | undefined {
    while (this.#responses.length > 0) {
      const { path, data } = this.#responses.shift() as PathProbe;
      const isFullSize = path.allowance >= MIN_DATAGRAM_SIZE;
      if (canProbe(path)) return { path, type: FrameType.PATH_RESPONSE, data, isFullSize };
    }
    return takeChallenge(this.current) ?? takeChallenge(this.#fallback);
  }

  #validate(path: Path, now: number): void {
    const interval = Math.max(this.#recovery.probeTimeout, MIN_CHALLENGE_INTERVAL);
    path.validation = { sent: [], attempts: 0, isDue: true, interval, deadline: now + interval };
  }

  #switchTo(path: Path, fallback: Path | undefined): void {
    // A new port alone is a NAT's doing, and the route is the same.
    if (path.address.address !== this.current.address.address) this.#recovery.onNewPath();
    this.#replace(path, fallback, undefined);
  }

  /** Sets all three, and retires the ids that are left without a path. */
  #replace(current: Path, fallback: Path | undefined, candidate: Path | undefined): void {
    const before = [this.current, this.#fallback, this.#candidate];
    const after = [current, fallback, candidate];
    this.current = current;
    this.#fallback = fallback;
    this.#candidate = candidate;
    for (const path of before) {
      if (path && !after.some((kept) => kept?.remoteId === path.remoteId)) this.#ids.retire(path.remoteId);
    }
  }
}

function canProbe({ allowance, remoteId }: Path): boolean {
  return remoteId.state !== 'retired' && allowance >= PROBE_LENGTH + remoteId.bytes.length;
}

function takeChallenge(path: Path | undefined): PathProbe | undefined {
  if (!path?.validation?.isDue || !canProbe(path)) return undefined;
  // Padding must not use up what a later attempt would need.
  const isFullSize = path.allowance >= 2 * MIN_DATAGRAM_SIZE;
  const probe: PathProbe = { path, type: FrameType.PATH_CHALLENGE, data: randomBytes(PATH_DATA_LENGTH), isFullSize };
  path.validation.isDue = false;
  path.validation.sent.push(probe);
  return probe;
}
