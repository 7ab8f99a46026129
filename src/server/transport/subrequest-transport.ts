import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { byteLength, copyOf, toBuffer } from '../../base/bytes.js';
import type { Callback } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { type ContentProducer, ContentQueue } from '../../http/content/content-queue.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import {
  checkContentLength,
  checkTrailers,
  declaredLength,
  lengthOfOmitted,
  sendsContent,
} from '../../http/semantics.js';
import type { Http2StreamHandle } from '../../http2/stream/stream-handle.js';
import type { RequestEvents } from '../exchange/exchange-events.js';
import type { ConnectionInfo } from '../listen/connection-info.js';
import type { ServerTransport } from './transport.js';

/** The exchange whose handler made the subrequest. */
export interface ParentExchange {
  readonly transport: ServerTransport;
  readonly events: RequestEvents;
  readonly isOver: boolean;
  readonly idleTimeout: number;
  sendInterim(status: number, fields: HttpFields): void;
  setIdleTimeout(timeout: number): void;
}

export interface SubrequestListener {
  onHead(head: ResponseMetaData): void;
  onBroken(error: Error): void;
  onIdleTimeout(): void;
}

/** Carries the response to a subrequest into memory, with the backpressure and the idle timeout of a connection. */
export class SubrequestTransport implements ServerTransport, ContentProducer {
  readonly connection: ConnectionInfo;
  readonly canSendInterim: boolean;
  readonly http2Stream: Http2StreamHandle | undefined;
  readonly http3Stream: ServerTransport['http3Stream'];
  readonly content: ContentQueue = new ContentQueue(this);
  trailers: HttpFields | undefined;
  readonly #parent: ParentExchange;
  readonly #method: string;
  readonly #listener: SubrequestListener;
  readonly #timeout = new Timeout(this);
  #writers: Callback[] = [];
  #idleTimeout: number;
  #hasContent = true;
  #declaredLength: number | undefined;
  #sent = 0;
  #state: 'open' | 'ended' | Error = 'open';

  constructor(parent: ParentExchange, method: string, listener: SubrequestListener) {
    ({ connection: this.connection, canSendInterim: this.canSendInterim } = parent.transport);
    this.http2Stream = parent.transport.http2Stream;
    this.http3Stream = parent.transport.http3Stream;
    this.#parent = parent;
    this.#method = method;
    this.#listener = listener;
    this.#idleTimeout = parent.idleTimeout;
    this.#onProgress();
  }

  get mustWait(): boolean {
    return this.content.isFull;
  }

  send(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): void {
    const length = content === undefined ? 0 : byteLength(content);
    if (head) {
      this.#hasContent = sendsContent(this.#method, head.status);
      this.#declaredLength = declaredLength(head.fields);
    }
    if (this.#hasContent) checkContentLength(this.#declaredLength, this.#sent + length, last);
    if (last && this.#hasContent && trailers?.size) {
      checkTrailers(trailers);
      this.trailers = trailers;
    }
    this.#sent += length;
    // The writer may use its bytes again once it has been told that they have left.
    const bytes = content === undefined || !this.#hasContent ? undefined : toBuffer(content);
    if (bytes) this.content.push(last || typeof content === 'string' ? bytes : copyOf(bytes));
    if (last) {
      this.#state = 'ended';
      this.content.end();
    }
    this.#onProgress();
    const isLengthKnown = last && !this.trailers && (content !== undefined || this.#method !== HttpMethod.HEAD);
    if (head) this.#listener.onHead(isLengthKnown ? this.#withLength(head, length) : head);
  }

  whenWritten(callback: Callback): void {
    if (this.#state instanceof Error) callback.failed(this.#state);
    // The end has left only when the client's response has. A process may exit on hearing of it.
    else if (this.#state === 'ended') this.#parent.events.completion.add(() => callback.succeeded());
    else if (this.mustWait) this.#writers.push(callback);
    // In a later turn, as on a socket, so that a handler that writes in a loop lets other work run.
    else setImmediate(() => callback.succeeded());
  }

  flush(): void {}

  sendInterim({ status, fields }: ResponseMetaData): void {
    this.#parent.sendInterim(status, fields);
  }

  setIdleTimeout(timeout: number | undefined): void {
    if (timeout === undefined) return;
    this.#idleTimeout = timeout;
    this.#parent.setIdleTimeout(timeout);
    this.#onProgress();
  }

  tunnel(): Duplex {
    throw new InvalidStateError('A subrequest has no connection, and cannot upgrade');
  }

  push(request: RequestMetaData): boolean {
    return !this.#parent.isOver && (this.#parent.transport.push?.(request) ?? false);
  }

  abort(error: Error): void {
    if (this.#state instanceof Error) return;
    this.#state = error;
    this.#timeout.cancel();
    const writers = this.#writers.splice(0);
    this.content.abort(error);
    this.#listener.onBroken(error);
    for (const writer of writers) writer.failed(error);
  }

  onContentConsumed(): void {
    this.#onProgress();
    if (this.mustWait || this.#writers.length === 0) return;
    const writers = this.#writers.splice(0);
    // Not inside the reader's call, which may be the one that abandons the content.
    setImmediate(() => {
      for (const writer of writers) this.#state instanceof Error ? writer.failed(this.#state) : writer.succeeded();
    });
  }

  onContentAbandoned(error: Error): void {
    this.abort(error);
  }

  onTimeout(): void {
    this.#listener.onIdleTimeout();
    this.#onProgress();
  }

  #onProgress(): void {
    this.#timeout.schedule(this.#state === 'open' ? this.#idleTimeout : 0);
  }

  #withLength(head: ResponseMetaData, written: number): ResponseMetaData {
    const length = this.#hasContent ? written : lengthOfOmitted(head.status, undefined, written);
    if (this.#declaredLength !== undefined || head.fields.contains(HttpHeader.TRANSFER_ENCODING)) return head;
    return { ...head, fields: HttpFields.build(head.fields).put(HttpHeader.CONTENT_LENGTH, length) };
  }
}
