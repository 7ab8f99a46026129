/** The settings of one connection. Times are milliseconds, and windows are bytes. */
export interface QuicOptions {
  /** Silence after which the connection ends; the peer's value holds if it is lower. 0 is no limit. */
  readonly idleTimeout: number;
  readonly handshakeTimeout: number;
  /** How many streams the peer may have open at once. */
  readonly maxBidirectionalStreams: number;
  readonly maxUnidirectionalStreams: number;
  /** A window doubles, up to its maximum, while it is what limits the peer. */
  readonly initialStreamWindow: number;
  readonly maxStreamWindow: number;
  readonly initialConnectionWindow: number;
  readonly maxConnectionWindow: number;
  /** The largest UDP payload that path MTU discovery tries. 1200 turns that off. */
  readonly maxDatagramSize: number;
}

const KIB = 1024;
const MIB = 1024 * KIB;

export const DEFAULT_OPTIONS: QuicOptions = {
  idleTimeout: 30_000,
  handshakeTimeout: 10_000,
  maxBidirectionalStreams: 128,
  maxUnidirectionalStreams: 16,
  initialStreamWindow: 512 * KIB,
  maxStreamWindow: 8 * MIB,
  initialConnectionWindow: MIB,
  maxConnectionWindow: 16 * MIB,
  // What fits Ethernet under IPv6.
  maxDatagramSize: 1452,
};

/** One frame can open all the streams that a peer may have. */
export const MAX_OPEN_STREAMS = 16_384;
/** Positions within a window are 32-bit integers. */
const MAX_WINDOW = 1024 * MIB;

/** A higher value counts as this one. */
const CEILINGS: Partial<QuicOptions> = {
  maxBidirectionalStreams: MAX_OPEN_STREAMS,
  maxUnidirectionalStreams: MAX_OPEN_STREAMS,
  initialStreamWindow: MAX_WINDOW,
  maxStreamWindow: MAX_WINDOW,
  // The most that UDP carries over IPv4.
  maxDatagramSize: 65_507,
};

export function withDefaults(options: Partial<QuicOptions> = {}): QuicOptions {
  const all = { ...DEFAULT_OPTIONS };
  for (const key of Object.keys(all) as (keyof QuicOptions)[]) {
    all[key] = Math.min(options[key] ?? all[key], CEILINGS[key] ?? Infinity);
  }
  return all;
}
