import { Buffer } from 'node:buffer';
import { createHash, type Hash } from 'node:crypto';
import { copyOf, EMPTY_BYTES } from '../base/bytes.js';
import { noop } from '../base/callback.js';
import { PierheadError, toError } from '../base/errors.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';
import { BodyReader, PREFIX_HASH, type ReadableBody, type Refetch } from './body-reader.js';
import type { BufferBudget } from './buffer-budget.js';

const CHUNK_SIZE = 64 * 1024;

export interface SharedBodySettings {
  readonly maxSize: number;
  readonly declaredLength: number | undefined;
  readonly budget: BufferBudget;
  /** Whether the rest is for the first reader alone. It is asked after each chunk. */
  isPersonal(): boolean;
  /** Is called once: with the whole body, or as soon as it is clear that there will be none to store. */
  onOutcome(whole: Uint8Array | undefined): void;
}

/**
 * `storing`: all is kept, and is read as fast as it comes. `passing`: it cannot be stored, so only what some reader
 * still needs is kept, and the fastest reader sets the pace.
 */
type State = 'storing' | 'passing' | 'complete' | Error;

/** Content that many requests read, each at its own pace, while it is gathered for the store. */
export class SharedBody implements ReadableBody {
  readonly arrived: Promise<void>;
  readonly #source: ContentSource;
  readonly #settings: SharedBodySettings;
  readonly #readers = new Set<BodyReader>();
  #owner: BodyReader | undefined;
  #state: State = 'storing';
  #isShareable = true;
  /** Holds the content from `#start` to `#end`. Bytes are never overwritten, since readers get views of them. */
  #buffer = EMPTY_BYTES;
  #start = 0;
  #end = 0;
  #reserved = 0;
  /** Of the content before `#start`. */
  #dropped: Hash | undefined;
  #isPumping = false;
  #isWanted = false;
  #onArrived: () => void = noop;

  constructor(source: ContentSource, settings: SharedBodySettings) {
    this.#source = source;
    this.#settings = settings;
    this.arrived = new Promise((resolve) => {
      this.#onArrived = resolve;
    });
  }

  /** @param refetch For the reader of the request that the content answers, if that wants one. */
  start(refetch: Refetch | undefined): BodyReader | undefined {
    this.#owner = refetch && this.join(refetch);
    this.#pump();
    return this.#owner;
  }

  /** `undefined` if it is too late to read from the beginning. */
  join(refetch: Refetch): BodyReader | undefined {
    if (!this.#isShareable) return undefined;
    const reader = new BodyReader(this, refetch);
    this.#readers.add(reader);
    this.#account();
    return reader;
  }

  readAt(position: number): ContentChunk | undefined {
    if (position === this.#end) this.#askForMore();
    if (this.#state instanceof Error) throw this.#state;
    const end = Math.min(this.#end, position + CHUNK_SIZE);
    const last = this.#state === 'complete' && end === this.#end;
    if (end === position && !last) return undefined;
    return { bytes: this.#buffer.subarray(position - this.#start, end - this.#start), last };
  }

  hasNewsAfter(position: number): boolean {
    if (position === this.#end) this.#askForMore();
    return position < this.#end || !this.#isOpen();
  }

  onReaderLeft(reader: BodyReader, error: Error | undefined): void {
    this.#readers.delete(reader);
    if (error && this.#readers.size === 0) this.#fail(error);
    this.#account();
  }

  #isOpen(): boolean {
    return this.#state === 'storing' || this.#state === 'passing';
  }

  /** In a later turn, since that may cut readers off, and one of them is asking. */
  #askForMore(): void {
    if (this.#state !== 'passing' || this.#isWanted) return;
    this.#isWanted = true;
    queueMicrotask(() => this.#isPumping || this.#pump());
  }

  readonly #pump = (): void => {
    this.#isPumping = true;
    try {
      while (this.#state === 'storing' || (this.#state === 'passing' && this.#isWanted)) {
        const chunk = this.#source.read();
        if (chunk === undefined) {
          this.#source.demand(this.#pump);
          return;
        }
        this.#accept(chunk);
      }
    } catch (thrown) {
      this.#fail(toError(thrown));
    }
    this.#isPumping = false;
  };

  #accept({ bytes, last }: ContentChunk): void {
    if (this.#settings.isPersonal()) {
      this.#stopStoring();
      this.#cutOff((reader) => reader !== this.#owner);
    }
    if (this.#end - this.#start + bytes.length > this.#buffer.length) this.#makeRoom(bytes.length, last);
    if (this.#state === 'passing' && this.#readers.size === 0) {
      throw new PierheadError('ERR_BODY_CANCELLED', 'The response cannot be stored, and nobody is reading it');
    }
    this.#buffer.set(bytes, this.#end - this.#start);
    this.#end += bytes.length;
    this.#isWanted &&= bytes.length === 0;
    if (last) this.#complete();
    else for (const reader of this.#readers) reader.wake();
  }

  #makeRoom(extra: number, isLast: boolean): void {
    const { maxSize, declaredLength = 0, budget } = this.#settings;
    if (this.#state === 'storing') {
      const needed = this.#end + extra;
      const size = isLast ? needed : Math.max(needed, declaredLength, Math.min(2 * this.#end, maxSize));
      if (size <= maxSize && budget.has(size - this.#reserved)) {
        this.#move(0, size);
        return;
      }
      this.#stopStoring();
    }
    const positions = (): number[] => Array.from(this.#readers, ({ position }) => position);
    const fastest = positions().reduce((a, b) => Math.max(a, b), 0);
    const maxLag = budget.has(this.#reserved) ? maxSize : CHUNK_SIZE;
    this.#cutOff(({ position }) => position < fastest - maxLag);
    const slowest = positions().reduce((a, b) => Math.min(a, b), this.#end);
    // A reader that is alone, and owns the response, is never cut off.
    if (this.#readers.size > 1 || !this.#readers.has(this.#owner as BodyReader)) {
      this.#dropped = this.#hashUpTo(slowest);
    }
    this.#move(slowest, Math.ceil(1.25 * (this.#end - slowest)) + extra);
  }

  #move(start: number, size: number): void {
    const buffer = Buffer.allocUnsafeSlow(size);
    this.#buffer.copy(buffer, 0, start - this.#start, this.#end - this.#start);
    this.#buffer = buffer;
    this.#start = start;
    this.#account();
  }

  #hashUpTo(position: number): Hash {
    return (this.#dropped?.copy() ?? createHash(PREFIX_HASH)).update(this.#buffer.subarray(0, position - this.#start));
  }

  #cutOff(isChosen: (reader: BodyReader) => boolean): void {
    const digests = new Map<number, Buffer>();
    for (const reader of this.#readers) {
      if (!isChosen(reader)) continue;
      const digest = digests.get(reader.position) ?? this.#hashUpTo(reader.position).digest();
      digests.set(reader.position, digest);
      this.#readers.delete(reader);
      reader.cutOff(digest);
    }
  }

  #stopStoring(): void {
    if (this.#state !== 'storing') return;
    this.#state = 'passing';
    this.#isShareable = false;
    this.#settings.onOutcome(undefined);
  }

  #complete(): void {
    const { declaredLength = this.#end, onOutcome } = this.#settings;
    if (declaredLength !== this.#end) this.#stopStoring();
    if (this.#state === 'storing') {
      if (this.#end < this.#buffer.length) this.#buffer = copyOf(this.#buffer.subarray(0, this.#end));
      onOutcome(this.#buffer);
    }
    this.#settle('complete');
  }

  #fail(error: Error): void {
    if (!this.#isOpen()) return;
    this.#stopStoring();
    this.#buffer = EMPTY_BYTES;
    this.#settle(error);
    this.#source.fail(error);
  }

  #settle(state: State): void {
    this.#state = state;
    this.#account();
    this.#onArrived();
    for (const reader of this.#readers) reader.wake();
  }

  /** The buffer counts for as long as it is being filled or read. */
  #account(): void {
    const reserved = this.#isOpen() || this.#readers.size > 0 ? this.#buffer.length : 0;
    this.#settings.budget.take(reserved - this.#reserved);
    this.#reserved = reserved;
  }
}
