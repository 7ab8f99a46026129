import { toBuffer } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { monotonicNow } from '../../base/timeout.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import type { ContentSink } from '../../http/content/content-source.js';
import type { ServerResponse } from '../../server/index.js';
import type { CompressionCache, KnownContent } from './compression-cache.js';
import { sendEncoded } from './whole-content.js';

/** Content from a slow source, such as a distant upstream, would leave its client with nothing until it timed out. */
const MAX_HOLD_TIME = 3000;

/** Holds a response back while it is the same as `known`, and then sends the compressed form of that. */
export class CachedEncoder implements ContentSink {
  readonly #cache: CompressionCache;
  readonly #known: KnownContent;
  readonly #coding: ContentCoding;
  readonly #response: ServerResponse;
  readonly #createEncoder: () => ContentSink;
  readonly #heldUntil = monotonicNow() + MAX_HOLD_TIME;
  #position = 0;
  /** Takes over if the content turns out to be another, or slow. */
  #encoder: ContentSink | undefined;

  constructor(
    cache: CompressionCache,
    known: KnownContent,
    coding: ContentCoding,
    response: ServerResponse,
    createEncoder: () => ContentSink,
  ) {
    this.#cache = cache;
    this.#known = known;
    this.#coding = coding;
    this.#response = response;
    this.#createEncoder = createEncoder;
  }

  write(content: string | Uint8Array): Promise<void> {
    if (monotonicNow() > this.#heldUntil) return this.#takeOver().write(content);
    // The first one sends the head, and each tells the handler if the client has gone.
    return this.#accept(content) ? this.#response.write('') : this.#takeOver().write(content);
  }

  end(content: string | Uint8Array = ''): void {
    const bytes = toBuffer(content);
    const { original } = this.#known;
    if (this.#position + bytes.length === original.length && this.#accept(bytes)) {
      sendEncoded(this.#response, original, () => this.#cache.encode(this.#known, this.#coding));
    } else {
      this.#takeOver().end(bytes);
    }
  }

  #accept(content: string | Uint8Array): boolean {
    if (this.#encoder) return false;
    const bytes = toBuffer(content);
    const fits = this.#known.accept(bytes, this.#position);
    if (fits) this.#position += bytes.length;
    else this.#cache.forget(this.#known);
    return fits;
  }

  #takeOver(): ContentSink {
    if (this.#encoder) return this.#encoder;
    this.#encoder = this.#createEncoder();
    // If this fails, so does the write that follows it.
    if (this.#position > 0) this.#encoder.write(this.#known.original.subarray(0, this.#position)).catch(noop);
    return this.#encoder;
  }
}
