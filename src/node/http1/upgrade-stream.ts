import type { IncomingMessage } from 'node:http';
import { Duplex } from 'node:stream';
import type { WriteCallback } from '../virtual-socket.js';

/** What an `upgrade` listener gets in place of the socket while the request's content is still arriving. */
export class UpgradeStream extends Duplex {
  readonly #socket: Duplex;
  readonly #req: IncomingMessage;

  constructor(socket: Duplex, req: IncomingMessage) {
    super({ allowHalfOpen: socket.allowHalfOpen });
    this.#socket = socket;
    this.#req = req;
    socket.on('error', (error) => this.destroy(error)).on('close', () => this.destroy());
    socket.on('end', () => {
      this.push(null);
      // A socket ends without a reader too.
      this.read(0);
    });
  }

  /** The content is complete, and `first` came after it. */
  open(first: Buffer): void {
    const pass = (bytes: Buffer): unknown => this.push(bytes) || this.#socket.pause();
    this.#socket.on('data', pass);
    if (first.length > 0) pass(first);
  }

  /** A reader of the new protocol must not have to read the content first. */
  override _read(): void {
    if (!this.#req.complete) this.#req.resume();
    this.#socket.resume();
  }

  override _write(chunk: Buffer, encoding: BufferEncoding, callback: WriteCallback): void {
    this.#socket.write(chunk, encoding, callback);
  }

  override _final(callback: WriteCallback): void {
    this.#socket.end(callback);
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#socket.destroy(error ?? undefined);
    callback(error);
  }
}
