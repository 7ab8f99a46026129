import { Duplex } from 'node:stream';
import { Callback, noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import type { ContentSource } from '../content/content-source.js';
import type { MultiplexedProtocol } from './protocol.js';

/** Small, since a Node stream keeps an object for each chunk, however short. The stream's content holds the rest. */
const READ_AHEAD = 1024;

type Done = (error?: Error | null) => void;

interface TunnelStream {
  readonly protocol: MultiplexedProtocol;
  readonly content: ContentSource;
  readonly output: { whenWritten(callback: Callback): void };
  readonly failure: Error | undefined;
  readonly isLocallyClosed: boolean;
  readonly isRemotelyClosed: boolean;
  data(content: string | Uint8Array, last?: boolean, callback?: Callback): void;
  reset(errorCode: number, cause?: Error): void;
}

/** Both directions of a stream as a Node stream, as a tunnel uses them (RFC 9113 section 8.5). */
export class StreamDuplex extends Duplex {
  readonly #stream: TunnelStream;
  #isDemanding = false;

  constructor(stream: TunnelStream) {
    super({ readableHighWaterMark: READ_AHEAD });
    this.#stream = stream;
    // A peer must not be able to crash a process that has not listened yet.
    this.on('error', noop);
  }

  /** What the peer sent whole before its reset is still read. */
  onStreamFailed(error: Error): void {
    if (!this.#stream.isRemotelyClosed || !(this.#isNoErrorReset(error) || this.readableFlowing)) this.destroy(error);
    else if (this.readableEnded) this.destroy();
    else this.once('end', () => this.destroy());
  }

  override _read(): void {
    const { content } = this.#stream;
    try {
      for (let chunk = content.read(); chunk; chunk = content.read()) {
        const wantsMore = chunk.bytes.length === 0 || this.push(chunk.bytes);
        if (chunk.last) this.push(null);
        if (chunk.last || !wantsMore) return;
      }
    } catch (thrown) {
      // Anything else comes from the reader's own 'data' listener, and is its to answer for, as on a socket.
      if (thrown !== this.#stream.failure && !this.destroyed) throw thrown;
      this.destroy(toError(thrown));
      return;
    }
    if (this.#isDemanding) return;
    this.#isDemanding = true;
    content.demand(() => {
      this.#isDemanding = false;
      if (!this.destroyed) this._read();
    });
  }

  override _writev(writes: { chunk: Buffer }[], done: Done): void {
    for (const { chunk } of writes) this.#stream.data(chunk);
    this.#stream.output.whenWritten(this.#whenSent(done));
  }

  override _final(done: Done): void {
    this.#stream.data('', true, this.#whenSent(done));
  }

  override _destroy(error: Error | null, done: Done): void {
    const { codes } = this.#stream.protocol;
    const cleanCode = this.#stream.isLocallyClosed ? codes.noError : codes.cancelled;
    this.#stream.reset(error ? codes.connect : cleanCode, error ?? undefined);
    done(error);
  }

  /** A failed write would destroy the Duplex, and with it what is left to read. */
  #whenSent(done: Done): Callback {
    return Callback.from((error) =>
      done(this.#stream.isRemotelyClosed && this.#isNoErrorReset(error) ? undefined : error),
    );
  }

  /** A peer that has ended its side may say that it wants no more (RFC 9113 section 8.1). */
  #isNoErrorReset(error: Error | undefined): boolean {
    return this.#stream.protocol.isNoError(error);
  }
}
