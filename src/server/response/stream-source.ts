import { Readable, Writable } from 'node:stream';
import { finished } from 'node:stream/promises';
import { noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { is } from '../../base/options.js';
import { Body } from '../../http/content/body.js';
import type { PieceWriter } from './piece-writer.js';

export type Piece = string | Uint8Array;

/** A Node stream, a web stream, the body of another message, or any other async iterable. Text is sent as UTF-8. */
export type StreamSource = AsyncIterable<Piece> | ReadableStream<Piece>;

export const SOURCE_RULE = is.rule(
  'a stream or an async iterable',
  (value) => typeof value === 'object' && value !== null && Symbol.asyncIterator in value,
);

/** Any kind of source, ready to be read. */
export interface OpenSource {
  /** Settles at the end of the source, or some time after `cancel`. */
  copyTo(writer: PieceWriter): Promise<void>;
  /** Lets go of the source at once, even while it has nothing to give. Nothing more is written. */
  cancel(reason: Error | undefined): void;
}

export function openSource(source: StreamSource): OpenSource {
  if (source instanceof Readable) return new PipedSource(source);
  if ('getReader' in source) {
    const reader = source.getReader();
    return new PulledSource(
      () => reader.read(),
      (reason) => reader.cancel(reason),
    );
  }
  const iterator = source[Symbol.asyncIterator]();
  const pull: Pull = () => iterator.next();
  if (source instanceof Body) return new PulledSource(pull, async (reason) => source.cancel(reason));
  const stop: Stop = async (reason) => {
    // A generator learns why, as it does from `Readable.from`.
    if (!(reason && (await iterator.throw?.(reason))?.done)) await iterator.return?.();
  };
  return new PulledSource(pull, stop, true);
}

type Pull = () => Promise<{ readonly done?: boolean | undefined; readonly value?: Piece | undefined }>;
type Stop = (reason: Error | undefined) => Promise<void>;

class PulledSource implements OpenSource {
  readonly #pull: Pull;
  readonly #stop: Stop;
  readonly #mayReuseBytes: boolean;
  #isOver = false;

  constructor(pull: Pull, stop: Stop, mayReuseBytes = false) {
    this.#pull = pull;
    this.#stop = stop;
    this.#mayReuseBytes = mayReuseBytes;
  }

  async copyTo(writer: PieceWriter): Promise<void> {
    while (!this.#isOver) {
      const { done, value } = await this.#pull();
      this.#isOver ||= done === true;
      // An empty piece would send the head, and so rule out an error page.
      if (this.#isOver || value?.length === 0) continue;
      const written = this.#mayReuseBytes ? writer.writeBorrowed(value as Piece) : writer.write(value as Piece);
      if (written) await written;
    }
  }

  cancel(reason: Error | undefined): void {
    if (!this.#isOver) this.#stop(reason).catch(noop);
    this.#isOver = true;
  }
}

/** By `pipe`, which also heeds the backpressure of the stream's other destinations. */
class PipedSource implements OpenSource {
  readonly #readable: Readable;
  /** Dropped at the end, since Node's writable stream keeps what it refers to until a full collection. */
  #writer: PieceWriter | undefined;

  constructor(readable: Readable) {
    this.#readable = readable.on('error', noop);
  }

  async copyTo(writer: PieceWriter): Promise<void> {
    this.#writer = writer;
    const writable = new Writable({ objectMode: true, highWaterMark: 2, write: this.#write.bind(this) });
    try {
      await Promise.all([finished(this.#readable, { writable: false }), finished(this.#readable.pipe(writable))]);
    } finally {
      this.#writer = undefined;
    }
  }

  cancel(reason: Error | undefined): void {
    this.#writer = undefined;
    this.#readable.destroy(reason);
  }

  #write(piece: Piece, _encoding: string, done: (error?: Error) => void): void {
    let written: Promise<void> | undefined;
    try {
      written = this.#writer?.write(piece);
    } catch (thrown) {
      written = Promise.reject(toError(thrown));
    }
    if (written) written.then(() => done(), done);
    else done();
  }
}
