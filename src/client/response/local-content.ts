import { toBuffer } from '../../base/bytes.js';
import { ignorable, noop } from '../../base/callback.js';
import { PierheadError, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { readAll } from '../../http/content/body.js';
import { type ContentProducer, ContentQueue } from '../../http/content/content-queue.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { bytesOf, type RequestContent } from '../request/request-content.js';

/** A body that nobody wants is read up to this size, and for this long, to save its connection. */
const MAX_DISCARDED_SIZE = 64 * 1024;
const MAX_DISCARDED_TIME = 1000;

/** The body of a response that an interceptor made. Like one from the network, it is read a little ahead. */
export class LocalContent implements ContentProducer {
  readonly queue: ContentQueue = new ContentQueue(this);
  /** Settles when its source has ended or was given up, with the error if there was one. It never rejects. */
  readonly finished: Promise<Error | undefined>;
  #finish: (error: Error | undefined) => void = noop;
  #onRoom: () => void = noop;
  /** `undefined` once it has finished. */
  #source: AsyncIterator<unknown> | undefined;

  constructor(content: RequestContent | undefined) {
    this.finished = new Promise((resolve) => {
      this.#finish = resolve;
    });
    if (content && content.whole === undefined) {
      this.#source = content.open();
      this.#pump(this.#source).catch((thrown: unknown) => this.abort(toError(thrown)));
    } else {
      this.queue.push(toBuffer(content?.whole ?? ''));
      this.#end();
    }
  }

  abort(error: Error): void {
    const source = this.#source;
    if (source === undefined) return;
    this.#source = undefined;
    this.queue.abort(error);
    this.#onRoom();
    this.#finish(error);
    ignorable((async () => source.return?.())());
  }

  onContentConsumed(): void {
    if (!this.queue.isFull) this.#onRoom();
  }

  onContentAbandoned(error: Error): void {
    this.abort(error);
  }

  async #pump(source: AsyncIterator<unknown>): Promise<void> {
    while (this.#source) {
      const { done, value } = await source.next();
      if (this.#source === undefined) return;
      if (done) return this.#end();
      this.queue.push(bytesOf(value));
      if (!this.queue.isFull) continue;
      await new Promise<void>((resolve) => {
        this.#onRoom = resolve;
      });
    }
  }

  #end(): void {
    this.#source = undefined;
    this.queue.end();
    this.#finish(undefined);
  }
}

export function bodyDiscarded(): Error {
  const advice = 'An interceptor that needs it after it has sent the request again must call bytes() first.';
  return new PierheadError('ERR_BODY_CANCELLED', `The body of this response was discarded. ${advice}`);
}

/** Content that is, or soon will be, in memory. */
export function replayed(bytes: Promise<Uint8Array>): ContentSource {
  const queue = new ContentQueue({ onContentConsumed: noop, onContentAbandoned: noop });
  bytes.then(
    (whole) => {
      queue.push(whole);
      queue.end();
    },
    (error: Error) => queue.abort(error),
  );
  return queue;
}

/** Frees the connection of `source`. What is returned still has the content, if that was small and prompt. */
export function drained(source: ContentSource): ContentSource {
  const timeout = new Timeout({ onTimeout: () => source.fail(bodyDiscarded()) });
  timeout.schedule(MAX_DISCARDED_TIME);
  return replayed(readAll(source, MAX_DISCARDED_SIZE, bodyDiscarded).finally(() => timeout.cancel()));
}

/** Content whose source is chosen when it is first used. */
export function deferredContent(choose: () => ContentSource): ContentSource {
  let chosen: ContentSource | undefined;
  const source = (): ContentSource => {
    chosen ??= choose();
    return chosen;
  };
  return {
    read: () => source().read(),
    demand: (callback) => source().demand(callback),
    fail: (error) => source().fail(error),
  };
}
