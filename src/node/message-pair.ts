import { channel } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { asBuffer } from '../base/bytes.js';
import { toError } from '../base/errors.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';
import type { HttpFields } from '../http/http-fields.js';
import { nextTick } from './early-ticks.js';
import {
  attachSocket,
  closeUnobserved,
  detachSignal,
  detachSocket,
  discardUnread,
  emitClose,
  emitDrain,
  endContent,
  isDiscarding,
  isUnobserved,
  markConsuming,
  onSocketClose,
} from './internals.js';
import { setTrailers } from './request-head.js';

// Monitoring agents subscribe to these channels of node:http.
const requestStart = channel('http.server.request.start');
const responseFinish = channel('http.server.response.finish');

/** Where the content of a request comes from. */
export interface RequestSource {
  readonly content: ContentSource | undefined;
  /** Read once the content has ended. */
  readonly trailers: HttpFields | undefined;
}

/** What carries a `MessagePair`. */
export interface PairOwner {
  /** The response has finished, or, after that, the request has become complete. */
  onPairProgress(pair: MessagePair): void;
  onContentRead?(): void;
  onContentFailed?(error: Error): void;
}

/** A `req` and its `res`: feeds the one its content, and gives both the events that node:http's server would. */
export class MessagePair {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  isFinished = false;
  readonly #socket: Duplex;
  readonly #source: RequestSource;
  readonly #owner: PairOwner;
  readonly #hasSocketListener: boolean;
  /** Also while it waits for the source. */
  #isReading = false;

  constructor(req: IncomingMessage, res: ServerResponse, socket: Duplex, source: RequestSource, owner: PairOwner) {
    this.req = req;
    this.res = res;
    this.#socket = socket;
    this.#source = source;
    this.#owner = owner;
    if (source.content) req._read = () => this.#onRead();
    if (requestStart.hasSubscribers) requestStart.publish(this.#message());
    this.#hasSocketListener = attachSocket(res, socket);
    res.on('finish', () => this.#onFinish());
  }

  /** Moves content into `req` until its buffer is full. Without this call, that waits for the app's first read. */
  readAhead(): void {
    const { content } = this.#source;
    if (this.#isReading) return;
    this.#isReading = true;
    if (content) this.#readContent(content);
    else this.#complete();
  }

  onDrain(): void {
    emitDrain(this.res);
  }

  /** The socket has been inactive for its timeout. It closes unless someone listens for that. */
  onTimeout(server: EventEmitter | undefined): void {
    const { req, res } = this;
    const socket = this.#socket;
    const emitters = [req.complete ? undefined : req, this.isFinished ? undefined : res, server];
    if (!emitters.map((emitter) => emitter?.emit('timeout', socket)).includes(true)) socket.destroy();
  }

  /** The socket has closed. */
  onClose(): void {
    if (this.isFinished && this.req.complete) return;
    this.req.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
    onSocketClose(this.res, this.#socket);
  }

  #onRead(): void {
    markConsuming(this.req);
    this.readAhead();
  }

  #readContent(content: ContentSource): void {
    const { req } = this;
    while (!req.destroyed) {
      let chunk: ContentChunk | undefined;
      try {
        chunk = content.read();
      } catch (thrown) {
        this.#owner.onContentFailed?.(toError(thrown));
        return;
      }
      if (chunk === undefined) {
        content.demand(() => this.#readContent(content));
        return;
      }
      this.#owner.onContentRead?.();
      const wantsMore = chunk.bytes.length === 0 || isDiscarding(req) || req.push(asBuffer(chunk.bytes));
      if (chunk.last) this.#complete();
      else if (!wantsMore) this.#isReading = false;
      if (chunk.last || !wantsMore) return;
    }
  }

  #complete(): void {
    const { req } = this;
    const { trailers } = this.#source;
    req.complete = true;
    if (trailers) setTrailers(req, trailers);
    endContent(req);
    if (this.isFinished) this.#owner.onPairProgress(this);
  }

  #onFinish(): void {
    // Some middleware emits `finish` itself.
    if (this.isFinished) return;
    this.isFinished = true;
    if (responseFinish.hasSubscribers) responseFinish.publish(this.#message());
    const { req, res } = this;
    const mayCloseQuietly = isUnobserved(req);
    detachSignal(req);
    if (!mayCloseQuietly) discardUnread(req);
    detachSocket(res, this.#socket, this.#hasSocketListener);
    nextTick(mayCloseQuietly ? closeBoth : emitClose, res, req);
    this.#owner.onPairProgress(this);
  }

  #message(): object {
    const socket = this.#socket;
    return { request: this.req, response: this.res, socket, server: (socket as { server?: unknown }).server };
  }
}

/** A listener of the response's last events may yet add one to the request. */
function closeBoth(res: ServerResponse, req: IncomingMessage): void {
  emitClose(res);
  if (isUnobserved(req)) closeUnobserved(req);
  else discardUnread(req);
}
