import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { toBuffer } from '../../base/bytes.js';
import { ignorable, noop } from '../../base/callback.js';
import type { RequestBody } from '../../client/index.js';

const MAX_BUFFERED = 1024 * 1024;
const MAX_BUFFERED_CHUNKS = 1024;

type Chunks = AsyncIterable<Uint8Array>;
type Step = IteratorResult<Uint8Array>;

/** Follows an upload, chunk by chunk. */
export interface UploadObserver {
  /** The client has taken a chunk, and begins to write it. */
  onChunkTaken(): void;
  onChunkSent(chunk: Uint8Array): void;
  onUploadEnd(): void;
}

/** One of undici's bodies as the client takes it. The client refuses whatever is neither. */
export function toRequestBody(body: unknown): RequestBody | undefined {
  if (body === undefined || body === null || body === '') return undefined;
  // As bytes, since undici gives text no Content-Type.
  if (typeof body === 'string') return Buffer.from(body);
  if (ArrayBuffer.isView(body)) {
    return body.byteLength === 0 ? undefined : Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  }
  if (body instanceof ArrayBuffer) return toRequestBody(new Uint8Array(body));
  // FormData and URLSearchParams are iterable too, but over their entries.
  const isSyncChunks = typeof body === 'object' && Symbol.iterator in body && !('append' in body) && !isStreamed(body);
  return isSyncChunks ? toAsync(body as Iterable<Uint8Array>) : (body as RequestBody);
}

export function isStreamed(body: unknown): body is Chunks {
  return typeof body === 'object' && body !== null && Symbol.asyncIterator in body;
}

/** An array can be iterated again, for a retry. */
function toAsync(chunks: Iterable<Uint8Array>): Chunks {
  return {
    async *[Symbol.asyncIterator]() {
      yield* chunks;
    },
  };
}

/**
 * Reports the progress of `body`, and does not touch it before the client reads it. So after a failure to connect,
 * undici's retry interceptor can send it again.
 */
export function observe(body: Chunks, observer: UploadObserver): Chunks {
  // Its error is thrown by the first read.
  if (body instanceof Readable) body.on('error', noop);
  let source: AsyncIterator<Uint8Array> | undefined;
  let taken: Uint8Array | undefined;
  const iterator: AsyncIterator<Uint8Array> = {
    async next() {
      if (taken !== undefined) observer.onChunkSent(toBuffer(taken));
      source ??= body[Symbol.asyncIterator]();
      const step = await source.next();
      taken = step.value;
      if (step.done) observer.onUploadEnd();
      else observer.onChunkTaken();
      return step;
    },
    async return() {
      // The iterator of a stream would wait for its pending read first.
      if (source && body instanceof Readable) body.destroy();
      else await source?.return?.();
      return { done: true, value: undefined };
    },
  };
  return { [Symbol.asyncIterator]: () => iterator };
}

/**
 * `fetch` hands over even a string as a generator, which can be read once. Whatever ends within this turn of the
 * event loop is buffered, so that it can be sent again after a refused stream or a challenge. The rest streams.
 */
export async function bufferIfReady(body: Chunks): Promise<Uint8Array | Chunks> {
  const source = body[Symbol.asyncIterator]();
  const turnEnded = nextTurn(undefined);
  const chunks: Uint8Array[] = [];
  for (let length = 0; ; ) {
    const pending = ignorable(source.next());
    const step = await Promise.race([pending, turnEnded]);
    if (step?.done) return chunks.length === 1 ? (chunks[0] as Uint8Array) : Buffer.concat(chunks);
    if (!(step?.value instanceof Uint8Array) || length > MAX_BUFFERED || chunks.length > MAX_BUFFERED_CHUNKS)
      return resumed(chunks, pending, source);
    chunks.push(step.value);
    length += step.value.length;
  }
}

function resumed(read: Uint8Array[], pending: Promise<Step>, rest: AsyncIterator<Uint8Array>): Chunks {
  const steps = [...read.map((value) => Promise.resolve<Step>({ value })), pending];
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => steps.shift() ?? rest.next(),
      return: async () => (await rest.return?.()) ?? { done: true, value: undefined },
    }),
  };
}
