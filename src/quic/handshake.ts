// What QUIC needs of TLS 1.3 (RFC 9001 section 4.1).
import type { X509Certificate } from 'node:crypto';
import type { Keys } from './keys.js';

/** The encryption levels, each with its own packet numbers. There is no 0-RTT. */
export enum Level {
  INITIAL,
  HANDSHAKE,
  APPLICATION,
}

export interface HandshakeResult {
  readonly alpnProtocol: string;
  /** The name that the client sent by SNI. */
  readonly servername: string | undefined;
  /** The standard name, such as `TLS_AES_128_GCM_SHA256`. */
  readonly cipher: string;
  readonly isSessionReused: boolean;
  readonly peerCertificate: X509Certificate | undefined;
  /** Why the peer's certificate is not trusted, where the options let the handshake go on despite that. */
  readonly authorizationError: Error | undefined;
}

/**
 * The connection, as TLS sees it. These may be called from inside `StartHandshake` or `receive`, or later. They never
 * throw, and never call the `Handshake` back, so a native callback may call them. Bytes are borrowed for the call.
 */
export interface HandshakeListener {
  /** For CRYPTO frames. */
  send(level: Level, bytes: Uint8Array): void;
  /** The connection owns `keys` from here on, and closes them. */
  onKeys(level: Level, direction: 'send' | 'receive', keys: Keys): void;
  /** The peer's `quic_transport_parameters` extension. If it never comes, the connection refuses `onComplete`. */
  onTransportParameters(bytes: Uint8Array): void;
  /** TLS has sent its Finished message and verified the peer's. */
  onComplete(result: HandshakeResult): void;
  /** The connection closes with CRYPTO_ERROR for the TLS `alert`, and `cause` becomes the cause of its error. */
  onFailure(alert: number, cause: Error): void;
}

export interface Handshake {
  /** The content of CRYPTO frames: in order, borrowed, cut anywhere, and only of the newest level with keys to receive. */
  receive(level: Level, bytes: Uint8Array): void;
  /** Frees all that it holds. Called exactly once, and never from inside a call of the listener. */
  close(): void;
}

/**
 * Made from one side's TLS options: ALPN, trust, the name to verify, or the certificates to choose from by SNI.
 * A client sends its ClientHello before this returns.
 */
export type StartHandshake = (transportParameters: Uint8Array, listener: HandshakeListener) => Handshake;
