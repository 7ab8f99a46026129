import { InvalidStateError, quote } from '../../base/errors.js';
import { END_OF_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { NEEDS_INPUT, type PartReader } from './part-reader.js';

/** The content of the part that a reader is at, until `leave()`. */
export class PartContent implements ContentSource {
  readonly #reader: PartReader;
  readonly #name: string;
  #state: 'unopened' | 'open' | 'ended' = 'unopened';
  #isLeft = false;
  #failure: Error | undefined;
  #demand: (() => void) | undefined;

  constructor(reader: PartReader, name: string) {
    this.#reader = reader;
    this.#name = name;
  }

  open(): this {
    if (this.#state !== 'unopened') throw new InvalidStateError(`The part ${quote(this.#name)} can be read only once`);
    this.#state = 'open';
    return this;
  }

  read(): ContentChunk | undefined {
    if (this.#state === 'ended') return END_OF_CONTENT;
    if (this.#isLeft) {
      const message = `The part ${quote(this.#name)} was skipped. Finish reading each part inside the loop.`;
      this.#failure ??= new InvalidStateError(message);
    }
    if (this.#failure) throw this.#failure;
    const bytes = this.#reader.nextBytes();
    if (bytes === NEEDS_INPUT) return undefined;
    if (bytes) return { bytes, last: false };
    this.#state = 'ended';
    return END_OF_CONTENT;
  }

  demand(callback: () => void): void {
    if (this.#demand) throw new InvalidStateError('Content has one reader, and a demand is already pending');
    this.#demand = callback;
    if (this.#state === 'ended' || this.#isLeft || this.#failure) this.#wakeReader();
    else this.#reader.whenReadable().then(() => this.#wakeReader());
  }

  fail(error: Error): void {
    this.#failure ??= error;
    this.#wakeReader();
  }

  /** The reader moves on to the next part. */
  leave(): void {
    this.#isLeft = true;
    this.#wakeReader();
  }

  #wakeReader(): void {
    if (this.#demand) queueMicrotask(this.#demand);
    this.#demand = undefined;
  }
}
