import { Duplex } from 'node:stream';
import { runDetached } from '../base/async-context.js';
import { holdProcess } from '../pool/waiters.js';

type WriteCallback = (error?: Error | null) => void;

/** One end of a connection in memory. As on a real socket, bytes are copied, arrive in a later turn, and can back up. */
export class MemorySocket extends Duplex {
  #peer: MemorySocket = this;
  /** The peer's write that waits until this end is read. */
  #onRead: (() => void) | undefined;
  #isHeld = false;

  static pair(): [client: MemorySocket, server: MemorySocket] {
    const [client, server] = [new MemorySocket({ allowHalfOpen: false }), new MemorySocket()];
    client.#peer = server;
    server.#peer = client;
    return [client.ref(), server];
  }

  /** Keeps the process alive, as a socket does. */
  ref(): this {
    if (!this.#isHeld && !this.destroyed) this.#hold(true);
    return this;
  }

  unref(): this {
    if (this.#isHeld) this.#hold(false);
    return this;
  }

  override _read(): void {
    const onRead = this.#onRead;
    this.#onRead = undefined;
    onRead?.();
  }

  override _writev(chunks: { chunk: Buffer }[], done: WriteCallback): void {
    const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk));
    const peer = this.#peer;
    later(() => {
      if (peer.destroyed) done(Object.assign(new Error('write EPIPE'), { code: 'EPIPE' }));
      else if (bytes.length === 0 || peer.push(bytes)) done();
      else peer.#onRead = done;
    });
  }

  override _final(done: WriteCallback): void {
    later(() => {
      this.#peer.push(null);
      done();
    });
  }

  override _destroy(error: Error | null, done: WriteCallback): void {
    this.unref();
    later(() => {
      this.#peer.push(null);
      this._read();
    });
    done(error);
  }

  #hold(isHeld: boolean): void {
    this.#isHeld = isHeld;
    holdProcess(isHeld ? 1 : -1);
  }
}

/** Outside the writer's async context, which would otherwise leak from a test into its handler. */
function later(action: () => void): void {
  runDetached(() => setImmediate(action));
}
