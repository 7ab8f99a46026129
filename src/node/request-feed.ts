import type { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { asBuffer, toOwned } from '../base/bytes.js';
import { addRawFields, isDiscarding } from './internals.js';
import { abortedError } from './message-pair.js';
import { throwLater } from './request-events.js';

/** Gives a `req` its content. What its listeners throw is an uncaught exception, and does not reach the caller. */
export class RequestFeed {
  readonly req: IncomingMessage;
  readonly #scope: AsyncResource | undefined;

  /** @param scope In which the listeners run, if not in the caller's. */
  constructor(req: IncomingMessage, scope?: AsyncResource) {
    this.req = req;
    this.#scope = scope;
  }

  /** False once the content is being discarded. */
  get isRead(): boolean {
    return !isDiscarding(this.req);
  }

  /** Returns false if `req` is full. */
  push(bytes: Uint8Array): boolean {
    if (bytes.length === 0 || !this.isRead) return true;
    return this.#push(asBuffer(toOwned(bytes)));
  }

  end(rawTrailers: string[] | undefined): void {
    this.req.complete = true;
    if (rawTrailers) addRawFields(this.req, rawTrailers);
    this.#push(null);
  }

  /** The rest will not come. Node tells nobody of that after the response, so a reader would wait for ever. */
  abortIfRead(): void {
    if (this.isRead) this.req.destroy(abortedError());
  }

  #push(chunk: Buffer | null): boolean {
    const { req } = this;
    try {
      return this.#scope ? this.#scope.runInAsyncScope(req.push, req, chunk) : req.push(chunk);
    } catch (thrown) {
      throwLater(thrown);
      return true;
    }
  }
}
