// All that HTTP/3 knows of QUIC, so that another implementation, such as `node:quic`, can take its place.
// No method calls a listener or a callback before it returns: they run while the endpoint receives or is polled.
import type { Callback } from '../base/callback.js';
import type { Priority } from '../http/priority.js';
import type { QuicError } from './errors.js';
import type { HandshakeResult } from './handshake.js';

export type Role = 'client' | 'server';

export type StreamKind = 'bidirectional' | 'unidirectional';

export interface UdpAddress {
  /** An IP address, not a name. */
  readonly address: string;
  readonly port: number;
  /** For a peer of a port with several addresses: the one that it called, and that must answer it. */
  readonly localAddress?: string | undefined;
}

/** Hears what the peer does on one stream. */
export interface QuicStreamListener {
  /**
   * The next bytes, in order. They are borrowed until this returns, whatever share of their buffer they are, and count
   * against flow control until `release`. `start` equals `end` only if `isLast`.
   */
  onData(bytes: Buffer, start: number, end: number, isLast: boolean): void;
  /** The peer gave up sending. No more data comes. */
  onReset(errorCode: number): void;
  /** The peer wants no more data. The sending side has been reset with the same code, and its waiting writes fail. */
  onStopSending(errorCode: number): void;
  /**
   * Called once, last. Without `error`, both directions are over, and the peer has acknowledged the end or the reset.
   * With `error`, the connection closed first.
   */
  onClose(error?: QuicError): void;
}

/** Ordered bytes in one or both directions (RFC 9000 section 2). */
export interface QuicStream {
  readonly id: number;
  readonly kind: StreamKind;
  /** Set it in `onStream`, or straight after `openStream`. */
  listener: QuicStreamListener;
  /** Bytes that were written and have not been sent yet. */
  readonly unsentBytes: number;
  /** Whether it has unsent bytes, and its own window is used up. */
  readonly isBlocked: boolean;
  /**
   * Without `sent`, the bytes are copied at once, which suits frame headers in a scratch buffer. With `sent`, they are
   * borrowed until it completes: it succeeds when they, and all before them, have gone to the socket, and fails if the
   * stream is reset or the connection closes first. Waiting for it is the backpressure.
   */
  write(bytes: Uint8Array, sent?: Callback): void;
  /** Ends the sending side. `sent` succeeds when the end, and so all data, has gone to the socket. */
  end(sent?: Callback): void;
  /** Gives back the flow-control credit of `count` bytes from `onData`. It may be called after the stream has closed. */
  release(count: number): void;
  /** Gives up sending, with RESET_STREAM. Does nothing if the peer has acknowledged everything. */
  reset(errorCode: number): void;
  /** Gives up receiving, with STOP_SENDING. `onData` and `onReset` are not called again. */
  stopSending(errorCode: number): void;
  /** An urgency of -1 goes before all of RFC 9218, for control streams. The default is `NO_PRIORITY`. */
  setPriority(priority: Priority): void;
}

/** Hears of the handshake, the peer's streams and the end of a connection. */
export interface QuicConnectionListener {
  /** The handshake is complete, and streams can be opened. A server gets its connections after that, so never hears it. */
  onHandshake(): void;
  /** The peer opened a stream. Streams of one kind come in the order of their ids. */
  onStream(stream: QuicStream): void;
  /** The peer allowed more streams: see `availableStreams`. */
  onStreamsAvailable(): void;
  /** Called once, last, after `onClose` of each open stream. After `close`, `error` has the code that it was given. */
  onClose(error: QuicError): void;
}

export interface QuicStatistics {
  readonly bytesReceived: number;
  readonly bytesSent: number;
  readonly packetsReceived: number;
  readonly packetsSent: number;
  readonly packetsLost: number;
  /** Smoothed, in milliseconds. */
  readonly roundTripTime: number;
  readonly congestionWindow: number;
  readonly maxDatagramSize: number;
}

/** A listener that throws closes its connection with INTERNAL_ERROR, and what it threw is the `cause`. */
export interface QuicConnection {
  readonly role: Role;
  listener: QuicConnectionListener;
  /** It changes when the peer migrates. */
  readonly remoteAddress: UdpAddress;
  /** What the handshake learned, once it is complete. */
  readonly handshake: HandshakeResult | undefined;
  /** Whether the handshake is complete, and neither side has closed. */
  readonly isOpen: boolean;
  readonly statistics: QuicStatistics;
  /** While it is set, PINGs keep the idle timeout, and that of a NAT, from ending a silent connection. */
  keepAlive: boolean;
  /** How many more streams the peer allows now. */
  availableStreams(kind: StreamKind): number;
  /** `undefined` if the peer allows no more, or the connection is not open. */
  openStream(kind: StreamKind): QuicStream | undefined;
  /** Closes at once, with an error code of the application. What the peer has not acknowledged may be lost. */
  close(errorCode: number, reason?: string): void;
  /** For a client that has moved to another socket: takes a new connection id, and validates the path. */
  migrate(): void;
  /** Starts a key update as soon as one is allowed. Connections do so by themselves before a key wears out. */
  updateKeys(): void;
}
