import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse as NodeResponse } from 'node:http';
import { HttpStatus } from '../../generated/http-status.js';
import { noop } from '../base/callback.js';
import { PierheadError, toError } from '../base/errors.js';
import type { ServerRequest, ServerResponse } from '../server/index.js';
import { ContentPump, type PumpListener } from './content-pump.js';
import { abortedError, MessagePair, type PairOwner } from './message-pair.js';
import { emitTimeout } from './request-events.js';
import { ResponseReader } from './response-reader.js';
import { bytesOf, type SocketBackend, VirtualSocket, type WriteCallback, type Written } from './virtual-socket.js';

/** Joins a virtual socket to Pierhead's own request and response: in HTTP/2, and under `nodeHandler`. */
export class ExchangeRelay implements SocketBackend, PairOwner, PumpListener {
  readonly socket: VirtualSocket;
  /** Runs first if the socket is destroyed while this is set. */
  onRefused: (() => void) | undefined;
  protected readonly response: ServerResponse;
  protected readonly reader: ResponseReader;
  readonly #request: ServerRequest;
  #pair: MessagePair | undefined;
  /** Whether `response` is no longer ours to end or to abort. */
  #isReleased = false;
  #pump: ContentPump | undefined;
  /** The callback of the write that ended the response, until that has left. */
  #onSent: WriteCallback | undefined;

  constructor(request: ServerRequest, response: ServerResponse, server?: EventEmitter) {
    this.socket = new VirtualSocket(this, request.connection, server);
    this.response = response;
    this.reader = new ResponseReader(request.method, response);
    this.#request = request;
    request.addCompletionListener((error) => this.onCompletion(error));
  }

  get bytesRead(): number {
    return this.#request.contentBytesRead;
  }

  /** Gives `res` the socket, and makes the request's content that of `req`. */
  carry(req: IncomingMessage, res: NodeResponse): MessagePair {
    const pair = new MessagePair(req, res, this.socket, this);
    this.#pair = pair;
    this.#pump = new ContentPump(this.#request, req, this);
    // Node turns these off for a minor version of 0, which HTTP/2.0 has too. The real framing is not its concern.
    res.useChunkedEncodingByDefault = res.shouldKeepAlive = true;
    // The end must not wait behind an earlier write: the process may exit, and the two can share a system call.
    // A middleware's sink gets nothing before it is ready for more.
    if (!this.response.isWrapper) res.on('prefinish', () => this.socket.handOver());
    pair.attach();
    return pair;
  }

  /** Answers with an error page in place of the app, or breaks off its response. */
  fail(error: Error): void {
    this.release();
    this.response.fail(error);
    this.socket.destroy(error);
  }

  /** Leaves the response to someone else. What the app still writes is dropped. */
  release(): void {
    this.#isReleased = true;
  }

  /** Moves content into `req` before the app asks for it. */
  readAhead(): void {
    this.#pump?.start();
  }

  onContentEnded(): void {
    if (this.#pair?.isFinished) this.onResponseFinished();
  }

  onResponseFinished(): void {
    if (this.socket.destroyed || this.#isReadingOn()) return;
    // The socket closes after the last events of `req` and `res`.
    this.#send(true, () => setImmediate(() => this.socket.destroy()));
  }

  onContentFailed(error: Error): void {
    if (this.#isReleased) this.socket.destroy();
    else this.fail(error);
  }

  onContentRead(): void {
    this.socket.noteActivity();
  }

  onRead(): void {}

  onWrite(chunks: Written[], callback: WriteCallback): void {
    try {
      for (const written of chunks) this.#read(written);
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    this.#send(false, callback);
  }

  /** The app has ended the socket itself, as it does after writing a response by hand. */
  onFinal(callback: WriteCallback): void {
    if (!this.reader.hasHead) this.socket.destroy();
    this.#send(true, (error) => {
      callback(error);
      this.socket.destroy();
    });
  }

  onDestroy(error: Error | null): void {
    if (this.#isReleased) return;
    this.release();
    this.onRefused?.();
    this.response.abort(error ?? undefined);
    // Tells the server that no work goes on for this request.
    this.response.end();
  }

  onDrain(): void {
    this.#pair?.onDrain();
  }

  onTimeout(): void {
    if (!this.#pair) return;
    const { req, res, isFinished } = this.#pair;
    emitTimeout(this.socket, [req.complete ? undefined : req, isFinished ? undefined : res, this.socket.server]);
  }

  onClose(): void {
    const pair = this.#pair;
    if (pair && !(pair.isFinished && pair.req.complete)) pair.req.destroy(abortedError());
  }

  /** The exchange is over. Unless that is our doing, the client has left or an error page has answered. */
  protected onCompletion(error: Error | undefined): void {
    if (error || !this.#isReleased) this.socket.destroy();
    this.#onSent?.(error);
    this.#onSent = undefined;
  }

  /** The end of a response discards the rest of its request, so it waits for an app that has accepted the content. */
  #isReadingOn(): boolean {
    const req = this.#pair?.req;
    if (!req || req.complete || this.response.status >= HttpStatus.MULTIPLE_CHOICES) return false;
    return req.listenerCount('data') + req.listenerCount('readable') > 0;
  }

  #read(written: Written): void {
    const { chunk, encoding } = written;
    const isText = typeof chunk === 'string' && encoding === 'utf8' && !this.#isReleased;
    const textLength = isText ? this.reader.readText(chunk) : 0;
    this.socket.bytesWritten += textLength;
    if (textLength > 0 || chunk.length === 0) return;
    const bytes = bytesOf(written);
    this.socket.bytesWritten += bytes.length;
    if (this.#isReleased || this.reader.read(bytes) === bytes.length) return;
    throw new PierheadError('ERR_CONTENT_LENGTH_MISMATCH', 'The app wrote more than its Content-Length');
  }

  /** Passes on what the reader has, and calls back when that has left. */
  #send(isLast: boolean, callback: WriteCallback): void {
    try {
      if (isLast && !this.#isReleased) this.reader.end();
      if (!this.#isReleased && this.reader.hasHead) {
        this.#write(callback);
        return;
      }
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    // A write that was handed over has not left before the response has.
    if (this.#onSent === noop) this.#onSent = callback;
    else callback(this.socket.errored);
  }

  #write(callback: WriteCallback): void {
    const { response, reader } = this;
    const content = reader.takeContent();
    if (reader.isComplete && !this.#isReadingOn()) {
      this.release();
      this.#onSent = callback;
      response.end(content);
    } else {
      response.write(content ?? '').then(() => callback(), callback);
    }
    // As on node:http, a response that has ended is sent even if the process is killed at once.
    if (reader.isComplete) response.exchange.flush();
  }
}
