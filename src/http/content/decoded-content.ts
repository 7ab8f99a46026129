import type { Transform } from 'node:stream';
import { HttpStatus } from '../../../generated/http-status.js';
import { toError } from '../../base/errors.js';
import { BadMessageError } from '../errors.js';
import type { ContentCoding } from './content-coding.js';
import { type ContentProducer, ContentQueue } from './content-queue.js';
import type { ContentChunk, ContentSource } from './content-source.js';

/** Each layer holds a decoder's memory, and a peer could name thousands. */
const MAX_CODINGS = 5;

/**
 * Undoes `codings`, which are in the order of Content-Encoding. Decoding goes only as far as reading does, so a
 * small input that inflates hugely costs bounded memory.
 * @param status What a `BadMessageError` for undecodable content carries.
 */
export function decodeContent(
  source: ContentSource,
  codings: readonly ContentCoding[],
  status: number = HttpStatus.BAD_REQUEST,
): ContentSource {
  if (codings.length > MAX_CODINGS) {
    throw new BadMessageError(`Content-Encoding names more than ${MAX_CODINGS} codings`, { status });
  }
  return codings.reduceRight<ContentSource>((coded, coding) => new DecodedContent(coded, coding, status), source);
}

class DecodedContent implements ContentSource, ContentProducer {
  readonly #coded: ContentSource;
  readonly #coding: ContentCoding;
  readonly #status: number;
  readonly #decoded = new ContentQueue(this);
  #decoder: Transform | undefined;
  #isStarted = false;
  /** The content is whole only when both have ended: a decoder stops early at trailing bytes. */
  #endsToCome = 2;

  constructor(coded: ContentSource, coding: ContentCoding, status: number) {
    this.#coded = coded;
    this.#coding = coding;
    this.#status = status;
  }

  read(): ContentChunk | undefined {
    this.#start();
    return this.#decoded.read();
  }

  demand(callback: () => void): void {
    this.#start();
    this.#decoded.demand(callback);
  }

  fail(error: Error): void {
    this.#decoded.fail(error);
  }

  onContentConsumed(): void {
    if (!this.#decoded.isFull) this.#decoder?.resume();
  }

  onContentAbandoned(error: Error): void {
    this.#decoder?.destroy();
    this.#coded.fail(error);
  }

  #start(): void {
    if (this.#isStarted) return;
    this.#isStarted = true;
    this.#feed();
  }

  readonly #feed = (): void => {
    try {
      const chunk = this.#coded.read();
      if (chunk === undefined || (chunk.bytes.length === 0 && !chunk.last)) this.#coded.demand(this.#feed);
      else this.#decode(chunk);
    } catch (thrown) {
      this.fail(toError(thrown));
    }
  };

  #decode({ bytes, last }: ContentChunk): void {
    if (bytes.length > 0) this.#decoder ??= this.#createDecoder(bytes);
    const decoder = this.#decoder;
    if (decoder === undefined) {
      this.#decoded.end();
    } else if (last) {
      if (this.#endsToCome === 2) decoder.end(bytes);
      this.#onEnd();
    } else if (this.#endsToCome === 2) {
      decoder.write(bytes, (error) => error || this.#feed());
    } else {
      this.#coded.demand(this.#feed);
    }
  }

  #createDecoder(start: Uint8Array): Transform {
    const decoder = this.#coding.createDecoder(start);
    decoder.on('data', (bytes: Uint8Array) => {
      this.#decoded.push(bytes);
      if (this.#decoded.isFull) decoder.pause();
    });
    decoder.on('end', () => this.#onEnd());
    decoder.on('error', (cause) => {
      const message = `The content is not valid ${this.#coding.name}: ${cause.message}`;
      this.fail(new BadMessageError(message, { status: this.#status, code: 'ERR_CONTENT_DECODING', cause }));
    });
    return decoder;
  }

  #onEnd(): void {
    if (--this.#endsToCome === 0) this.#decoded.end();
  }
}
