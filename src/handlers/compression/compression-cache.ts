import { Buffer } from 'node:buffer';
import { LRUCache } from 'lru-cache';
import { toOwned } from '../../base/bytes.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import { encodeWhole } from './whole-content.js';

/** What an entry costs beyond its bytes and its key. */
const ENTRY_OVERHEAD = 1024;
/** One content may take this share of the cache. */
const MAX_SHARE = 1 / 4;

/**
 * The content that responses with one tag and length have had. Each response is compared with it byte by byte, so a
 * tag that is wrong or shared can never give a client another's content.
 */
export class KnownContent {
  readonly key: string;
  readonly original: Buffer;
  /** Set once all of `original` is there. */
  encoded: Buffer | Promise<Buffer> | undefined;
  /** The responses that are filling or sending it, and the encoder while that works on it. */
  users = 0;
  #filled = 0;

  constructor(key: string, length: number) {
    this.key = key;
    this.original = Buffer.allocUnsafeSlow(length);
  }

  /** Whether `bytes` fit what is known at `position`. The response that is furthest ahead adds to that. */
  accept(bytes: Buffer, position: number): boolean {
    const end = position + bytes.length;
    const knownEnd = Math.min(end, this.#filled);
    if (end > this.original.length) return false;
    if (bytes.compare(this.original, position, knownEnd, 0, knownEnd - position) !== 0) return false;
    if (end > knownEnd) this.#filled += bytes.copy(this.original, knownEnd, knownEnd - position);
    return true;
  }
}

/**
 * Compresses each content once. Finished entries take up to `maxSize` bytes. A slow client holds on to an entry that
 * has left the cache, so none is begun while those in use take that much too.
 */
export class CompressionCache {
  readonly #maxSize: number;
  readonly #finished: LRUCache<string, KnownContent>;
  readonly #unfinished = new Map<string, KnownContent>();
  #sizeInUse = 0;

  constructor(maxSize: number) {
    this.#maxSize = maxSize;
    // The library refuses 0, and nothing fits in 1.
    this.#finished = new LRUCache({ maxSize: Math.max(maxSize, 1) });
  }

  /** Gives `undefined` if there is no room. Call `leave` when the exchange is over. */
  join(coding: ContentCoding, tag: string, length: number): KnownContent | undefined {
    if (length > MAX_SHARE * this.#maxSize) return undefined;
    const key = `${coding.name} ${length} ${tag}`;
    const content = this.#finished.get(key) ?? this.#unfinished.get(key) ?? this.#begin(key, length);
    if (content) this.#use(content);
    return content;
  }

  leave(content: KnownContent): void {
    if (--content.users > 0) return;
    this.#sizeInUse -= content.original.length;
    this.#settle(content);
  }

  /** The tag has been seen with other bytes, which are more likely to come again. */
  forget(content: KnownContent): void {
    if (this.#finished.peek(content.key) === content) this.#finished.delete(content.key);
    this.#settle(content);
  }

  /** For content that is whole. */
  encode(content: KnownContent, coding: ContentCoding): Buffer | Promise<Buffer> {
    if (content.encoded) return content.encoded;
    const encoded = encodeWhole(coding, content.original);
    if (!(encoded instanceof Promise)) return this.#keep(content, encoded);
    this.#use(content);
    content.encoded = encoded
      .then((bytes) => this.#keep(content, bytes))
      .finally(() => {
        this.#settle(content);
        this.leave(content);
      });
    return content.encoded;
  }

  #begin(key: string, length: number): KnownContent | undefined {
    if (this.#sizeInUse + length > this.#maxSize) return undefined;
    const content = new KnownContent(key, length);
    this.#unfinished.set(key, content);
    return content;
  }

  #use(content: KnownContent): void {
    if (content.users++ === 0) this.#sizeInUse += content.original.length;
  }

  #keep(content: KnownContent, encoded: Buffer): Buffer {
    const { key, original } = content;
    content.encoded = toOwned(encoded);
    this.#settle(content);
    this.#finished.set(key, content, {
      size: original.length + content.encoded.buffer.byteLength + key.length + ENTRY_OVERHEAD,
    });
    return content.encoded;
  }

  #settle(content: KnownContent): void {
    if (this.#unfinished.get(content.key) === content) this.#unfinished.delete(content.key);
  }
}
