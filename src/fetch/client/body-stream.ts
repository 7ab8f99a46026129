import type { ReadableByteStreamController } from 'node:stream/web';
import { type Abortable, unwatch, watch } from '../../base/abort-watch.js';
import type { ClientResponse } from '../../client/index.js';
import { networkError } from './network-error.js';

/** Frees the connection of a response or a stream that is dropped unread. */
export const whenCollected = new FinalizationRegistry<() => void>((release) => release());

/** What a signal and the registry hold on to. It must not keep the stream alive. */
class BodySource implements Abortable {
  /** Whether nothing outside refers to this source: no connection and no signal. Weak references are costly. */
  readonly isSelfContained: boolean;
  #controller: { deref(): ReadableByteStreamController | undefined } | undefined;
  /** Dropped at the end, since Node's stream keeps its source in memory until a full collection. */
  #response: ClientResponse | undefined;
  readonly #signal: AbortSignal | undefined;

  constructor(response: ClientResponse, signal: AbortSignal | undefined) {
    this.#response = response;
    this.#signal = signal;
    this.isSelfContained = response.hasArrived && signal === undefined;
  }

  start(controller: ReadableByteStreamController): void {
    this.#controller = this.isSelfContained ? { deref: () => controller } : new WeakRef(controller);
    if (this.#signal?.aborted) this.abort(undefined);
    else if (this.#signal) watch(this.#signal, this);
  }

  /** Delivers one chunk, the end or the error, now or when that has arrived. */
  pull(controller: ReadableByteStreamController, done: () => void): void {
    try {
      let chunk = this.#response?.read();
      while (chunk?.bytes.length === 0 && !chunk.last) chunk = this.#response?.read();
      if (chunk === undefined && this.#response) {
        this.#response.demand(() => this.pull(controller, done));
        return;
      }
      // A copy, because the stream takes over the whole buffer, which other messages may share.
      if (chunk?.bytes.length) controller.enqueue(new Uint8Array(chunk.bytes));
      else if (chunk) this.#close(controller);
    } catch (thrown) {
      this.abort(thrown);
    }
    done();
  }

  abort(cause: unknown): void {
    this.#controller?.deref()?.error(networkError('terminated', cause, this.#signal));
    this.cancel();
  }

  readonly cancel = (reason?: unknown): void => {
    const response = this.#response;
    this.#finish();
    response?.body.cancel(reason);
  };

  #close(controller: ReadableByteStreamController): void {
    this.#finish();
    controller.close();
    controller.byobRequest?.respond(0);
  }

  #finish(): void {
    this.#response = undefined;
    if (this.#signal) unwatch(this.#signal, this);
  }
}

/** The body as a byte stream, which reads one chunk ahead so that it notices a failure. */
export function toBodyStream(response: ClientResponse, signal: AbortSignal | undefined): ReadableStream<Uint8Array> {
  const source = new BodySource(response, signal);
  const stream = new ReadableStream(
    {
      type: 'bytes',
      start: (controller) => source.start(controller),
      pull: (controller) => new Promise<void>((done) => source.pull(controller, done)),
      cancel: source.cancel,
    },
    { highWaterMark: 1 },
  );
  if (!source.isSelfContained) whenCollected.register(stream, source.cancel);
  return stream;
}
