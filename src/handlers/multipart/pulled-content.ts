import { noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { ContentQueue } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';

/** Content from a function that gives the next bytes, or `undefined` at the end. It is called only on demand. */
export class PulledContent implements ContentSource {
  readonly #pull: () => Promise<Uint8Array | undefined>;
  readonly #queue: ContentQueue;

  constructor(pull: () => Promise<Uint8Array | undefined>) {
    this.#pull = pull;
    this.#queue = new ContentQueue({ onContentConsumed: noop, onContentAbandoned: noop });
  }

  read(): ContentChunk | undefined {
    return this.#queue.read();
  }

  demand(callback: () => void): void {
    const queue = this.#queue;
    queue.demand(callback);
    if (!queue.hasDemand) return;
    this.#pull().then(
      (bytes) => (bytes ? queue.push(bytes) : queue.end()),
      (thrown: unknown) => queue.fail(toError(thrown)),
    );
  }

  fail(error: Error): void {
    this.#queue.fail(error);
  }
}
