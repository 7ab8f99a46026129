import { HttpStatus } from '../../../generated/http-status.js';
import { NO_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import type { RequestExchange } from './request-exchange.js';

/** A request's content as it came. The first attempt to read it tells a waiting client to send it. */
export class RequestContent implements ContentSource {
  readonly #exchange: RequestExchange;
  readonly #source: ContentSource;

  constructor(exchange: RequestExchange) {
    this.#exchange = exchange;
    this.#source = exchange.content ?? NO_CONTENT;
  }

  read(): ContentChunk | undefined {
    this.#sendContinue();
    const chunk = this.#source.read();
    if (chunk) this.#exchange.bytesRead += chunk.bytes.length;
    return chunk;
  }

  demand(callback: () => void): void {
    this.#sendContinue();
    this.#source.demand(callback);
  }

  fail(error: Error): void {
    this.#source.fail(error);
  }

  #sendContinue(): void {
    if (this.#exchange.awaitsContinue) this.#exchange.sendInterim(HttpStatus.CONTINUE);
  }
}
