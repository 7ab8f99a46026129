import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse as NodeResponse } from 'node:http';
import { HttpStatus } from '../../generated/http-status.js';
import { PierheadError, toError } from '../base/errors.js';
import type { ServerRequest, ServerResponse } from '../server/index.js';
import { MessagePair, type PairOwner } from './message-pair.js';
import { ResponseReader } from './response-reader.js';
import { VirtualSocket, type WriteCallback } from './virtual-socket.js';

/** Up to here the last content is copied and goes with the end, so that `finish` does not wait for the client. */
const MAX_COPIED_CONTENT = 16 * 1024;

/** The socket of a request that Pierhead's own response answers: in HTTP/2, and under `nodeHandler`. */
export class ExchangeSocket extends VirtualSocket implements PairOwner {
  protected readonly response: ServerResponse;
  protected readonly reader: ResponseReader;
  readonly #request: ServerRequest;
  #pair: MessagePair | undefined;
  /** Whether `response` is no longer ours to end or to abort. */
  #isReleased = false;

  constructor(request: ServerRequest, response: ServerResponse, server?: EventEmitter) {
    super(request.connection, server);
    this.response = response;
    this.reader = new ResponseReader(request.method, response);
    this.#request = request;
    request.addCompletionListener((error) => this.onCompletion(error));
  }

  get bytesRead(): number {
    return this.#request.contentBytesRead;
  }

  /** Makes this the socket of `res`, and the request's content that of `req`. */
  carry(req: IncomingMessage, res: NodeResponse): MessagePair {
    const request = this.#request;
    const source = {
      content: request.hasContent ? request : undefined,
      get trailers() {
        return request.trailers;
      },
    };
    // Node turns these off for a minor version of 0, which HTTP/2.0 has too. The real framing is not its concern.
    res.useChunkedEncodingByDefault = res.shouldKeepAlive = true;
    this.on('close', () => pair.onClose());
    const pair = new MessagePair(req, res, this, source, this);
    this.#pair = pair;
    this.on('drain', () => pair.onDrain()).on('timeout', () => pair.onTimeout(this.server));
    return pair;
  }

  /** Answers with an error page in place of the app, or breaks off its response. */
  fail(error: Error): void {
    this.release();
    this.response.fail(error);
    this.destroy(error);
  }

  /** Leaves the response to someone else. What the app still writes is dropped. */
  release(): void {
    this.#isReleased = true;
  }

  onPairProgress(): void {
    if (this.destroyed || this.#isReadingOn()) return;
    // The socket closes after the last events of `req` and `res`.
    this.#send(true, () => setImmediate(() => this.destroy()));
  }

  onContentFailed(error: Error): void {
    if (this.#isReleased) this.destroy();
    else this.fail(error);
  }

  onContentRead(): void {
    this.noteActivity();
  }

  override _read(): void {}

  override _writev(chunks: { chunk: Buffer }[], callback: WriteCallback): void {
    this.noteActivity();
    try {
      for (const { chunk } of chunks) this.#read(chunk);
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    this.#send(false, callback);
  }

  /** The app has ended the socket itself, as it does after writing a response by hand. */
  override _final(callback: WriteCallback): void {
    if (!this.reader.hasHead) this.destroy();
    this.#send(true, (error) => {
      callback(error);
      this.destroy();
    });
  }

  override _destroy(error: Error | null, callback: WriteCallback): void {
    if (!this.#isReleased) {
      this.release();
      this.response.abort(error ?? undefined);
      // Tells the server that no work goes on for this request.
      this.response.end();
    }
    super._destroy(error, callback);
  }

  /** The exchange is over. Unless that is our doing, the client has left or an error page has answered. */
  protected onCompletion(error: Error | undefined): void {
    if (error || !this.#isReleased) this.destroy();
  }

  /** The end of a response discards the rest of its request, so it waits for an app that has accepted the content. */
  #isReadingOn(): boolean {
    const req = this.#pair?.req;
    if (!req || req.complete || this.response.status >= HttpStatus.MULTIPLE_CHOICES) return false;
    return req.listenerCount('data') + req.listenerCount('readable') > 0;
  }

  #read(bytes: Buffer): void {
    this.bytesWritten += bytes.length;
    if (this.#isReleased || this.reader.read(bytes) === bytes.length) return;
    throw new PierheadError('ERR_CONTENT_LENGTH_MISMATCH', 'The app wrote more than its Content-Length');
  }

  /** Passes on what the reader has, and calls back when the response is ready for more. */
  #send(isLast: boolean, callback: WriteCallback): void {
    let written: Promise<void> | undefined;
    try {
      if (isLast && !this.#isReleased) this.reader.end();
      if (!this.#isReleased && this.reader.hasHead) written = this.#write();
    } catch (thrown) {
      this.fail(toError(thrown));
    }
    if (written) written.then(() => callback(), callback);
    else callback(this.errored);
  }

  #write(): Promise<void> | undefined {
    const { response, reader } = this;
    const pieces = reader.takeContent();
    const ends = reader.isComplete && !this.#isReadingOn();
    if (ends && pieces.reduce((length, piece) => length + piece.length, 0) <= MAX_COPIED_CONTENT) {
      this.release();
      response.end(pieces.length === 0 ? undefined : Buffer.concat(pieces));
      return undefined;
    }
    const written = response.write(pieces.length === 1 ? (pieces[0] as Uint8Array) : Buffer.concat(pieces));
    return ends ? written.then(() => (this.#isReleased ? undefined : this.#write())) : written;
  }
}
