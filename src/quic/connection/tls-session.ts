import { TransportErrorCode } from '../../../generated/quic-table.js';
import { copyOf } from '../../base/bytes.js';
import { protocolViolation, type QuicError, transportError } from '../errors.js';
import { type Handshake, type HandshakeListener, type HandshakeResult, Level } from '../handshake.js';
import { closeKeys, type Keys } from '../keys.js';
import { CryptoStream } from './crypto-stream.js';
import type { KeyRing } from './key-ring.js';

/** RFC 8446 section 6. */
const UNEXPECTED_MESSAGE = 10;
const MISSING_EXTENSION = 109;

const alertError = (alert: number, message: string, options?: ErrorOptions): QuicError =>
  transportError(TransportErrorCode.CRYPTO_ERROR + alert, message, options);

/** Feeds TLS, and notes what it reports. The connection acts on that between packets. */
export class TlsSession implements HandshakeListener {
  /** By level. */
  readonly streams = [new CryptoStream(), new CryptoStream(), new CryptoStream()] as const;
  peerParameters: Buffer | undefined;
  result: HandshakeResult | undefined;
  failure: QuicError | undefined;
  readonly #keys: KeyRing;
  readonly #wake: () => void;
  /** A function until it starts, and `undefined` once it is closed. */
  #handshake: Handshake | (() => Handshake) | undefined;
  #level = Level.INITIAL;

  constructor(keys: KeyRing, start: (listener: HandshakeListener) => Handshake, wake: () => void) {
    this.#keys = keys;
    this.#handshake = () => start(this);
    this.#wake = wake;
  }

  /** A server starts only for authentic CRYPTO data, so that junk costs it little. */
  start(): Handshake | undefined {
    if (typeof this.#handshake === 'function') this.#handshake = this.#handshake();
    return this.#handshake;
  }

  receive(level: Level, offset: number, frame: Buffer, frameStart: number, frameEnd: number): void {
    const deliver = (bytes: Buffer, start: number, end: number): void => {
      if (this.failure) return;
      if (level !== this.#level) throw protocolViolation('The peer sent handshake data at a level that is over');
      const handshake = this.start();
      if (!handshake) throw alertError(UNEXPECTED_MESSAGE, 'The client sent a TLS message after the handshake');
      handshake.receive(level, bytes.subarray(start, end));
    };
    this.streams[level].receive(offset, frame, frameStart, frameEnd, { deliver });
  }

  close(): void {
    const handshake = this.#handshake;
    this.#handshake = undefined;
    if (typeof handshake === 'object') handshake.close();
  }

  send(level: Level, bytes: Uint8Array): void {
    if (!this.#handshake) return;
    this.streams[level].outgoing.write(bytes, false);
    this.#wake();
  }

  onKeys(level: Level, direction: 'send' | 'receive', keys: Keys): void {
    if (!this.#handshake) {
      closeKeys(keys);
      return;
    }
    this.#keys.install(level, direction, keys);
    if (direction === 'receive') this.#level = level;
    this.#wake();
  }

  onTransportParameters(bytes: Uint8Array): void {
    this.peerParameters ??= copyOf(bytes);
  }

  onComplete(result: HandshakeResult): void {
    if (this.peerParameters) this.result ??= result;
    else this.failure ??= alertError(MISSING_EXTENSION, 'The peer sent no transport parameters');
    this.#wake();
  }

  onFailure(alert: number, cause: Error): void {
    this.failure ??= alertError(alert, 'The TLS handshake failed', { cause });
    this.#wake();
  }
}
