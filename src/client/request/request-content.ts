import { ByteAccumulator, byteLength, encodeText, toBuffer } from '../../base/bytes.js';
import { describeValue, InvalidArgumentError, PierheadError } from '../../base/errors.js';

/** Content up to this length is short: it leaves in one piece. */
const MAX_BATCH_LENGTH = 64 * 1024;

/** Content goes out in slices of this size, so that progress shows and an early refusal can stop it. */
export const SLICE_SIZE = 512 * 1024;

export type Piece = string | Uint8Array;

/**
 * The body of a `ClientRequest`, whatever it was made from. It can be iterated, or given as the `body` of another
 * request.
 */
export abstract class RequestContent implements AsyncIterable<Uint8Array> {
  /** The Content-Type that is sent, unless the request has its own. */
  abstract readonly type: string | undefined;
  /** In bytes, if that is known. */
  abstract readonly length: number | undefined;
  /** All of it, if it is in memory. */
  abstract readonly whole: string | Uint8Array | undefined;
  /** @internal Whether it was given as a string, though `whole` may be its UTF-8. */
  isText = false;
  /** @internal Whether the request waits for its next piece, so that a silence is not the server's fault. */
  isAwaited = false;

  /** False once a stream has been read from. */
  get isReplayable(): boolean {
    return true;
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array, undefined> {
    const source = this.open();
    const end = async (): Promise<IteratorResult<Uint8Array, undefined>> => {
      await source.return?.();
      return { done: true, value: undefined };
    };
    return {
      async next() {
        const { done, value } = await source.next();
        return done ? { done, value: undefined } : { done: false, value: bytesOf(value) };
      },
      return: end,
    };
  }

  /** @internal The pieces as their source gives them. */
  abstract open(): AsyncIterator<unknown>;

  /** @internal Frees a stream that nobody has read from, and nobody will. */
  discardIfUnread(): void {}

  /** @internal */
  async readWhole(limit: number): Promise<Buffer> {
    if (this.whole !== undefined) return toBuffer(this.whole);
    const gathered = new ByteAccumulator();
    for await (const bytes of this) {
      if (gathered.length + bytes.length > limit) {
        const message = `The body of the request is larger than maxBodySize (${limit} bytes). Raise it, or stream it.`;
        throw new PierheadError('ERR_BODY_TOO_LARGE', message);
      }
      gathered.append(bytes);
    }
    return gathered.take();
  }
}

export function bytesOf(piece: unknown): Buffer {
  if (typeof piece === 'string' || piece instanceof Uint8Array) return toBuffer(piece);
  throw new InvalidArgumentError(`A body must yield strings or bytes, not ${describeValue(piece)}`);
}

/** ASCII that fits one slice is written as it is. Other long text has to become bytes anyway, and is measured only once. */
function toSendable(text: string): Piece {
  if (text.length > SLICE_SIZE) return Buffer.from(text);
  const length = byteLength(text);
  return length === text.length ? text : encodeText(text, length);
}

export class WholeContent extends RequestContent {
  readonly type: string | undefined;
  readonly length: number;
  readonly whole: Piece;

  constructor(whole: Piece, type: string | undefined) {
    super();
    this.type = type;
    this.isText = typeof whole === 'string';
    this.whole = typeof whole === 'string' && whole.length > MAX_BATCH_LENGTH ? toSendable(whole) : whole;
    this.length = byteLength(this.whole);
  }

  async *open(): AsyncIterator<Piece> {
    yield this.whole;
  }
}

/** Text and blobs in a row. A blob can be read any number of times. */
export class BlobContent extends RequestContent {
  readonly type: string | undefined;
  readonly length: number;
  readonly whole = undefined;
  readonly #parts: readonly (string | Blob)[];

  constructor(parts: readonly (string | Blob)[], type: string | undefined) {
    super();
    this.type = type;
    this.length = parts.reduce(
      (sum, part) => sum + (typeof part === 'string' ? Buffer.byteLength(part) : part.size),
      0,
    );
    this.#parts = parts;
  }

  async *open(): AsyncIterator<Piece> {
    // Short parts leave together, since each piece waits for its own write.
    let batch: Uint8Array[] = [];
    let batchLength = 0;
    for (const part of this.#parts) {
      const isLong = typeof part !== 'string' && part.size > MAX_BATCH_LENGTH;
      if (batchLength > 0 && (isLong || batchLength >= MAX_BATCH_LENGTH)) {
        yield Buffer.concat(batch);
        batch = [];
        batchLength = 0;
      }
      if (isLong) {
        yield* part.stream();
      } else {
        const bytes = typeof part === 'string' ? Buffer.from(part) : new Uint8Array(await part.arrayBuffer());
        batch.push(bytes);
        batchLength += bytes.length;
      }
    }
    if (batchLength > 0) yield Buffer.concat(batch);
  }
}
