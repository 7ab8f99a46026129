import { InvalidStateError, toError } from '../../base/errors.js';
import { whenReadable } from '../../http/content/body.js';
import { END_OF_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk } from '../../http/content/content-source.js';
import type { ServerRequest } from '../../server/index.js';

/** A request's content on its way upstream. Until a piece has been taken, another upstream can have it. */
export class Upload implements AsyncIterable<Uint8Array> {
  /** All of it, if it came with the head. That can be sent any number of times. */
  readonly whole: Uint8Array | undefined;
  /** Whether the upstream is waiting for the client. */
  isWaitingForClient = false;
  /** Why the client's content could not be read. */
  failure: Error | undefined;
  readonly #request: ServerRequest;
  #first: ContentChunk | undefined;

  private constructor(request: ServerRequest, first: ContentChunk | undefined) {
    this.#request = request;
    this.#first = first;
    this.whole = first?.last ? first.bytes : undefined;
  }

  /** For a request that has no content. */
  static empty(request: ServerRequest): Upload {
    return new Upload(request, END_OF_CONTENT);
  }

  /** Call it after an await, when the parser has gone through what came with the head. */
  static async of(request: ServerRequest): Promise<Upload> {
    try {
      // Reading would send 100 Continue, which is for the upstream to decide.
      return new Upload(request, request.awaitsContinue ? undefined : request.read());
    } catch (thrown) {
      if (!(thrown instanceof InvalidStateError)) throw thrown;
      // An earlier handler has gathered it, to check a signature, say.
      return new Upload(request, { bytes: await request.bytes(), last: true });
    }
  }

  /** Without `return()`: the server discards what is left when the response ends. */
  [Symbol.asyncIterator](): AsyncIterator<Uint8Array, undefined> {
    return { next: () => this.#next() };
  }

  async #next(): Promise<IteratorResult<Uint8Array, undefined>> {
    try {
      let chunk = this.#first ?? this.#request.read();
      this.#first = undefined;
      for (; chunk === undefined; chunk = this.#request.read()) {
        this.isWaitingForClient = true;
        await whenReadable(this.#request);
        this.isWaitingForClient = false;
      }
      return chunk.last && chunk.bytes.length === 0 ? { done: true, value: undefined } : { value: chunk.bytes };
    } catch (thrown) {
      this.failure = toError(thrown);
      throw thrown;
    }
  }
}
