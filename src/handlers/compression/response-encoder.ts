import { HttpHeader } from '../../../generated/http-header.js';
import { byteLength } from '../../base/bytes.js';
import { type AwaitableCallback, Callback, noop } from '../../base/callback.js';
import { InvalidStateError, toError } from '../../base/errors.js';
import { ExitSet } from '../../base/exit-set.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { checkContentLength } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';

type Encoder = ReturnType<NonNullable<ContentCoding['createEncoder']>>;

/**
 * For each whole response that an encoder is working on, a function that sends it as it is. An encoder cannot finish once
 * the process exits, and `response.end(); process.exit()` must deliver the response.
 */
const unsent = new ExitSet<() => void>('responses', (send) => send());

/** Passes content through a coding's encoder, with backpressure, into a response. */
export class ResponseEncoder implements ContentSink {
  readonly #encoder: Encoder;
  readonly #response: ServerResponse;
  /** The length that the handler announced. It has left the head, so it is held to here. */
  readonly #declared: number | undefined;
  readonly #writes = new Set<AwaitableCallback>();
  #length = 0;
  #isStreaming = false;
  #flushing: NodeJS.Immediate | undefined;
  #failure: Error | undefined;
  #sendUncompressed: (() => void) | undefined;

  constructor(coding: ContentCoding, request: ServerRequest, response: ServerResponse, declared: number | undefined) {
    this.#encoder = coding.createEncoder?.() as Encoder;
    this.#response = response;
    this.#declared = declared;
    this.#encoder.on('error', (error) => this.#fail(error));
    request.addCompletionListener((error) => this.#release(error));
  }

  write(content: string | Uint8Array): Promise<void> {
    if (!this.#admit(content, false)) return Promise.reject(this.#failure);
    if (!this.#isStreaming) this.#beginStream();
    const written = Callback.awaitable();
    this.#writes.add(written);
    this.#encoder.write(content, (error) => {
      if (error) return;
      this.#writes.delete(written);
      written.succeeded();
      this.#flushWhenIdle();
    });
    return written;
  }

  end(content: string | Uint8Array = ''): void {
    if (!this.#admit(content, true)) {
      this.#response.end();
      return;
    }
    if (!this.#isStreaming) this.#gather(content);
    this.#encoder.end(content);
  }

  /** The whole content is sent in one piece, so that the response has a Content-Length. */
  #gather(content: string | Uint8Array): void {
    const response = this.#response;
    const pieces: Buffer[] = [];
    const sendUncompressed = (): void => {
      if (response.isCommitted) return;
      // The tag names the coding.
      response.headers.remove([HttpHeader.CONTENT_ENCODING, HttpHeader.ETAG]);
      response.end(content);
    };
    this.#sendUncompressed = sendUncompressed;
    unsent.add(sendUncompressed);
    this.#encoder.on('data', (bytes: Buffer) => pieces.push(bytes));
    this.#encoder.on('end', () => {
      unsent.delete(sendUncompressed);
      response.end(Buffer.concat(pieces));
    });
  }

  #beginStream(): void {
    const encoder = this.#encoder;
    const release = (error: Error): void => this.#release(error);
    this.#isStreaming = true;
    this.#response.write('').catch(release);
    encoder.on('end', () => this.#response.end());
    encoder.on('data', (bytes: Buffer) => {
      encoder.pause();
      this.#response.write(bytes).then(() => encoder.resume(), release);
    });
  }

  /**
   * Once the handler has no more to write for now, what the encoder holds back goes out: an event reaches the client
   * at once, and a burst of small writes still compresses as one. Content of a known length is waiting for nothing.
   */
  #flushWhenIdle(): void {
    if (this.#declared !== undefined || this.#flushing) return;
    this.#flushing = setImmediate(() => {
      this.#flushing = undefined;
      if (this.#writes.size === 0 && this.#encoder.writable) this.#encoder.flush(noop);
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
    this.#encoder.destroy();
    if (this.#sendUncompressed) unsent.delete(this.#sendUncompressed);
    if (error === undefined && this.#encoder.readableEnded) return;
    this.#failure ??= error ?? new InvalidStateError('An error response has taken the place of this one');
    for (const written of this.#writes) written.failed(this.#failure);
    this.#writes.clear();
  }
}
