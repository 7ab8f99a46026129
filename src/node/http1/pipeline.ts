import type { ServerResponse } from 'node:http';
import type { MessagePair } from '../message-pair.js';

/** Node has no such limit, so requests that are answered slowly could fill its memory. */
const MAX_PIPELINED = 128;
/** Content that the app has not read, and responses that have not left. */
const MAX_HELD = 256 * 1024;

/** The requests of one connection that await the end of their response. The first one has the socket. */
export class Pipeline {
  readonly #pairs: MessagePair[] = [];
  /** The response that a closing server has made the last. */
  #final: ServerResponse | undefined;

  get first(): MessagePair | undefined {
    return this.#pairs[0];
  }

  get last(): MessagePair | undefined {
    return this.#pairs.at(-1);
  }

  /** Whether the app has ended every response, though some may not have left. */
  get isAnswered(): boolean {
    return this.#pairs.every(({ res }) => res.writableEnded);
  }

  /** Whether the next request must wait. */
  get isFull(): boolean {
    const pairs = this.#pairs;
    if (pairs.length === 0) return false;
    if (pairs.length >= MAX_PIPELINED || this.#final === this.last?.res) return true;
    return pairs.reduce((held, { req, res }) => held + req.readableLength + res.writableLength, 0) >= MAX_HELD;
  }

  add(pair: MessagePair): void {
    if (this.#pairs.push(pair) === 1) pair.attach();
    else pair.enqueue();
  }

  /** The first response has finished. */
  shift(): void {
    this.#pairs.shift();
  }

  /** Makes the last response say `Connection: close`, if it has not begun. */
  announceClose(): void {
    const res = this.last?.res;
    if (!res || res.headersSent) return;
    res.shouldKeepAlive = false;
    this.#final = res;
  }

  /** The socket has closed. */
  abort(): void {
    for (const pair of this.#pairs) pair.abort();
  }
}
