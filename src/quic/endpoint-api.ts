// What the driver of a UDP socket knows of QUIC. Times are milliseconds of one monotonic clock, with fractions.
import type { QuicConnection, UdpAddress } from './api.js';
import type { QuicError } from './errors.js';
import type { StartHandshake } from './handshake.js';
import type { InitialProtection } from './keys.js';
import type { QuicOptions } from './options.js';

/** The driver owns it, and `poll` fills it with datagrams for one address, which lie back to back. */
export interface Transmit {
  /** In: where to write. From `start` on it must have room for one datagram of `maxDatagramSize`. */
  buffer: Buffer;
  start: number;
  /** In: how many datagrams the driver takes at once. */
  maxSegments: number;
  /** Out: where the last datagram ends. */
  end: number;
  /** Out: the size of each datagram but the last, which may be shorter. */
  segmentSize: number;
  /** Out. It is the same object for as long as a connection keeps its path. */
  destination: UdpAddress;
}

export interface AcceptOptions {
  /** Called for each new connection, so it can use the certificates of the moment. */
  readonly startHandshake: StartHandshake;
  readonly options?: Partial<QuicOptions>;
  /** From this many handshakes in progress on, a new client must prove its address by Retry. 0 asks every client. */
  readonly retryThreshold?: number;
  /** From this many handshakes in progress on, new clients are refused. */
  readonly maxHandshakes?: number;
  /** Asked before any state is made for a client. False refuses it with CONNECTION_REFUSED. */
  admits?(address: UdpAddress): boolean;
  /** The handshake is complete. Set `connection.listener` before returning. */
  onConnection(connection: QuicConnection): void;
  onHandshakeFailure?(error: QuicError, address: UdpAddress): void;
}

export interface ConnectOptions {
  readonly startHandshake: StartHandshake;
  readonly options?: Partial<QuicOptions>;
  /** From `onToken` of an earlier connection to this server. It spares a Retry. Use each only once. */
  readonly token?: Uint8Array | undefined;
  onToken?(token: Buffer): void;
}

export interface EndpointOptions {
  readonly protection: InitialProtection;
  /** Makes it a server. */
  readonly accept?: AcceptOptions;
  /** Up to 2 bytes with which each of its connection ids starts, so that a datagram can be forwarded to it. */
  readonly connectionIdPrefix?: Uint8Array | undefined;
  /**
   * The secret behind its stateless resets; by default a random one. Endpoints that share it must never get each
   * other's datagrams while both live, or one would reset the other's connections.
   */
  readonly resetKey?: Uint8Array | undefined;
  /**
   * There is something to do: poll soon, but not from inside this call. It is called once, and not again until `poll`
   * has returned false. `receive` calls it too, so the driver needs no other reason to poll than this and its timer.
   */
  wake(): void;
}

/** The connections of one UDP socket. `new QuicEndpoint(options)` makes one. */
export interface Endpoint {
  /** With those that are in their handshake, or closing. */
  readonly connectionCount: number;
  /** Of a server: the clients in their handshake, with those that have failed and are closing. */
  readonly handshakeCount: number;
  /** When to poll if nothing else happens, or Infinity. Read it after `poll` has returned false. */
  readonly deadline: number;
  /** Set the `listener` of the result at once. */
  connect(address: UdpAddress, options: ConnectOptions, now: number): QuicConnection;
  /** Takes one datagram, which it decrypts in place and does not keep. It never throws. `from` is copied if kept. */
  receive(buffer: Buffer, start: number, end: number, from: UdpAddress, now: number): void;
  /**
   * Runs the timers that are due, and fills `transmit`. Send that, and call again until it returns false: a write is
   * reported as sent by the call after the one that gave its last byte.
   */
  poll(transmit: Transmit, now: number): boolean;
  /** Closes each connection that is still open, and refuses new ones. After one more round of polls, nothing is held. */
  close(): void;
}
