import type { X509Certificate } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { type AddressInfo, isIPv6, type SocketReadyState } from 'node:net';
import { Duplex } from 'node:stream';
import { asBuffer } from '../base/bytes.js';
import { noop } from '../base/callback.js';
import { Timeout } from '../base/timeout.js';
import type { ConnectionInfo } from '../server/index.js';
import { makeAssignable } from './assignable.js';

export type WriteCallback = (error?: Error | null) => void;

/** One write, as the app gave it. */
export interface Written {
  readonly chunk: string | Uint8Array;
  readonly encoding: BufferEncoding;
}

export function bytesOf({ chunk, encoding }: Written): Buffer {
  return typeof chunk === 'string' ? Buffer.from(chunk, encoding) : asBuffer(chunk);
}

const familyOf = (address: string | undefined): string | undefined => address && (isIPv6(address) ? 'IPv6' : 'IPv4');

/** What carries the bytes of a `VirtualSocket`. */
export interface SocketBackend {
  readonly bytesRead: number;
  onRead(): void;
  onWrite(chunks: Written[], callback: WriteCallback): void;
  onFinal(callback: WriteCallback): void;
  onDestroy(error: Error | null): void;
  onDrain(): void;
  onTimeout(): void;
  onClose(): void;
}

/** Stands in for the socket of one request, with the members of `net.Socket` and `TLSSocket` that apps use. */
export class VirtualSocket extends Duplex {
  readonly server: EventEmitter | undefined;
  timeout: number | undefined;
  bytesWritten = 0;
  readonly connecting = false;
  readonly #connection: ConnectionInfo;
  /**
   * Dropped at the close. Node 26 makes a closure for each stream in V8's old generation, so a dead socket lasts until
   * a full collection. If it held its request that long, collecting would cost as much as serving.
   */
  #backend: SocketBackend | undefined;
  #finalBytesRead = 0;
  #inactivity: Timeout | undefined;
  /** The writes since the last `_writev`, and how many more of them the backend already has. */
  #queued: Written[] | undefined;
  #handedOver = 0;

  constructor(backend: SocketBackend, connection: ConnectionInfo, server: EventEmitter | undefined) {
    super({ decodeStrings: false });
    this.server = server;
    this.#connection = connection;
    this.#backend = backend;
    this.on('drain', this.#onDrain).on('timeout', this.#onTimeout).on('close', this.#onClose);
    // As on node:http's sockets, an error that the app does not listen for is not an uncaught exception.
    this.on('error', noop);
  }

  get bytesRead(): number {
    return this.#backend?.bytesRead ?? this.#finalBytesRead;
  }

  get remoteAddress(): string | undefined {
    return this.#connection.remoteAddress;
  }

  get remotePort(): number | undefined {
    return this.#connection.remotePort;
  }

  get remoteFamily(): string | undefined {
    return familyOf(this.remoteAddress);
  }

  get localAddress(): string | undefined {
    return this.#connection.localAddress;
  }

  get localPort(): number | undefined {
    return this.#connection.localPort;
  }

  get encrypted(): true | undefined {
    return this.#connection.isSecure || undefined;
  }

  get authorized(): boolean | undefined {
    return this.#connection.tls?.isAuthorized;
  }

  get authorizationError(): string | undefined {
    return this.#connection.tls?.authorizationError;
  }

  get servername(): string | undefined {
    return this.#connection.tls?.serverName;
  }

  get alpnProtocol(): string | undefined {
    return this.#connection.tls?.alpnProtocol;
  }

  get readyState(): SocketReadyState {
    if (this.readable) return this.writable ? 'open' : 'readOnly';
    return this.writable ? 'writeOnly' : 'closed';
  }

  address(): Partial<AddressInfo> {
    const { localAddress: address, localPort: port } = this;
    return address === undefined ? {} : { address, family: familyOf(address), port };
  }

  getPeerX509Certificate(): X509Certificate | undefined {
    return this.#connection.tls?.peerCertificate;
  }

  getPeerCertificate(): object {
    return this.getPeerX509Certificate()?.toLegacyObject() ?? {};
  }

  getProtocol(): string | null {
    return this.#connection.tls?.version ?? null;
  }

  getCipher(): object | undefined {
    const { tls } = this.#connection;
    return tls && { name: tls.cipher, standardName: tls.cipher, version: tls.version };
  }

  setTimeout(timeout: number, listener?: () => void): this {
    if (listener) this.once('timeout', listener);
    if (this.destroyed) return this;
    this.timeout = timeout;
    this.#inactivity ??= new Timeout({ onTimeout: () => this.emit('timeout') });
    this.noteActivity();
    return this;
  }

  destroySoon(): void {
    this.end(() => this.destroy());
  }

  resetAndDestroy(): this {
    return this.destroy();
  }

  // The real socket is shared with other requests, so these four do nothing.
  setNoDelay(): this {
    return this;
  }

  setKeepAlive(): this {
    return this;
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  override write(
    chunk: string | Uint8Array,
    encoding?: BufferEncoding | WriteCallback,
    callback?: WriteCallback,
  ): boolean {
    // A write that does not wait reaches `_writev` within this call, and so is added to a list that has been dropped.
    const queued = this.writable ? this.#queued : undefined;
    const hasRoom = super.write(chunk, encoding as BufferEncoding, callback);
    queued?.push({ chunk, encoding: typeof encoding === 'string' ? encoding : 'utf8' });
    return hasRoom;
  }

  /** Gives the backend the writes that wait behind an unfinished one. Their callbacks still come in turn. */
  handOver(): void {
    if (!this.#queued?.length || this.destroyed) return;
    this.#handedOver += this.#queued.length;
    this.#backend?.onWrite(this.#queued.splice(0), noop);
  }

  override _read(): void {
    this.#backend?.onRead();
  }

  override _writev(chunks: Written[], callback: WriteCallback): void {
    const rest = this.#handedOver === 0 ? chunks : chunks.slice(this.#handedOver);
    this.#queued = [];
    this.#handedOver = 0;
    this.noteActivity();
    this.#backend?.onWrite(rest, callback);
  }

  override _final(callback: WriteCallback): void {
    this.#backend?.onFinal(callback);
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#backend?.onDestroy(error);
    this.#inactivity?.cancel();
    callback(error);
  }

  noteActivity(): void {
    if (!this.destroyed) this.#inactivity?.schedule(this.timeout ?? 0);
  }

  #onDrain(): void {
    this.#backend?.onDrain();
  }

  #onTimeout(): void {
    this.#backend?.onTimeout();
  }

  #onClose(): void {
    this.#backend?.onClose();
    // An app can emit the event itself.
    if (!this.destroyed) return;
    this.#finalBytesRead = this.bytesRead;
    this.#backend = this.#queued = undefined;
  }
}

// Middleware for proxies sets these.
makeAssignable(VirtualSocket.prototype, ['authorized', 'encrypted', 'remoteAddress', 'remotePort', 'servername']);
