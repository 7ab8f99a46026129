import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { afterReads } from '../../base/after-reads.js';
import { noop } from '../../base/callback.js';
import { traceHead } from '../../base/trace.js';
import { HttpError } from '../../http/errors.js';
import { traceMessageHead } from '../../http/head-trace.js';
import { CR, LF } from '../../http1/line-reader.js';
import type { MessageHead } from '../../http1/message-head.js';
import { reportRefusal } from '../../server/exchange/refusal.js';
import type { ConnectionInfo } from '../../server/listen/connection-info.js';
import { closesConnection, hasSentHead, markLast, markRequestLimitReached, resetFlowing } from '../internals.js';
import { MessagePair, type PairOwner } from '../message-pair.js';
import type { Adapter, NodeConnection } from '../node-connection.js';
import { NODE_MAJOR } from '../options.js';
import { emitTimeout, throwLater } from '../request-events.js';
import { RequestFeed } from '../request-feed.js';
import type { RequestHead } from '../request-head.js';
import { noteAppRequest } from '../request-scope.js';
import { Drain } from './drain.js';
import { metaDataOf } from './head-checks.js';
import { PREFACE, PREFACE_LINE } from './line-faults.js';
import {
  type ClientError,
  codedError,
  parseError,
  refusalOf,
  requestTimeoutError,
  toHttpError,
} from './parse-error.js';
import { Pipeline } from './pipeline.js';
import { offersUpgrade, type ProtocolSwitch, switchToListener } from './protocol-switch.js';
import { type RequestListener, RequestReader } from './request-reader.js';
import { KeepAliveTimeout, RequestTimeout } from './timeouts.js';

/** For `closeIdleConnections()`. */
const NEW_COUNTS_AS_IDLE = NODE_MAJOR >= 26;

/**
 * - `reading`: the input is requests.
 * - `closed`: the client has said that its last request has come, so more input is an error.
 * - `discarding`: no more requests are taken, for a reason of ours.
 * - `ignoring`: a `request` listener seems to have accepted an upgrade by itself, so the input is another protocol's.
 * - `released`: the socket has closed, or belongs to another protocol.
 */
type State = 'reading' | 'closed' | 'discarding' | 'ignoring' | 'released';

function refuseEncoding(): never {
  throw codedError('ERR_HTTP_SOCKET_ENCODING', 'Changing the socket encoding is not allowed per RFC7230 Section 3.');
}

/**
 * Serves HTTP/1.x on one socket as node:http does. Pierhead's parser reads the requests, and Node's `ServerResponse`
 * writes each response straight to the socket.
 */
export class Http1Connection implements NodeConnection, RequestListener, PairOwner {
  readonly #adapter: Adapter;
  readonly #socket: Socket;
  readonly #info: ConnectionInfo;
  readonly #reader: RequestReader;
  readonly #pipeline = new Pipeline();
  readonly #requestTimeout: RequestTimeout;
  readonly #keepAlive: KeepAliveTimeout;
  /** Input that had to wait is delivered in the async context of whoever resumes it, which must not reach a request. */
  readonly #scope = new AsyncResource('pierhead.connection');
  readonly #listeners = {
    data: (packet: Buffer) => this.#onData(packet),
    end: () => this.#onEnd(),
    error: (error: Error) => this.#onError(error),
    close: () => this.#onClose(),
    drain: () => this.#onDrain(),
    timeout: () => this.#onSocketTimeout(),
  };
  #state: State = 'reading';
  #count = 0;
  /** The packet that is being parsed, and how far. */
  #packet: Buffer | undefined;
  #offset = 0;
  /** Whether the parser is paused at the end of a head that the app has not been given. */
  #isDeferred = false;
  /** The response to that head, with its `req`. */
  #prepared: ServerResponse | undefined;
  /** The request whose content is being read. */
  #feed: RequestFeed | undefined;
  #switch: ProtocolSwitch | undefined;
  /** Whether input has been put back into the socket, and whether that has ever happened. */
  #isWaiting = false;
  #hasWaited = false;
  #hasTimedOut = false;
  /** Node repeats its `clientError` for all later input, and that is one refusal. */
  #hasFailed = false;
  /** Whether the last request offered an upgrade. Its listener may take the socket, so Node reports no fault after it. */
  #mayBeTaken = false;
  #closesWhenIdle = false;
  #drain: Drain | undefined;

  constructor(adapter: Adapter, socket: Socket, info: ConnectionInfo) {
    const { server } = adapter;
    this.#adapter = adapter;
    this.#socket = socket;
    this.#info = info;
    this.#reader = new RequestReader(this, server, adapter.strictness);
    this.#keepAlive = new KeepAliveTimeout(server, socket);
    this.#requestTimeout = new RequestTimeout(server, () => this.#onRequestTimeout());
    this.#requestTimeout.run(false);
    // An app may hand the server any duplex stream as a connection.
    if (server.timeout) socket.setTimeout?.(server.timeout);
    socket.setEncoding = refuseEncoding;
    for (const [event, listener] of Object.entries(this.#listeners)) socket.on(event, listener);
    // Node reads a new socket even if a `connection` listener has paused it.
    if (socket.bytesRead === 0 && !server.pauseOnConnect)
      process.nextTick(() => this.#count === 0 && this.#state === 'reading' && socket.resume());
  }

  drain(): void {
    if (this.#drain) return;
    const isIdle = (): boolean => !this.#pipeline.first && this.#isBetweenRequests() && this.#state !== 'released';
    this.#drain = new Drain(this.#socket, isIdle, this.#count === 0);
    // A listener that closes its own server writes the head that it would on node:http.
    if (!this.#packet) this.#announceCloseIfLast(this.#drain);
  }

  closeIfIdle(): void {
    if ((this.#count === 0 && !NEW_COUNTS_AS_IDLE) || !this.#isBetweenRequests() || !this.#pipeline.isAnswered) return;
    // Node does not wait for responses that have not left, and so loses them.
    if (this.#pipeline.first) this.#closesWhenIdle = true;
    else this.#socket.destroy();
  }

  close(): void {
    this.#socket.destroy();
  }

  onContent(bytes: Uint8Array): void {
    if (this.#feed?.push(bytes) === false) this.#socket.pause();
  }

  onComplete(rawTrailers: string[] | undefined): void {
    const feed = this.#feed;
    this.#feed = undefined;
    feed?.end(rawTrailers);
  }

  onResponseFinished({ res }: MessagePair): void {
    const pipeline = this.#pipeline;
    traceHead?.(`server connection ${this.#info.id} sent ${res.statusCode}`);
    pipeline.shift();
    if (closesConnection(res) || (!pipeline.first && (this.#closesWhenIdle || this.#state === 'discarding'))) {
      this.#closeAfterOutput();
      return;
    }
    if (pipeline.first) pipeline.first.attach();
    else if (this.#state !== 'released') this.#keepAlive.start(this.#mayBeTaken);
    this.#resumeRequests();
    this.#drain?.onProgress();
  }

  #onData(packet: Buffer): void {
    this.#continue();
    if (this.#packet || this.#isWaiting) {
      // A stream in memory can answer a write at once, and an app can resume the socket.
      this.#wait(packet);
      process.nextTick(() => this.#resumeRequests());
      return;
    }
    this.#packet = packet;
    this.#offset = 0;
    // The time for the first request starts again with its first byte.
    if (this.#count === 0 && this.#reader.parser.isStart && this.#reader.parser.position === 0)
      this.#requestTimeout.stop();
    this.#scope.runInAsyncScope(this.#parse, this, packet, true);
  }

  /** Serves the head that `#parse` has deferred, and goes on with its packet. */
  #continue(): void {
    if (!this.#isDeferred) return;
    this.#isDeferred = false;
    this.#scope.runInAsyncScope(this.#parse, this, this.#packet as Buffer, false);
  }

  #parse(packet: Buffer, mayDefer: boolean): void {
    try {
      while (this.#step(packet)) {
        if (!mayDefer || !this.#isAtLoneRequest(packet)) continue;
        this.#isDeferred = true;
        this.#prepared = this.#adapter.events.prepare(this.#socket, this.#reader.head as RequestHead);
        afterReads(() => this.#continue());
        return;
      }
      if (this.#socket.destroyed || this.#isWaiting || this.#state === 'ignoring') return;
      if (this.#state === 'closed') this.#expectNothing(packet);
      if (this.#reader.fault) this.#onFault(packet);
      else if (this.#state === 'reading') this.#awaitInput();
    } finally {
      if (!this.#isDeferred) this.#packet = undefined;
    }
  }

  /** Whether a head has been read that cannot switch protocols, and no other request is before or after it. */
  #isAtLoneRequest(packet: Buffer): boolean {
    const { head, parser } = this.#reader;
    if (!head || this.#pipeline.first || parser.head?.hasUpgrade || head.method === HttpMethod.CONNECT) return false;
    return packet.length - this.#offset <= (parser.contentLength ?? 0);
  }

  /** Returns false when nothing more can be done with `packet`. */
  #step(packet: Buffer): boolean {
    const reader = this.#reader;
    const { parser, head } = reader;
    if (this.#state !== 'reading' || reader.fault || this.#socket.destroyed) return false;
    if (head) this.#onHead(head);
    else if (this.#offset === packet.length) return false;
    else if (parser.isStart && this.#pipeline.isFull) {
      this.#wait(packet.subarray(this.#offset));
      return false;
    }
    if (this.#socket.destroyed) return false;
    const next = this.#switch;
    if (next?.awaitsContent !== false) this.#offset = reader.read(packet, this.#offset);
    if (next && (parser.isComplete || !next.awaitsContent)) {
      this.#release();
      next.take(packet.subarray(this.#offset));
    } else if (parser.isComplete) this.#onRequestRead();
    return true;
  }

  #onHead(head: RequestHead): void {
    this.#reader.head = undefined;
    this.#count++;
    this.#closesWhenIdle = false;
    this.#keepAlive.stop();
    // A scope for each request, so that `enterWith` cannot reach the next one.
    const scope = new AsyncResource('pierhead.request');
    try {
      scope.runInAsyncScope(this.#serve, this, head, this.#reader.parser.head as MessageHead, scope);
    } catch (thrown) {
      throwLater(thrown);
    }
  }

  #onRequestRead(): void {
    const { parser } = this.#reader;
    this.#hasTimedOut = false;
    this.#requestTimeout.stop();
    if (this.#socket.writableEnded) this.#state = 'discarding';
    else if (!parser.isPersistent && this.#state === 'reading') {
      this.#state = parser.head?.wantsPersistence ? 'discarding' : 'closed';
    }
    this.#drain?.onParsed(parser.position);
    this.#reader.reset();
    this.#drain?.onProgress();
    // The content may have paused it.
    if (this.#socket.readableFlowing === false && !this.#isWaiting) this.#socket.resume();
  }

  #awaitInput(): void {
    const { parser } = this.#reader;
    this.#keepAlive.refresh();
    if (!parser.isStart || this.#count === 0) this.#requestTimeout.run(this.#feed !== undefined);
    this.#switch?.begin?.();
  }

  #expectNothing(packet: Buffer): void {
    const index = packet.findIndex((byte, at) => at >= this.#offset && byte !== CR && byte !== LF) + 1;
    if (index === 0 || this.#adapter.strictness.level === 'insecure') return;
    this.#reader.fault ??= { code: 'HPE_CLOSED_CONNECTION', reason: 'Data after `Connection: close`', index };
  }

  /** Puts `unread` back, so that the socket's own buffer limits what is read ahead. */
  #wait(unread: Buffer): void {
    this.#isWaiting = this.#hasWaited = true;
    this.#socket.pause().unshift(unread);
  }

  #resumeRequests(): void {
    if (!this.#isWaiting || (this.#reader.parser.isStart && this.#pipeline.isFull)) return;
    this.#isWaiting = false;
    if (this.#state !== 'released') this.#socket.resume();
  }

  #serve(head: RequestHead, parsed: MessageHead, scope: AsyncResource): void {
    const { events, server } = this.#adapter;
    const socket = this.#socket;
    traceMessageHead?.(`server connection ${this.#info.id} received`, metaDataOf(head, parsed, false));
    const maySwitch = parsed.hasUpgrade || head.method === HttpMethod.CONNECT;
    if (parsed.hasUpgrade) this.#switch = this.#switchToHttp2(head, parsed);
    if (this.#switch) return;
    const classes = maySwitch ? events.plainClasses : events.requestClasses;
    const prepared = this.#prepared;
    this.#prepared = undefined;
    const req = prepared?.req ?? events.createRequest(classes, socket, head);
    this.#feed = new RequestFeed(req, scope);
    this.#mayBeTaken = parsed.hasUpgrade && offersUpgrade(req);
    if (maySwitch) this.#switch = switchToListener(events, socket, this.#feed);
    if (this.#switch) return;

    const res = prepared ?? events.createResponse(classes, socket, req);
    const pair = new MessagePair(req, res, socket, this);
    res.shouldKeepAlive = this.#reader.parser.isPersistent;
    this.#pipeline.add(pair);
    if (this.#drain) this.#announceCloseIfLast(this.#drain);
    const isCurrent = head.version.text === '1.1';
    if (isCurrent && parsed.host === undefined && server.requireHostHeader) {
      res.writeHead(HttpStatus.BAD_REQUEST, [HttpHeader.CONNECTION, 'close']).end();
      this.#reportRefusal(new HttpError(res.statusCode, 'The request has no Host field'));
      return;
    }
    const limit = server.maxRequestsPerSocket ?? 0;
    if (isCurrent && limit > 0 && this.#count >= limit) markRequestLimitReached(res);
    if (isCurrent && limit > 0 && this.#count > limit) {
      events.emit('dropRequest', req, socket);
      res.writeHead(HttpStatus.SERVICE_UNAVAILABLE).end();
      this.#reportRefusal(new HttpError(res.statusCode, `The connection is past maxRequestsPerSocket (${limit})`));
    } else {
      const refusal = events.dispatch(pair, isCurrent && parsed.hasExpect);
      if (refusal) this.#reportRefusal(refusal);
    }
  }

  #switchToHttp2(head: RequestHead, parsed: MessageHead): ProtocolSwitch | undefined {
    const { parser } = this.#reader;
    const isBusy = parser.isChunked || parser.contentLength || this.#pipeline.first || this.#drain;
    if (!this.#adapter.protocols.h2cUpgrade || isBusy) return undefined;
    const take = this.#adapter.h2cUpgradeOf(this.#socket, this.#info, metaDataOf(head, parsed, false));
    return take && { awaitsContent: true, take };
  }

  #onFault(packet: Buffer): void {
    const reader = this.#reader;
    const isPreface = reader.fault?.code === PREFACE.code && reader.parser.position === 0 && this.#count === 0;
    if (isPreface && this.#adapter.protocols.names.includes('h2c')) {
      const rest = packet.subarray(reader.offset + PREFACE_LINE.length);
      this.#release();
      this.#socket.unshift(Buffer.concat([Buffer.from(PREFACE_LINE), rest]));
      this.#adapter.serveHttp2(this.#socket, this.#info);
    } else if (this.#mayBeTaken && !this.#feed) {
      this.#state = 'ignoring';
      // If only we read the socket, nobody has taken it, and stray bytes must not hold it open.
      if (this.#socket.listenerCount('data') + this.#socket.listenerCount('readable') > 1) this.#requestTimeout.stop();
      else this.#requestTimeout.run(false);
    } else {
      this.#requestTimeout.run(this.#feed !== undefined);
      this.#refuse(reader.errorFor(packet));
    }
  }

  #onRequestTimeout(): void {
    // A `clientError` listener has had its chance to close.
    if (this.#hasTimedOut && !this.#pipeline.first) this.#socket.destroy();
    else if (!this.#hasTimedOut) this.#refuse(requestTimeoutError());
    this.#hasTimedOut = true;
    this.#requestTimeout.stop();
    if (!this.#socket.destroyed && this.#state !== 'released') this.#requestTimeout.run(this.#feed !== undefined);
  }

  #refuse(error: ClientError): void {
    if (!this.#hasFailed) {
      const refusal = toHttpError(error);
      if (this.#feed) noteAppRequest(refusal, this.#feed.req);
      this.#reportRefusal(refusal);
    }
    this.#hasFailed = true;
    this.#onError(error);
  }

  #reportRefusal(error: HttpError): void {
    reportRefusal(this.#adapter.strictness.config, this.#info, { error, head: this.#reader.parser.partialHead });
  }

  #onError(error: ClientError): void {
    const socket = this.#socket;
    socket.off('error', this.#listeners.error);
    if (socket.listenerCount('error', noop) === 0) socket.on('error', noop);
    if (this.#adapter.events.emit('clientError', error, socket)) return;
    const res = this.#pipeline.first?.res;
    if (socket.writable && !(res && hasSentHead(res))) socket.write(refusalOf(error));
    socket.destroy(error);
  }

  /** Node takes the end of the input to mean that the client has left, unless `httpAllowHalfOpen` is set. */
  #onEnd(): void {
    if (this.#hasWaited || this.#isDeferred) {
      this.#postponeEnd();
      return;
    }
    const { last } = this.#pipeline;
    const isInRequest = this.#feed !== undefined || (!this.#reader.parser.isStart && !this.#mayBeTaken);
    if (this.#state === 'reading' && !this.#reader.fault && isInRequest) {
      const error = parseError({ code: 'HPE_INVALID_EOF_STATE', reason: 'Invalid EOF state', index: 0 });
      // A client that leaves during its content has not been refused.
      if (this.#feed) this.#onError(error);
      else this.#refuse(error);
    } else if (last && this.#adapter.server.httpAllowHalfOpen) markLast(last.res);
    else this.#socket.end();
  }

  /** Requests that had to wait get the turn in which they could have been answered before the input ended. */
  #postponeEnd(): void {
    const socket = this.#socket;
    const { allowHalfOpen } = socket;
    this.#hasWaited = false;
    socket.allowHalfOpen = true;
    afterReads(() => {
      if (this.#state !== 'released') this.#onEnd();
      if (!allowHalfOpen) socket.end();
    });
  }

  #onDrain(): void {
    this.#pipeline.first?.onDrain();
    this.#resumeRequests();
  }

  #onSocketTimeout(): void {
    emitTimeout(this.#socket, [this.#feed?.req, this.#pipeline.first?.res, this.#adapter.server]);
  }

  #onClose(): void {
    this.#stop();
    this.#pipeline.abort();
    this.#feed?.abortIfRead();
  }

  #isBetweenRequests(): boolean {
    return this.#reader.parser.isStart && !this.#isWaiting;
  }

  /** Unless input has arrived, beyond the current request, that is to be answered too. */
  #announceCloseIfLast({ takesInput }: Drain): void {
    const { parser } = this.#reader;
    const unparsed = this.#socket.readableLength + (this.#packet ? this.#packet.length - this.#offset : 0);
    const isInHead = !parser.isStart && !this.#feed;
    const hasMore = isInHead || (!parser.isChunked && unparsed > (parser.contentLength ?? 0) - parser.contentRead);
    if (!takesInput || !hasMore) this.#pipeline.announceClose();
  }

  #closeAfterOutput(): void {
    const socket = this.#socket;
    const mayBeSending = !this.#isBetweenRequests() || socket.readableLength > 0;
    // The app may still be reading the current request.
    if (this.#state === 'reading' && !this.#feed) this.#state = 'discarding';
    if (this.#drain && mayBeSending) {
      this.#isWaiting = false;
      socket.end().resume();
      if (!this.#feed?.isRead) this.#drain.linger();
    } else if (typeof socket.destroySoon === 'function') socket.destroySoon();
    else socket.end();
  }

  /** Leaves the socket as a new owner expects it: without our listeners, and flowing once it has one for `data`. */
  #release(): void {
    this.#stop();
    for (const [event, listener] of Object.entries(this.#listeners)) this.#socket.off(event, listener);
    resetFlowing(this.#socket);
  }

  #stop(): void {
    this.#state = 'released';
    this.#requestTimeout.stop();
    this.#keepAlive.cancel();
    this.#drain?.cancel();
    this.#adapter.remove(this);
  }
}
