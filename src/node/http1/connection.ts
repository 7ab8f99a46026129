import { AsyncResource } from 'node:async_hooks';
import type { Socket } from 'node:net';
import timers from 'node:timers';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { noop } from '../../base/callback.js';
import { Timeout } from '../../base/timeout.js';
import { CR, LF } from '../../http1/line-reader.js';
import { lowerCaseTokens, type MessageHead } from '../../http1/message-head.js';
import { closesConnection, hasSentHead, markLast, markRequestLimitReached, resetFlowing } from '../internals.js';
import { MessagePair, type PairOwner } from '../message-pair.js';
import type { Adapter, NodeConnection } from '../node-connection.js';
import { emitTimeout, throwLater } from '../request-events.js';
import { RequestFeed } from '../request-feed.js';
import type { RequestHead } from '../request-head.js';
import { metaDataOf } from './head-checks.js';
import { PREFACE, PREFACE_LINE } from './line-faults.js';
import { type ClientError, codedError, parseError, refusalOf, requestTimeoutError } from './parse-error.js';
import { Pipeline } from './pipeline.js';
import { type RequestListener, RequestReader } from './request-reader.js';
import { KeepAliveTimeout, RequestTimeout } from './timeouts.js';
import { UPGRADES_HAVE_CONTENT, UpgradeStream } from './upgrade-stream.js';

/** Read once, so that requests still arrive in an application's tests that fake the timers. */
const { setImmediate } = timers;

/** How long a closing server waits for the first request of a client that has connected. */
const FIRST_REQUEST_GRACE = 1_000;
/** How long an idle connection of a closing server stays open, for a request that is already on its way. */
const IDLE_GRACE = 50;
/** How long a closing server discards pipelined input, so that a reset does not destroy the last response. */
const LINGER = 5_000;
/** A closing server answers as many pipelined bytes as the system can have been holding (`tcp_rmem` on Linux). */
const MAX_INPUT_IN_DRAIN = 6 * 1024 * 1024;

/**
 * - `reading`: the input is requests.
 * - `closed`: the client has said that its last request has come, so more input is an error.
 * - `discarding`: no more requests are taken, for a reason of ours.
 * - `released`: the socket has closed, or belongs to another protocol.
 */
type State = 'reading' | 'closed' | 'discarding' | 'released';

/** A request after which the socket changes hands. */
interface Switch {
  /** Whether the new protocol begins after the request's content, and not after its head. */
  readonly awaitsContent: boolean;
  /** Lets the new owner start before that content is complete. */
  begin?(): void;
  take(unread: Buffer): void;
}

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
  /** The request whose content is being read. */
  #feed: RequestFeed | undefined;
  #switch: Switch | undefined;
  #isWaiting = false;
  #hasWaited = false;
  #hasTimedOut = false;
  #closesWhenIdle = false;
  /** Set once the server closes: how many more bytes may begin a request. */
  #inputLeft: number | undefined;
  #closeTimeout: Timeout | undefined;

  constructor(adapter: Adapter, socket: Socket) {
    const { server } = adapter;
    this.#adapter = adapter;
    this.#socket = socket;
    this.#reader = new RequestReader(this, server, adapter.strictness);
    this.#keepAlive = new KeepAliveTimeout(server, socket);
    this.#requestTimeout = new RequestTimeout(server, () => this.#onRequestTimeout());
    this.#requestTimeout.run(false);
    // An app may hand the server any duplex stream as a connection.
    if (server.timeout) socket.setTimeout?.(server.timeout);
    socket.setEncoding = refuseEncoding;
    for (const [event, listener] of Object.entries(this.#listeners)) socket.on(event, listener);
  }

  drain(): void {
    if (this.#inputLeft !== undefined) return;
    this.#inputLeft = MAX_INPUT_IN_DRAIN;
    // A listener that closes its own server writes the head that it would on node:http.
    if (!this.#packet && !this.#hasPipelinedInput()) this.#pipeline.announceClose();
    this.#closeIfQuiet(this.#count === 0 ? FIRST_REQUEST_GRACE : IDLE_GRACE);
  }

  closeIfIdle(): void {
    if (this.#count === 0 || !this.#isBetweenRequests() || !this.#pipeline.isAnswered) return;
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
    pipeline.shift();
    if (closesConnection(res) || (this.#closesWhenIdle && !pipeline.first)) {
      this.#closeAfterOutput();
      return;
    }
    if (pipeline.first) pipeline.first.attach();
    else if (this.#state !== 'released') this.#keepAlive.start();
    this.#resumeRequests();
    if (this.#inputLeft !== undefined) this.#closeIfQuiet(IDLE_GRACE);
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
    if (this.#inputLeft !== undefined) this.#inputLeft -= packet.length;
    this.#scope.runInAsyncScope(this.#parse, this, packet, true);
  }

  /** Serves the head that `#parse` has deferred, and goes on with its packet. */
  #continue(): void {
    if (!this.#isDeferred) return;
    this.#isDeferred = false;
    this.#scope.runInAsyncScope(this.#parse, this, this.#packet as Buffer, false);
  }

  /**
   * A request is served only once the event loop has read all sockets that are ready. Responses then leave close
   * together, which costs the system far less, though each one is written at once.
   */
  #parse(packet: Buffer, mayDefer: boolean): void {
    try {
      while (this.#step(packet)) {
        if (!mayDefer || !this.#isAtLoneRequest(packet)) continue;
        this.#isDeferred = true;
        setImmediate(() => this.#continue());
        return;
      }
      if (this.#socket.destroyed || this.#isWaiting) return;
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
      if (this.#inputLeft !== undefined) this.#inputLeft += packet.length - this.#offset;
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
    if (!parser.isPersistent && this.#state === 'reading') {
      this.#state = parser.head?.wantsPersistence ? 'discarding' : 'closed';
    }
    this.#reader.reset();
    // The content may have paused it.
    if (this.#socket.readableFlowing === false && !this.#isWaiting) this.#socket.resume();
  }

  #awaitInput(): void {
    const { parser } = this.#reader;
    this.#keepAlive.refresh();
    if (!parser.isStart) this.#requestTimeout.run(this.#feed !== undefined);
    else if (this.#inputLeft !== undefined && !this.#closeTimeout?.isScheduled) this.#closeIfQuiet(IDLE_GRACE);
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
    const maySwitch = parsed.hasUpgrade || head.method === HttpMethod.CONNECT;
    if (parsed.hasUpgrade && this.#upgradeToHttp2(head, parsed)) return;
    const classes = maySwitch ? events.plainClasses : events.requestClasses;
    const req = events.createRequest(classes, socket, head);
    this.#feed = new RequestFeed(req, scope);
    if (maySwitch && this.#switchProtocols(this.#feed)) return;

    const res = events.createResponse(classes, socket, req);
    const pair = new MessagePair(req, res, socket, this);
    res.shouldKeepAlive = this.#reader.parser.isPersistent;
    this.#pipeline.add(pair);
    if (this.#inputLeft !== undefined && !this.#hasPipelinedInput()) this.#pipeline.announceClose();
    const isCurrent = head.version.text === '1.1';
    if (isCurrent && parsed.host === undefined && server.requireHostHeader) {
      res.writeHead(HttpStatus.BAD_REQUEST, [HttpHeader.CONNECTION, 'close']).end();
      return;
    }
    const limit = server.maxRequestsPerSocket ?? 0;
    if (isCurrent && limit > 0 && this.#count >= limit) markRequestLimitReached(res);
    if (isCurrent && limit > 0 && this.#count > limit) {
      events.emit('dropRequest', req, socket);
      res.writeHead(HttpStatus.SERVICE_UNAVAILABLE).end();
    } else {
      events.dispatch(pair, isCurrent && parsed.hasExpect);
    }
  }

  #upgradeToHttp2(head: RequestHead, parsed: MessageHead): boolean {
    const { parser } = this.#reader;
    if (!this.#adapter.protocols.h2cUpgrade || parser.isChunked || parser.contentLength) return false;
    if (this.#pipeline.first || this.#inputLeft !== undefined) return false;
    const take = this.#adapter.h2cUpgradeOf(this.#socket, metaDataOf(head, parsed, false));
    this.#switch = take && { awaitsContent: true, take };
    return take !== undefined;
  }

  /** Promises the socket to an `upgrade` or `connect` listener. Returns false for a request to be answered as usual. */
  #switchProtocols(feed: RequestFeed): boolean {
    const { events, server } = this.#adapter;
    const socket = this.#socket;
    const { req } = feed;
    const event = req.method === HttpMethod.CONNECT ? 'connect' : 'upgrade';
    if (event === 'upgrade') {
      if (!req.headers.upgrade || !lowerCaseTokens(req.headers.connection ?? '').includes(event)) return false;
      Object.assign(req, { upgrade: true });
      const isWanted = server.shouldUpgradeCallback ? server.shouldUpgradeCallback(req) : server.listenerCount(event);
      Object.assign(req, { upgrade: false });
      if (!isWanted) return false;
    }
    Object.assign(req, { upgrade: true });
    const emit = (stream: object, unread: Buffer): void => {
      if (server.listenerCount(event) === 0) socket.destroy();
      else events.emit(event, req, stream, unread);
    };
    let stream: UpgradeStream | undefined;
    this.#switch = {
      awaitsContent: UPGRADES_HAVE_CONTENT,
      begin() {
        if (stream) return;
        stream = new UpgradeStream(socket, req);
        emit(stream, Buffer.alloc(0));
      },
      take(unread) {
        if (!req.complete) feed.end(undefined);
        if (stream) stream.open(unread);
        else emit(socket, unread);
      },
    };
    return true;
  }

  #onFault(packet: Buffer): void {
    const reader = this.#reader;
    const { protocols } = this.#adapter;
    if (reader.fault?.code === PREFACE.code && reader.parser.position === 0 && this.#count === 0) {
      if (protocols.names.includes('h2c')) {
        const rest = packet.subarray(reader.offset + PREFACE_LINE.length);
        this.#release();
        this.#socket.unshift(Buffer.concat([Buffer.from(PREFACE_LINE), rest]));
        this.#adapter.serveHttp2(this.#socket);
        return;
      }
    }
    this.#requestTimeout.run(false);
    this.#onError(reader.errorFor(packet));
  }

  #onRequestTimeout(): void {
    // A `clientError` listener has had its chance to close.
    if (this.#hasTimedOut && !this.#pipeline.first) this.#socket.destroy();
    else if (!this.#hasTimedOut) this.#onError(requestTimeoutError());
    this.#hasTimedOut = true;
    this.#requestTimeout.stop();
    if (!this.#socket.destroyed && this.#state !== 'released') this.#requestTimeout.run(this.#feed !== undefined);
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
    if (this.#state === 'reading' && !this.#reader.fault && !this.#reader.parser.isStart) {
      this.#onError(parseError({ code: 'HPE_INVALID_EOF_STATE', reason: 'Invalid EOF state', index: 0 }));
    } else if (last && this.#adapter.server.httpAllowHalfOpen) markLast(last.res);
    else this.#socket.end();
  }

  /** Requests that had to wait get the turn in which they could have been answered before the input ended. */
  #postponeEnd(): void {
    const socket = this.#socket;
    const { allowHalfOpen } = socket;
    this.#hasWaited = false;
    socket.allowHalfOpen = true;
    setImmediate(() => {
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

  /** For a closing server: whether input has arrived, beyond the current request, that is to be answered. */
  #hasPipelinedInput(): boolean {
    const { parser } = this.#reader;
    if ((this.#inputLeft as number) <= 0 || parser.isChunked) return false;
    const unparsed = this.#socket.readableLength + (this.#packet ? this.#packet.length - this.#offset : 0);
    const isInHead = !parser.isStart && (parser.lineKind === 'start' || parser.lineKind === 'field');
    return isInHead || unparsed > (parser.contentLength ?? 0) - parser.contentRead;
  }

  /** For a closing server. */
  #closeIfQuiet(grace: number): void {
    const isQuiet = (): boolean => !this.#pipeline.first && this.#isBetweenRequests() && this.#state !== 'released';
    // Timers run before sockets are read, so a busy process may not have seen a request that came in time.
    if (isQuiet()) this.#after(grace, () => setImmediate(() => isQuiet() && this.#socket.destroy()));
  }

  #closeAfterOutput(): void {
    const socket = this.#socket;
    const mayBeSending = this.#inputLeft !== undefined && (!this.#isBetweenRequests() || socket.readableLength > 0);
    if (this.#state === 'reading' && !this.#feed) this.#state = 'discarding';
    if (mayBeSending) {
      this.#state = 'discarding';
      socket.end().resume();
      this.#after(LINGER, () => socket.destroy());
    } else if (typeof socket.destroySoon === 'function') socket.destroySoon();
    else socket.end();
  }

  #after(delay: number, onTimeout: () => void): void {
    this.#closeTimeout?.cancel();
    this.#closeTimeout = new Timeout({ onTimeout });
    this.#closeTimeout.schedule(delay);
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
    this.#closeTimeout?.cancel();
    this.#adapter.remove(this);
  }
}
