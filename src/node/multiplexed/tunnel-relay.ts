import type { Duplex } from 'node:stream';
import { HttpMethod } from '../../../generated/http-method.js';
import { toError } from '../../base/errors.js';
import { opensTunnel } from '../../http/semantics.js';
import { ExchangeRelay } from '../exchange-relay.js';
import { bytesOf, type WriteCallback, type Written } from '../virtual-socket.js';

/** For the socket that a `connect` listener gets in HTTP/2. The listener writes an HTTP/1.1 response by hand, and then the tunnel. */
export class TunnelRelay extends ExchangeRelay {
  #tunnel: Duplex | undefined;

  override onRead(): void {
    this.#tunnel?.resume();
  }

  override onWrite(chunks: Written[], callback: WriteCallback): void {
    let bytes = Buffer.concat(chunks.map(bytesOf));
    try {
      if (!this.reader.hasHead) bytes = bytes.subarray(this.#readHead(bytes));
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    if (this.#tunnel) this.#tunnel.write(bytes, callback);
    else super.onWrite([{ chunk: bytes, encoding: 'binary' }], callback);
  }

  override onFinal(callback: WriteCallback): void {
    if (this.#tunnel) this.#tunnel.end(callback);
    else super.onFinal(callback);
  }

  override onDestroy(error: Error | null): void {
    this.#tunnel?.destroy(error ?? undefined);
    super.onDestroy(error);
  }

  protected override onCompletion(error: Error | undefined): void {
    if (error || !this.#tunnel) super.onCompletion(error);
  }

  #readHead(bytes: Buffer): number {
    const length = this.reader.read(bytes);
    if (!this.reader.hasHead || !opensTunnel(HttpMethod.CONNECT, this.response.status)) return length;
    this.release();
    const { socket } = this;
    const tunnel = this.response.upgrade();
    this.#tunnel = tunnel;
    tunnel.on('data', (data) => {
      socket.noteActivity();
      if (!socket.push(data)) tunnel.pause();
    });
    tunnel.on('end', () => socket.push(null)).on('error', (error) => socket.destroy(error));
    // After a clean end, the socket closes once the app has read what is left.
    tunnel.on('close', () => (tunnel.readableEnded && tunnel.writableFinished) || socket.destroy());
    return length;
  }
}
