import { ByteAccumulator, byteLength, toBuffer } from '../../base/bytes.js';
import { type AwaitableCallback, Callback, noop } from '../../base/callback.js';
import { InvalidStateError, toError } from '../../base/errors.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { checkContentLength } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { createEncoder, type Encoder, encodeWhole, sendEncoded } from './whole-content.js';

/** Each write to an encoder is a trip to the thread pool, so shorter ones are joined. */
const MAX_BATCH_SIZE = 32 * 1024;
const READY = Promise.resolve();

/** Passes content through a coding's encoder, with backpressure, into a response. */
export class ResponseEncoder implements ContentSink {
  readonly #coding: ContentCoding;
  readonly #request: ServerRequest;
  readonly #response: ServerResponse;
  /** The length that the handler announced. It has left the head, so it is held to here. */
  readonly #declared: number | undefined;
  readonly #writes = new Set<AwaitableCallback>();
  #length = 0;
  #state: 'new' | 'streaming' | 'ended' = 'new';
  /** Content that is short and ends in one turn of the event loop needs none. */
  #encoder: Encoder | undefined;
  /** Short writes that the encoder has not had, and what their writers wait for, if they must. */
  readonly #batch = new ByteAccumulator();
  #batchWritten: AwaitableCallback | undefined;
  #idle: NodeJS.Immediate | undefined;
  #failure: Error | undefined;

  constructor(coding: ContentCoding, request: ServerRequest, response: ServerResponse, declared: number | undefined) {
    this.#coding = coding;
    this.#request = request;
    this.#response = response;
    this.#declared = declared;
  }

  write(content: string | Uint8Array): Promise<void> {
    if (!this.#admit(content, false)) return Promise.reject(this.#failure);
    if (this.#state === 'new') this.#beginStream();
    if (content.length >= MAX_BATCH_SIZE) {
      this.#sendBatch();
      return this.#encode(content, this.#expectWrite());
    }
    this.#batch.append(toBuffer(content));
    // An empty write waits too, or a loop of them would never let the event loop go on.
    const mustWait = this.#writes.size > 0 || this.#batch.length >= MAX_BATCH_SIZE || content.length === 0;
    if (mustWait) this.#batchWritten ??= this.#expectWrite();
    const written = this.#batchWritten ?? READY;
    if (this.#batch.length >= MAX_BATCH_SIZE) this.#sendBatch();
    else this.#whenIdle();
    return written;
  }

  end(content: string | Uint8Array = ''): void {
    const isWhole = this.#state === 'new';
    this.#state = 'ended';
    if (!this.#admit(content, true)) {
      this.#response.end();
    } else if (this.#encoder) {
      this.#sendBatch();
      this.#encoder.end(content);
    } else {
      const bytes = this.#batch.length > 0 ? Buffer.concat([this.#batch.take(), toBuffer(content)]) : toBuffer(content);
      if (this.#batchWritten) this.#onWritten(this.#batchWritten);
      const open = (): Encoder => {
        if (isWhole) this.#releaseAtCompletion();
        return this.#openEncoder(bytes.length);
      };
      sendEncoded(this.#response, bytes, () => encodeWhole(this.#coding, bytes, open));
    }
  }

  #expectWrite(): AwaitableCallback {
    const written = Callback.awaitable();
    this.#writes.add(written);
    return written;
  }

  #onWritten(written: AwaitableCallback): void {
    this.#writes.delete(written);
    written.succeeded();
  }

  #sendBatch(): void {
    if (this.#batch.length === 0 && !this.#batchWritten) return;
    this.#encode(this.#batch.take(), this.#batchWritten ?? this.#expectWrite());
    this.#batchWritten = undefined;
  }

  #encode(content: string | Uint8Array, written: AwaitableCallback): Promise<void> {
    try {
      (this.#encoder ?? this.#pipe(this.#openEncoder(this.#declared))).write(content, (error) => {
        if (error) return;
        this.#onWritten(written);
        this.#whenIdle();
      });
    } catch (thrown) {
      this.#fail(toError(thrown));
    }
    return written;
  }

  #openEncoder(contentLength: number | undefined): Encoder {
    this.#encoder = createEncoder(this.#coding, contentLength);
    return this.#encoder;
  }

  #beginStream(): void {
    this.#state = 'streaming';
    this.#releaseAtCompletion();
    this.#response.write('').catch((error: Error) => this.#release(error));
  }

  #releaseAtCompletion(): void {
    this.#request.addCompletionListener((error) => this.#release(error));
  }

  #pipe(encoder: Encoder): Encoder {
    const release = (error: Error): void => this.#release(error);
    encoder.on('error', (error) => this.#fail(error)).on('end', () => this.#response.end());
    return encoder.on('data', (bytes: Buffer) => {
      encoder.pause();
      this.#response.write(bytes).then(() => encoder.resume(), release);
    });
  }

  /**
   * Once the handler has no more to write for now, what is held back goes out: an event reaches the client at once, and
   * a burst of small writes still compresses as one. Content of a known length is waiting for nothing.
   */
  #whenIdle(): void {
    this.#idle ??= setImmediate(() => {
      this.#idle = undefined;
      if (this.#failure || this.#state === 'ended') return;
      this.#sendBatch();
      if (this.#declared === undefined && this.#writes.size === 0 && this.#encoder?.writable) this.#encoder.flush(noop);
    });
  }

  #admit(content: string | Uint8Array, last: boolean): boolean {
    if (this.#failure) return false;
    this.#length += byteLength(content);
    try {
      checkContentLength(this.#declared, this.#length, last);
      return true;
    } catch (thrown) {
      this.#fail(toError(thrown));
      return false;
    }
  }

  #fail(error: Error): void {
    if (this.#failure) return;
    this.#release(error);
    this.#response.fail(error);
  }

  #release(error: Error | undefined): void {
    this.#encoder?.destroy();
    if (error === undefined && this.#state === 'ended' && this.#writes.size === 0) return;
    this.#failure ??= error ?? new InvalidStateError('An error response has taken the place of this one');
    for (const written of this.#writes) written.failed(this.#failure);
    this.#writes.clear();
  }
}
