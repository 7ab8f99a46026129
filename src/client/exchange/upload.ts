import { copyOf } from '../../base/bytes.js';
import { ignorable, noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { checkContentLength } from '../../http/semantics.js';
import { collectDeadBuffers } from '../../io/dead-buffers.js';
import type { ClientRequest } from '../request/client-request.js';
import { bytesOf, SLICE_SIZE } from '../request/request-content.js';
import type { Channel } from '../transport/transport.js';

/** For a listener that draws a progress bar. */
const FINE_SLICE_SIZE = 64 * 1024;

/** Short pieces are copied, and so many of them leave together without a wait for each. */
const MAX_SHORT_LENGTH = 1024;
const MAX_UNAWAITED_PIECES = 64;

export interface UploadListener {
  readonly showsUploadProgress: boolean;
  /** @param transferred Bytes of content so far. */
  onUploaded(transferred: number, total: number | undefined): void;
  onSent(): void;
  abort(error: Error): void;
}

export function trailersOf({ options: { trailers } }: ClientRequest): HttpFields | undefined {
  const init = typeof trailers === 'function' ? trailers() : trailers;
  return init && HttpFields.from(init);
}

/** Sends a request that does not go out in one piece, as fast as the channel takes it. */
export class Upload {
  readonly #request: ClientRequest;
  readonly #channel: Channel;
  readonly #listener: UploadListener;
  readonly #total: number | undefined;
  #transferred = 0;
  #unawaitedPieces = 0;
  #state: 'held' | 'sending' | 'sent' | 'stopped' = 'held';
  #source: AsyncIterator<unknown> | undefined;
  /** Goes out with the end of the request, so that progress is complete only when the request is. */
  #lastSlice: Buffer | undefined;
  #wake: () => void = noop;

  /** @param continueTimeout How long to wait for `100 Continue`, or `undefined` not to wait. */
  constructor(
    request: ClientRequest,
    head: RequestMetaData,
    channel: Channel,
    listener: UploadListener,
    continueTimeout: number | undefined,
  ) {
    this.#request = request;
    this.#channel = channel;
    this.#listener = listener;
    this.#total = head.contentLength;
    channel.send(head, undefined, false, request.options.trailers && HttpFields.EMPTY);
    this.#run(continueTimeout).catch((thrown: unknown) => {
      if (this.#state !== 'stopped') listener.abort(toError(thrown));
    });
  }

  /** Whether the body still waits for `100 Continue`. */
  get isHeld(): boolean {
    return this.#state === 'held';
  }

  proceed(): void {
    if (this.isHeld) this.#wake();
  }

  /** Sends no more, and closes the source if it was being read. */
  stop(): void {
    if (this.#state === 'sending') ignorable((async () => this.#source?.return?.())());
    this.#state = 'stopped';
    this.#wake();
  }

  async #run(continueTimeout: number | undefined): Promise<void> {
    const timeout = new Timeout({ onTimeout: () => this.proceed() });
    // The source is the user's code: it starts in a turn of its own, never inside a parser or the pool.
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      if (continueTimeout === undefined) resolve();
      else timeout.schedule(continueTimeout);
    });
    timeout.cancel();
    if (!this.isHeld) return;
    this.#state = 'sending';
    this.#source = this.#request.body?.open();
    for (let next = await this.#next(); next && !next.done; next = await this.#next()) {
      const bytes = bytesOf(next.value);
      if (!this.#writeAhead(bytes)) await this.#write(bytes);
      if (this.#state !== 'sending') return;
    }
    const trailers = this.#state === 'sending' ? trailersOf(this.#request) : undefined;
    if (this.#state !== 'sending') return;
    this.#state = 'sent';
    const last = this.#lastSlice;
    const onWritten = last && { succeeded: () => this.#onWritten(last), failed: noop };
    this.#channel.send(undefined, last, true, trailers, onWritten);
    this.#listener.onSent();
  }

  /** A source that throws stays awaited: the failure is its own. */
  async #next(): Promise<IteratorResult<unknown> | undefined> {
    const { body } = this.#request;
    if (body === undefined) return undefined;
    body.isAwaited = true;
    const next = await this.#source?.next();
    body.isAwaited = false;
    return next;
  }

  /** Returns false for a piece that must be waited for. */
  #writeAhead(bytes: Buffer): boolean {
    const isShort = bytes.length > 0 && bytes.length <= MAX_SHORT_LENGTH;
    if (!isShort || this.#state !== 'sending' || this.#listener.showsUploadProgress) return false;
    this.#unawaitedPieces = (this.#unawaitedPieces + 1) % MAX_UNAWAITED_PIECES;
    if (this.#unawaitedPieces === 0) return false;
    const copy = copyOf(bytes);
    this.#channel.write(copy, { succeeded: () => this.#onWritten(copy), failed: noop });
    return true;
  }

  async #write(bytes: Buffer): Promise<void> {
    collectDeadBuffers(bytes.length);
    const { showsUploadProgress } = this.#listener;
    const size = showsUploadProgress ? FINE_SLICE_SIZE : SLICE_SIZE;
    for (let start = 0; start < bytes.length && this.#state === 'sending'; start += size) {
      const slice = bytes.subarray(start, start + size);
      if (this.#lastSlice)
        checkContentLength(this.#total, this.#transferred + this.#lastSlice.length + slice.length, false);
      if (showsUploadProgress && this.#isLast(slice)) {
        this.#lastSlice = slice;
        continue;
      }
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.#channel.write(slice, { succeeded: resolve, failed: noop });
      });
      this.#onWritten(slice);
    }
  }

  /** Not for a stream that was merely given a length: it may stay open until the response has come. */
  #isLast(slice: Buffer): boolean {
    return this.#transferred + slice.length === this.#total && this.#request.body?.length === this.#total;
  }

  #onWritten(slice: Buffer): void {
    this.#transferred += slice.length;
    if (this.#state !== 'stopped') this.#listener.onUploaded(this.#transferred, this.#total);
  }
}
