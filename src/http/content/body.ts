import { Readable } from 'node:stream';
import { asBuffer, ByteAccumulator } from '../../base/bytes.js';
import { PierheadError, toError } from '../../base/errors.js';
import type { ContentChunk, ContentSource } from './content-source.js';

export function whenReadable(source: ContentSource): Promise<void> {
  return new Promise((resolve) => source.demand(resolve));
}

/** Gathers all of `source`. Past `limit` bytes it fails the source with the error that `tooLarge` makes. */
export async function readAll(source: ContentSource, limit: number, tooLarge: () => Error): Promise<Buffer> {
  let gathered: ByteAccumulator | undefined;
  for (;;) {
    const chunk = source.read();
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
      next: async () => {
        const value = await this.#next();
        return value ? { done: false, value } : { done: true, value };
      },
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
        ? new PierheadError('ERR_BODY_CANCELLED', 'The reader gave up on the body before its end')
        : toError(reason),
    );
  }

  toReadable(): Readable {
    const readable: Readable = new Readable({
      read: () => {
        this.#next().then(
          (bytes) => readable.push(bytes ?? null),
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
    return new ReadableStream<Uint8Array>(
      {
        pull: async (controller) => {
          const bytes = await this.#next();
          if (bytes) controller.enqueue(bytes);
          else controller.close();
        },
        cancel: (reason) => this.cancel(reason),
      },
      // Reads nothing until asked, so that 100 Continue waits for a real reader.
      { highWaterMark: 0 },
    );
  }

  async #next(): Promise<Uint8Array | undefined> {
    for (;;) {
      const chunk: ContentChunk | undefined = this.#source.read();
      if (chunk === undefined) await whenReadable(this.#source);
      else if (chunk.bytes.length > 0) return chunk.bytes;
      else if (chunk.last) return undefined;
    }
  }
}
