import { channel } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { bindContext } from '../base/async-context.js';
import { detachSignal, discardUnread, emitClose, emitDrain } from './internals.js';

// Monitoring agents subscribe to these channels of node:http.
const requestStart = channel('http.server.request.start');
const responseFinish = channel('http.server.response.finish');

export function abortedError(): Error {
  return Object.assign(new Error('aborted'), { code: 'ECONNRESET' });
}

/** What carries a `MessagePair`. */
export interface PairOwner {
  onResponseFinished(pair: MessagePair): void;
}

/** A `req` and its `res`, with the events that node:http's server gives them. */
export class MessagePair {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  isFinished = false;
  readonly #socket: Socket;
  readonly #owner: PairOwner;
  #isAttached = false;
  #assignInContext: (() => void) | undefined;

  constructor(req: IncomingMessage, res: ServerResponse, socket: Duplex, owner: PairOwner) {
    this.req = req;
    this.res = res;
    this.#socket = socket as Socket;
    this.#owner = owner;
    if (requestStart.hasSubscribers) requestStart.publish(this.#message());
    res.on('finish', () => this.#onFinish());
  }

  /** It waits for an earlier response, whose `finish` will attach it. Its events must not get that one's async context. */
  enqueue(): void {
    this.#assignInContext = bindContext(() => this.res.assignSocket(this.#socket));
  }

  /** From now on the response writes its bytes, as HTTP/1.1, to the socket. Until then it keeps them. */
  attach(): void {
    this.#isAttached = true;
    if (this.#assignInContext) this.#assignInContext();
    else this.res.assignSocket(this.#socket);
  }

  onDrain(): void {
    emitDrain(this.res);
  }

  /** The socket has closed before the response finished. */
  abort(): void {
    this.req.destroy(abortedError());
    if (!this.#isAttached) this.res.destroy(abortedError());
  }

  #onFinish(): void {
    // Some middleware emits `finish` itself.
    if (this.isFinished || !this.#isAttached) return;
    this.isFinished = true;
    if (responseFinish.hasSubscribers) responseFinish.publish(this.#message());
    const { req, res } = this;
    detachSignal(req);
    discardUnread(req);
    res.detachSocket(this.#socket);
    process.nextTick(emitClose, res);
    this.#owner.onResponseFinished(this);
  }

  #message(): object {
    const socket = this.#socket;
    return { request: this.req, response: this.res, socket, server: (socket as { server?: unknown }).server };
  }
}
