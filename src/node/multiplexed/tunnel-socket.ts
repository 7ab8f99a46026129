import type { Duplex } from 'node:stream';
import { HttpMethod } from '../../../generated/http-method.js';
import { toError } from '../../base/errors.js';
import { opensTunnel } from '../../http/semantics.js';
import { ExchangeSocket } from '../exchange-socket.js';
import type { WriteCallback } from '../virtual-socket.js';

/** What a `connect` listener gets for an HTTP/2 stream. It writes an HTTP/1.1 response by hand, and then the tunnel. */
export class TunnelSocket extends ExchangeSocket {
  #tunnel: Duplex | undefined;

  override _read(): void {
    this.#tunnel?.resume();
  }

  override _writev(chunks: { chunk: Buffer }[], callback: WriteCallback): void {
    let bytes = Buffer.concat(chunks.map(({ chunk }) => chunk));
    try {
      if (!this.reader.hasHead) bytes = bytes.subarray(this.#readHead(bytes));
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    this.noteActivity();
    if (this.#tunnel) this.#tunnel.write(bytes, callback);
    else super._writev([{ chunk: bytes }], callback);
  }

  override _final(callback: WriteCallback): void {
    if (this.#tunnel) this.#tunnel.end(callback);
    else super._final(callback);
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    this.#tunnel?.destroy(error ?? undefined);
    super._destroy(error, callback);
  }

  protected override onCompletion(error: Error | undefined): void {
    if (error || !this.#tunnel) super.onCompletion(error);
  }

  #readHead(bytes: Buffer): number {
    const length = this.reader.read(bytes);
    if (!this.reader.hasHead || !opensTunnel(HttpMethod.CONNECT, this.response.status)) return length;
    this.release();
    const tunnel = this.response.upgrade();
    this.#tunnel = tunnel;
    tunnel.on('data', (data) => {
      this.noteActivity();
      if (!this.push(data)) tunnel.pause();
    });
    tunnel.on('end', () => this.push(null)).on('error', (error) => this.destroy(error));
    // After a clean end, this socket closes once the app has read what is left.
    tunnel.on('close', () => (tunnel.readableEnded && tunnel.writableFinished) || this.destroy());
    return length;
  }
}
