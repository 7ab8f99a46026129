import { Readable } from 'node:stream';
import { asBuffer, ByteAccumulator } from '../../base/bytes.js';
import { failInCaller, isRequestError } from '../../base/caller-stack.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { ContentChunk, ContentSource } from './content-source.js';

export function whenReadable(source: ContentSource): Promise<void> {
  return new Promise((resolve) => source.demand(resolve));
}

/** As `readAll`, but content that is already there in one piece costs no promise. */
export function readAllSoon(
  source: ContentSource,
  limit: number,
  tooLarge: () => Error,
  expectedLength: number,
): Buffer | Promise<Buffer> {
  try {
    const first = source.read();
    return first?.last && first.bytes.length <= limit
      ? asBuffer(first.bytes)
      : readAll(source, limit, tooLarge, { first, expectedLength });
  } catch (thrown) {
    return Promise.reject(thrown);
  }
}

/** Gathers all of `source`. Past `limit` bytes it fails the source with the error that `tooLarge` makes. */
export async function readAll(
  source: ContentSource,
  limit: number,
  tooLarge: () => Error,
  { first, expectedLength = 0 }: { first?: ContentChunk | undefined; expectedLength?: number } = {},
): Promise<Buffer> {
  let gathered: ByteAccumulator | undefined;
  for (let chunk = first ?? source.read(); ; chunk = source.read()) {
    if (chunk === undefined) {
      await whenReadable(source);
      continue;
    }
    if ((gathered?.length ?? 0) + chunk.bytes.length > limit) {
      const error = tooLarge();
      source.fail(error);
      throw error;
    }
    if (chunk.last && gathered === undefined) return asBuffer(chunk.bytes);
    gathered ??= new ByteAccumulator();
    gathered.expectedLength = expectedLength;
    gathered.append(chunk.bytes);
    if (chunk.last) return gathered.take();
  }
}

/**
 * Content as it arrives. It can be read once; leaving the loop early discards the rest.
 *
 * @example
 * for await (const bytes of request.body) hash.update(bytes);
 */
export class Body implements AsyncIterable<Uint8Array> {
  readonly #source: ContentSource;

  constructor(source: ContentSource) {
    this.#source = source;
  }

  /** Not a generator: that would hold back `return()` until a pending `next()` had its chunk. */
  [Symbol.asyncIterator](): AsyncIterator<Uint8Array, undefined> {
    return {
      next: () => this.#next(),
      return: async () => {
        this.cancel();
        return { done: true, value: undefined };
      },
    };
  }

  /** Discards what has not been read. */
  cancel(reason?: unknown): void {
    this.#source.fail(
      reason === undefined || reason === null
        ? new PierheadError('ERR_BODY_CANCELLED', 'The reader cancelled the body before its end')
        : toError(reason),
    );
  }

  toReadable(): Readable {
    const readable: Readable = new Readable({
      read: () => {
        this.#next().then(
          ({ value }) => readable.push(value ?? null),
          (error: Error) => readable.destroy(error),
        );
      },
      destroy: (error, done) => {
        this.cancel(error);
        done(error);
      },
    });
    return readable;
  }

  toWebStream(): ReadableStream<Uint8Array> {
    return Body.#webStreamOf(this);
  }

  /** Lets go of `body` at its end, since Node's stream keeps its source in memory until a full collection. */
  static #webStreamOf(body: Body | undefined): ReadableStream<Uint8Array> {
    return new ReadableStream<Uint8Array>(
      {
        async pull(controller) {
          const { value } = await (body as Body).#next();
          if (value) return controller.enqueue(value);
          body = undefined;
          controller.close();
        },
        cancel: (reason) => body?.cancel(reason),
      },
      // Reads nothing until asked, so that 100 Continue waits for a real reader.
      { highWaterMark: 0 },
    );
  }

  /** One promise for a chunk, where async functions would make four. A bulk transfer on TLS has a chunk every 16 KiB. */
  #next(): Promise<IteratorResult<Uint8Array, undefined>> {
    return new Promise((resolve, reject) => {
      const attempt = (): void => {
        try {
          let chunk = this.#source.read();
          while (chunk?.bytes.length === 0 && !chunk.last) chunk = this.#source.read();
          if (chunk === undefined) this.#source.demand(attempt);
          else resolve(chunk.bytes.length > 0 ? { done: false, value: chunk.bytes } : { done: true, value: undefined });
        } catch (thrown) {
          if (isRequestError(thrown)) resolve(failInCaller(thrown));
          else reject(thrown);
        }
      };
      attempt();
    });
  }
}
