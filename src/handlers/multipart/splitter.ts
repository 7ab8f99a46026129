import type { Readable } from 'node:stream';
import type { Dicer } from '@fastify/busboy';
import { asBuffer } from '../../base/bytes.js';
import { Callback, noop } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import { Queue } from '../../base/queue.js';
import { malformed, tooManyParts } from './errors.js';

const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
const LINE_ENDS = 'Every line around a boundary and in the head of a part must end in CRLF.';

/** Names in lower case, and values with one character for each byte. */
export type RawHead = Readonly<Record<string, readonly string[]>>;

/** Each part gives its head, its content in any number of pieces, and `end`. */
export type Piece = RawHead | Uint8Array | 'end';

/**
 * Cuts multipart content into pieces, with busboy's Dicer. Busboy's own layer above that is not used: it drops a part
 * that it cannot read without a word, hides the heads, and knows few charsets.
 */
export class Splitter {
  readonly pieces = new Queue<Piece>();
  readonly #dicer: Dicer;
  readonly #delimiter: string;
  readonly #maxParts: number;
  readonly #finished = Callback.awaitable();
  #markLeft = BYTE_ORDER_MARK;
  #count = 0;

  static async create(boundary: string, maxParts: number, maxHeadSize: number): Promise<Splitter> {
    const { Dicer } = (await import('@fastify/busboy')).default;
    // It cuts a longer head short in silence, so it gets room enough for the reader to notice.
    const limits = { maxHeaderSize: 2 * maxHeadSize, maxHeaderPairs: 2 * maxHeadSize };
    return new Splitter(new Dicer({ boundary, ...limits }), boundary, maxParts);
  }

  private constructor(dicer: Dicer, boundary: string, maxParts: number) {
    this.#dicer = dicer;
    this.#delimiter = `--${boundary}`;
    this.#maxParts = maxParts;
    dicer.on('preamble', (preamble: Readable) => this.#onPreamble(preamble));
    dicer.on('part', (part: Readable) => this.#onPart(part));
    dicer.on('finish', () => this.#finished.succeeded());
    dicer.on('error', () => {
      const missing = this.#count === 0 ? this.#delimiter : `${this.#delimiter}--`;
      this.#finished.failed(malformed(`The content ends without the boundary ${quote(missing)}. ${LINE_ENDS}`));
    });
  }

  /** Adds to `pieces` before it returns, or throws. */
  write(bytes: Uint8Array): void {
    // Content from a file may begin with a byte-order mark, which would hide the first boundary.
    let start = 0;
    while (start < bytes.length && bytes[start] === this.#markLeft[start]) start++;
    this.#markLeft = start === bytes.length ? this.#markLeft.slice(start) : [];
    if (start < bytes.length) this.#dicer.write(asBuffer(bytes).subarray(start));
  }

  /** Rejects if the closing boundary has not come. */
  end(): Promise<void> {
    this.#dicer.end();
    return this.#finished;
  }

  /** A boundary that does not begin its line would make the first part pass for a preamble, and be lost. */
  #onPreamble(preamble: Readable): void {
    let text = '';
    this.#intercept(preamble, (bytes) => {
      text = text.slice(-this.#delimiter.length) + (bytes?.toString('latin1') ?? '');
      if (text.includes('-\0-\0')) throw malformed('The boundaries are in UTF-16. Send the form as UTF-8.');
      if (text.includes(this.#delimiter)) throw malformed(`The first boundary does not begin a line. ${LINE_ENDS}`);
    });
  }

  #onPart(part: Readable): void {
    if (++this.#count > this.#maxParts) throw tooManyParts(this.#maxParts);
    let hasHead = false;
    part.on('header', (head: RawHead) => {
      hasHead = true;
      this.pieces.push(head);
    });
    this.#intercept(part, (bytes) => {
      if (!hasHead && this.#dicer.writable) {
        throw malformed(`Part ${this.#count} has no empty line after its head. ${LINE_ENDS}`);
      }
      // What looked like the start of a boundary comes in a buffer that Dicer is about to overwrite.
      if (bytes) this.pieces.push(bytes.length <= this.#delimiter.length + 2 ? Buffer.from(bytes) : bytes);
      else this.pieces.push('end');
    });
  }

  /** Takes the content as Dicer pushes it: a stream would hand it over later, and parts out of order. */
  #intercept(stream: Readable, onPush: (bytes: Buffer | null) => void): void {
    const push = stream.push.bind(stream);
    stream.on('error', noop).resume();
    stream.push = (bytes: Buffer | null) => {
      if (bytes?.length !== 0) onPush(bytes);
      return bytes !== null || push(null);
    };
  }
}
