import { PassThrough, type Readable } from 'node:stream';
import { ignorable, noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { type Piece, RequestContent, WholeContent } from './request-content.js';

type Source = ReadableStream<Piece> | AsyncIterable<Piece>;

/** A Node stream of the old kind, which can be piped but not iterated. The `form-data` package makes one. */
export interface LegacyStream {
  pipe(destination: NodeJS.WritableStream): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
}

/** What `form-data` and its forks add. */
interface FormStream extends LegacyStream {
  destroy?(): void;
  getHeaders?(): Record<string, string | undefined>;
  hasKnownLength?(): boolean;
  getLengthSync?(): number;
}

const DONE = { done: true, value: undefined } as const;

/** By its methods, so that a stream of the `readable-stream` package counts too. */
export function isNodeStream(value: object): value is LegacyStream {
  const { pipe, on } = value as Partial<LegacyStream>;
  return typeof pipe === 'function' && typeof on === 'function';
}

export function bodyNotReplayable(): Error {
  return new PierheadError(
    'ERR_BODY_NOT_REPLAYABLE',
    'The body of the request is a stream that has been read, so it cannot be sent again. ' +
      'Give the body as bytes or a Blob, or call request.bytes() before it is first sent.',
  );
}

/** A body that can be read once, unless `readWhole` has kept it. */
export class StreamContent extends RequestContent {
  readonly type: string | undefined;
  length: number | undefined;
  whole: Buffer | undefined;
  readonly #source: Source;
  #isOpened = false;
  #gathered: Promise<Buffer> | undefined;

  constructor(source: Source, type?: string, length?: number) {
    super();
    this.type = type;
    this.length = length;
    this.#source = source;
    // A file that fails to open while the request is queued must fail the request, not the process.
    if (isNodeStream(source)) source.on('error', noop);
  }

  /** It is piped at once, because such a stream may emit its data whether or not anyone listens. */
  static fromLegacy(stream: FormStream): StreamContent {
    const type = stream.getHeaders?.()['content-type'];
    const length = stream.hasKnownLength?.() ? stream.getLengthSync?.() : undefined;
    const buffer = new PassThrough();
    const content = new StreamContent(buffer, type, length);
    stream.on('error', (error) => buffer.destroy(toError(error)));
    buffer.on('close', () => buffer.writableEnded || stream.destroy?.());
    stream.pipe(buffer);
    return content;
  }

  override get isReplayable(): boolean {
    return !this.#isOpened || this.whole !== undefined;
  }

  /** The streams' own iterators would put `return()` off until a pending read had its chunk. */
  open(): AsyncIterator<unknown> {
    if (this.whole) return new WholeContent(this.whole, undefined).open();
    if (this.#isOpened) throw bodyNotReplayable();
    this.#isOpened = true;
    const source = this.#source;
    if ('getReader' in source) {
      const reader = source.getReader();
      return {
        next: () => reader.read() as Promise<IteratorResult<Piece>>,
        return: () => reader.cancel().then(() => DONE),
      };
    }
    const iterator = source[Symbol.asyncIterator]();
    if (!isNodeStream(source)) return iterator;
    return {
      next: () => iterator.next(),
      return: async () => {
        (source as Partial<Readable>).destroy?.();
        return DONE;
      },
    };
  }

  override discardIfUnread(): void {
    if (!this.#isOpened) ignorable((async () => this.open().return?.())());
  }

  override readWhole(limit: number): Promise<Buffer> {
    this.#gathered ??= super.readWhole(limit).then((whole) => {
      this.whole = whole;
      this.length = whole.length;
      return whole;
    });
    return this.#gathered;
  }
}
