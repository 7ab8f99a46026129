import type { Transform } from 'node:stream';
import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { toError } from '../../base/errors.js';
import { BadMessageError } from '../errors.js';
import type { ContentCoding } from './content-coding.js';
import { type ContentProducer, ContentQueue } from './content-queue.js';
import type { ContentChunk, ContentSource } from './content-source.js';
import { type Refusal, tolerate, type ViolationChecker } from './violations.js';

/** Each layer holds a decoder's memory, and a peer could name thousands. */
const MAX_CODINGS = 5;

/**
 * Compressing twice gains little. Without a limit on what one layer hands to the next, a few hundred bytes could
 * expand to terabytes of empty blocks, which no limit on the decoded size would ever count.
 */
const MAX_INNER_RATIO = 16;
const INNER_ALLOWANCE = 128 * 1024;

/** Up to these lengths, decoding takes the event loop less time than a stream and the thread pool would. */
const MAX_CODED_AT_ONCE = 16 * 1024;
const MAX_DECODED_AT_ONCE = 64 * 1024;

/**
 * Undoes `codings`, which are in the order of Content-Encoding. Decoding goes only as far as reading does, so a
 * small input that inflates hugely costs bounded memory.
 * @param status What a `BadMessageError` for undecodable content carries.
 */
export function decodeContent(
  source: ContentSource,
  codings: readonly ContentCoding[],
  checker: ViolationChecker,
  status: number = HttpStatus.BAD_REQUEST,
): ContentSource {
  if (codings.length > MAX_CODINGS) {
    throw new BadMessageError(`Content-Encoding names more than ${MAX_CODINGS} codings`, { status });
  }
  const refusal: Refusal = { code: 'ERR_CONTENT_DECODING', status };
  let content = source;
  let outermost: DecodedContent | undefined;
  for (const coding of codings.toReversed()) {
    const layer: DecodedContent = new DecodedContent(content, coding, checker, refusal, outermost);
    outermost ??= layer;
    content = layer;
  }
  return content;
}

class DecodedContent implements ContentSource, ContentProducer {
  readonly #coded: ContentSource;
  readonly #coding: ContentCoding;
  readonly #checker: ViolationChecker;
  readonly #refusal: Refusal;
  /** The layer that reads from the peer, unless this is that one. */
  readonly #outermost: DecodedContent | undefined;
  readonly #decoded = new ContentQueue(this);
  #decoder: Transform | undefined;
  #codedLength = 0;
  #isStarted = false;
  #isWriting = false;
  // The content is whole only when both have ended: a decoder may stop early at trailing bytes.
  #isInputEnded = false;
  #isDecoderEnded = false;

  constructor(
    coded: ContentSource,
    coding: ContentCoding,
    checker: ViolationChecker,
    refusal: Refusal,
    outermost: DecodedContent | undefined,
  ) {
    this.#coded = coded;
    this.#coding = coding;
    this.#checker = checker;
    this.#refusal = refusal;
    this.#outermost = outermost;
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
    this.#count(bytes.length);
    if (last && this.#decoder === undefined && this.#decodeAtOnce(bytes)) return;
    if (bytes.length > 0) this.#decoder ??= this.#createDecoder(bytes);
    const decoder = this.#decoder;
    this.#isInputEnded = last;
    if (decoder === undefined || this.#isDecoderEnded) {
      if (last) this.#decoded.end();
      else this.#coded.demand(this.#feed);
    } else if (last) {
      decoder.end(bytes);
    } else {
      this.#isWriting = true;
      decoder.write(bytes, (error) => error || this.#onWritten());
    }
  }

  /** Returns false for content that is left to the stream, which alone judges and words faults. */
  #decodeAtOnce(bytes: Uint8Array): boolean {
    if (!this.#coding.decode || bytes.length === 0 || bytes.length > MAX_CODED_AT_ONCE) return false;
    try {
      this.#decoded.push(this.#coding.decode(bytes, MAX_DECODED_AT_ONCE));
    } catch {
      return false;
    }
    this.#decoded.end();
    return true;
  }

  #count(length: number): void {
    this.#codedLength += length;
    const outermost = this.#outermost;
    if (outermost && this.#codedLength > INNER_ALLOWANCE + MAX_INNER_RATIO * outermost.#codedLength) {
      const message = `The content is compressed more than once, and expands over ${MAX_INNER_RATIO} times in between`;
      throw new BadMessageError(message, this.#refusal);
    }
  }

  #createDecoder(start: Uint8Array): Transform {
    const decoder = this.#coding.createDecoder(start);
    const invalid = `The content is not valid ${this.#coding.name}`;
    decoder.on('data', (bytes: Uint8Array) => {
      this.#decoded.push(bytes);
      if (this.#decoded.isFull) decoder.pause();
    });
    decoder.on('end', () => {
      this.#isDecoderEnded = true;
      if (this.#isInputEnded) this.#decoded.end();
      // A stream that ends early may never call back for the write that ended it.
      else this.#onWritten();
    });
    decoder.on('violation', (violation: ComplianceViolation, details: string) => {
      try {
        tolerate(this.#checker, violation, `${invalid}: ${details}`, this.#refusal);
      } catch (thrown) {
        this.fail(toError(thrown));
      }
    });
    decoder.on('error', (cause) => {
      this.fail(new BadMessageError(`${invalid}: ${cause.message}`, { ...this.#refusal, cause }));
    });
    return decoder;
  }

  #onWritten(): void {
    if (!this.#isWriting) return;
    this.#isWriting = false;
    this.#feed();
  }
}
