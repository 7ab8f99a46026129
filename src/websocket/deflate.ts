import { Buffer } from 'node:buffer';
import { promisify } from 'node:util';
import {
  constants,
  deflateRaw,
  deflateRawSync,
  inflateRaw,
  inflateRawSync,
  type Zlib,
  type ZlibOptions,
} from 'node:zlib';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { EMPTY_BYTES, toBuffer } from '../base/bytes.js';
import type { DeflateParameters } from './deflate-negotiation.js';
import { messageTooBig, WebSocketProtocolError } from './errors.js';

// Each message gets a new zlib stream, with the end of the earlier messages as its dictionary. A long-lived one could
// work only on the thread pool, would hold 300 KiB, and would end at a final block, which a peer may send in any
// message (RFC 7692 section 7.2.3.4).

/** The end of the empty block that a flush writes. A sender removes it, and a receiver puts it back (RFC 7692 7.2). */
const FLUSH_MARKER = Buffer.of(0x00, 0x00, 0xff, 0xff);
/** How far back deflate can refer. */
const MAX_WINDOW_SIZE = 32 * 1024;
const MIN_DICTIONARY_SIZE = 4096;
/** Up to these sizes zlib needs a fraction of a millisecond, and a trip to the thread pool would be much of the cost. */
const MAX_SYNC_DEFLATE_SIZE = 16 * 1024;
const MAX_SYNC_INFLATE_SIZE = 128 * 1024;
/** What text usually shrinks by. */
const USUAL_RATIO = 5;

type ZlibCall<Result> = (bytes: Buffer, options: ZlibOptions) => Result;

const withoutMarker = (deflated: Buffer): Buffer => deflated.subarray(0, -FLUSH_MARKER.length);
const deflateInPool = promisify(deflateRaw);
const inflateInPool = promisify(inflateRaw);

/** Each chunk of zlib's output is an allocation, and on the thread pool also a trip, so it is longer there. */
const MIN_SYNC_CHUNK_SIZE = 1024;
const MIN_POOL_CHUNK_SIZE = 64 * 1024;

function chunkSizeFor(expectedSize: number, minimum: number): number {
  return Math.min(minimum + Math.ceil(expectedSize), 1024 * 1024);
}

/** The last bytes of the messages in one direction. */
class SlidingWindow {
  #buffer = EMPTY_BYTES;
  #length = 0;

  /** Valid until the next `append`. zlib copies a dictionary at once. */
  last(length: number): Buffer | undefined {
    return this.#length === 0 ? undefined : this.#buffer.subarray(Math.max(this.#length - length, 0), this.#length);
  }

  append(message: Buffer): void {
    const added = message.subarray(-MAX_WINDOW_SIZE);
    if (this.#length + added.length > this.#buffer.length) {
      const kept = this.last(MAX_WINDOW_SIZE - added.length) ?? EMPTY_BYTES;
      // With room to spare, so that most messages move nothing.
      const capacity = Math.ceil(1.5 * (kept.length + added.length));
      if (capacity > this.#buffer.length) this.#buffer = Buffer.allocUnsafeSlow(capacity);
      this.#length = kept.copy(this.#buffer);
    }
    this.#buffer.set(added, this.#length);
    this.#length += added.length;
  }
}

/** Compresses the messages of one connection, which must be sent in that order. */
export class Deflater {
  readonly #windowBits: number;
  readonly #window: SlidingWindow | undefined;

  constructor({ windowBits, keepsContext }: DeflateParameters) {
    this.#windowBits = windowBits;
    this.#window = keepsContext ? new SlidingWindow() : undefined;
  }

  /** For a short message. Gives `undefined` for one that needs `deflate`. */
  deflateAtOnce(message: string | Uint8Array): Buffer | undefined {
    if (message.length > MAX_SYNC_DEFLATE_SIZE) return undefined;
    return withoutMarker(this.#run(deflateRawSync, message, MIN_SYNC_CHUNK_SIZE));
  }

  async deflate(message: string | Uint8Array): Promise<Buffer> {
    return withoutMarker(await this.#run(deflateInPool, message, MIN_POOL_CHUNK_SIZE));
  }

  #run<Result>(deflate: ZlibCall<Result>, message: string | Uint8Array, minChunkSize: number): Result {
    const bytes = toBuffer(message);
    const result = deflate(bytes, {
      windowBits: this.#windowBits,
      finishFlush: constants.Z_SYNC_FLUSH,
      chunkSize: chunkSizeFor(bytes.length / USUAL_RATIO, minChunkSize),
      // zlib indexes all of a dictionary, so its size follows the message's. That still holds a like message or two.
      dictionary: this.#window?.last(Math.max(2 * bytes.length, MIN_DICTIONARY_SIZE)),
    });
    this.#window?.append(bytes);
    return result;
  }
}

/** What zlib's convenience methods give with the option `info`. */
interface InflateResult {
  readonly buffer: Buffer;
  readonly engine: Zlib;
}

/** Inflates the messages of one connection, one at a time. It fails with a `WebSocketProtocolError`. */
export class Inflater {
  readonly #maxMessageSize: number;
  readonly #window: SlidingWindow | undefined;

  constructor({ peerKeepsContext }: DeflateParameters, maxMessageSize: number) {
    this.#maxMessageSize = maxMessageSize;
    this.#window = peerKeepsContext ? new SlidingWindow() : undefined;
  }

  /** For a short message. Gives `undefined` for one that needs `inflate`. */
  inflateAtOnce(payload: Buffer): Buffer | undefined {
    if (payload.length * USUAL_RATIO > MAX_SYNC_INFLATE_SIZE) return undefined;
    let result: unknown;
    try {
      const limit = Math.min(MAX_SYNC_INFLATE_SIZE, this.#maxMessageSize);
      result = this.#run(inflateRawSync, payload, limit, MIN_SYNC_CHUNK_SIZE);
    } catch {
      // It is longer than it seemed, or it is invalid, and then `inflate` says why.
      return undefined;
    }
    return this.#accept(result as InflateResult, payload.length);
  }

  /** `payload` is copied at once. */
  async inflate(payload: Buffer): Promise<Buffer> {
    const inflating = this.#run(inflateInPool, payload, this.#maxMessageSize, MIN_POOL_CHUNK_SIZE);
    const result: unknown = await inflating.catch((error) => {
      throw this.#refusalFor(error);
    });
    return this.#accept(result as InflateResult, payload.length);
  }

  #run<Result>(inflate: ZlibCall<Result>, payload: Buffer, maxOutputLength: number, minChunkSize: number): Result {
    return inflate(Buffer.concat([payload, FLUSH_MARKER]), {
      info: true,
      finishFlush: constants.Z_SYNC_FLUSH,
      maxOutputLength,
      chunkSize: chunkSizeFor(payload.length * USUAL_RATIO, minChunkSize),
      dictionary: this.#window?.last(MAX_WINDOW_SIZE),
    });
  }

  #accept({ buffer, engine }: InflateResult, payloadLength: number): Buffer {
    // Only the first byte of an empty block may follow a final block. More would be lost silently.
    if (payloadLength - engine.bytesWritten > 1) throw invalidData('data follows its final block');
    this.#window?.append(buffer);
    return buffer;
  }

  #refusalFor(error: NodeJS.ErrnoException): WebSocketProtocolError {
    if (error.code === 'ERR_BUFFER_TOO_LARGE') return messageTooBig(this.#maxMessageSize);
    return invalidData('it is not valid deflate data', { cause: error });
  }
}

function invalidData(problem: string, options?: ErrorOptions): WebSocketProtocolError {
  return new WebSocketProtocolError(
    `A message cannot be inflated: ${problem}`,
    WebSocketCloseCode.INVALID_DATA,
    options,
  );
}
