import { MAX_OPEN_STREAMS } from './limits.js';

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

export function withDefaults(options: Partial<QuicOptions> = {}): QuicOptions {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const all: QuicOptions = { ...DEFAULT_OPTIONS, ...Object.fromEntries(given) };
  return { ...all, maxBidirectionalStreams: Math.min(all.maxBidirectionalStreams, MAX_OPEN_STREAMS) };
}
