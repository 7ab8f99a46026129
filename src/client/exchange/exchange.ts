import type { Duplex } from 'node:stream';
import { inspect } from 'node:util';
import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { unwatch, watch } from '../../base/abort-watch.js';
import { runDetached } from '../../base/async-context.js';
import { PierheadError, type RequestPhase, toError } from '../../base/errors.js';
import { Link } from '../../base/linked-list.js';
import { monotonicNow } from '../../base/timeout.js';
import { describeError, traceError, tracePool, traceRetry } from '../../base/trace.js';
import { affectsFraming } from '../../constants/violations.js';
import type { ViolationReport } from '../../http/compliance.js';
import { logsInConnection } from '../../http/connection-login.js';
import { NO_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { traceMessageHead } from '../../http/head-trace.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { flushSoon } from '../../io/flush-schedule.js';
import type { ConnectionPool } from '../../pool/connection-pool.js';
import type { PoolLease } from '../../pool/entry.js';
import { Ticket, type Waiter } from '../../pool/waiters.js';
import type { Settings } from '../client-options.js';
import type { Destination } from '../destination/destination.js';
import { ClientRequest } from '../request/client-request.js';
import { SLICE_SIZE } from '../request/request-content.js';
import { describeRequest, phaseOfRefusal, requestError } from '../request/request-error.js';
import type { ClientExchange } from '../request/request-options.js';
import { ClientResponse } from '../response/client-response.js';
import type { ClientConnection } from '../transport/client-connection.js';
import type { Channel, ChannelListener, RetryReason, TransportConnection } from '../transport/transport.js';
import { isBroken } from '../upstreams/faults.js';
import { ExchangeEvents } from './exchange-events.js';
import { ExchangeTimeouts, type TimedExchange } from './exchange-timeouts.js';
import { isAuthoritative, offerPush } from './push.js';
import { headOf } from './request-head.js';
import { Retries } from './retries.js';
import { trailersOf, Upload } from './upload.js';

const MAX_INTERIM_RESPONSES = 100;
const FAILED = { failed: true };

/** The client, as its exchanges see it. */
export interface ExchangeOwner {
  add(exchange: Exchange): void;
  remove(exchange: Exchange): void;
}

/** One request from the queue to the end of its response: its attempts, and the connection of each. */
export class Exchange
  implements ClientExchange, Waiter<ClientConnection>, ChannelListener, ContentSource, TimedExchange
{
  readonly request: ClientRequest;
  connection: ClientConnection | undefined;
  response: ClientResponse | undefined;
  /** Its place among the exchanges of its client. */
  readonly link: Link<Exchange> = new Link(this);
  readonly #destination: Destination;
  readonly #settings: Settings;
  readonly #owner: ExchangeOwner;
  readonly #resolve: (response: ClientResponse) => void;
  readonly #reject: (error: Error) => void;
  readonly #timeouts: ExchangeTimeouts;
  readonly #events: ExchangeEvents | undefined;
  #stage: 'open' | 'answered' | 'done' = 'open';
  #pool: ConnectionPool<ClientConnection>;
  #ticket: Ticket<ClientConnection> = new Ticket(this);
  #lease: PoolLease<ClientConnection> | undefined;
  #channel: Channel | undefined;
  #upload: Upload | undefined;
  #content = NO_CONTENT;
  /** Whether the application is waiting for a chunk of the response. */
  #hasReader = false;
  /** Whether a connection has turned the request away for its protocol. */
  #isUnsupported = false;
  #logsInConnection = false;
  #pause: NodeJS.Timeout | undefined;
  /** Made at the first failure. */
  #retryCounts: Retries | undefined;
  #interims = 0;
  #isSent = false;
  /** What has ended it early, and the same as the caller gets it. */
  #failure: { readonly cause: unknown; readonly reported: Error } | undefined;
  readonly #startedAt = monotonicNow();

  constructor(
    request: ClientRequest,
    destination: Destination,
    owner: ExchangeOwner,
    resolve: (response: ClientResponse) => void,
    reject: (error: Error) => void,
  ) {
    this.request = request;
    this.#destination = destination;
    this.#settings = destination.settings;
    this.#pool = destination.pool;
    this.#timeouts = new ExchangeTimeouts(this, this.#settings);
    this.#owner = owner;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#events = ExchangeEvents.for(this, this.#settings);
  }

  get key(): unknown {
    return this.request.options.poolKey;
  }

  get isRepeatable(): boolean {
    return this.#lease !== undefined && !this.response && this.request.isIdempotent && this.request.isReplayable;
  }

  get awaited(): TimedExchange['awaited'] {
    if (this.#channel === undefined) return 'connection';
    return this.response !== undefined && this.#stage === 'open' && !this.#hasReader ? 'reader' : 'server';
  }

  start(): void {
    const { signal } = this.request.options;
    this.#owner.add(this);
    this.request.tries?.exchanges?.push(this);
    this.#events?.onQueued();
    if (signal?.aborted) this.abort(toError(signal.reason));
    if (this.#stage === 'done') return;
    if (signal) watch(signal, this);
    this.#enqueue();
  }

  /** The error is the caller's own, and reaches it unchanged. */
  abort(error: Error): void {
    if (this.#stage === 'done') return;
    this.#failure ??= { cause: error, reported: error };
    this.#channel?.abort(error);
    this.#finish(error);
  }

  /** Aborts for a reason of the client's, with an error that names the request. */
  giveUp(error: Error, phase = this.#phase()): void {
    this.abort(requestError(error, this.request, phase));
  }

  dump(): string {
    const connection = this.connection ? ` connection=${this.connection.id}` : '';
    return `${describeRequest(this.request)} phase=${this.#phase()} age=${monotonicNow() - this.#startedAt}ms${connection}`;
  }

  onLease(lease: PoolLease<ClientConnection>): void {
    this.#lease = lease;
    // The pool's listener may have aborted this exchange.
    if (this.#stage === 'done') {
      lease.release();
      return;
    }
    this.connection = lease.value;
    this.#isSent = false;
    tracePool?.(`client ${describeRequest(this.request)} takes connection ${lease.value.id}`);
    if (this.#destination.addresses.hasSeveral) this.#noteAlternatives(lease.value);
    this.#channel = (lease.value as TransportConnection).newChannel(this);
    this.#timeouts.onConnected();
    this.#channel.open();
  }

  onRefused(error: Error): void {
    const pause = this.#retries().afterConnectFailure(error);
    if (pause === undefined) {
      this.giveUp(error, phaseOfRefusal(error));
      return;
    }
    this.#onRetry(error, pause);
    if (this.#stage === 'done') return;
    this.#ticket = new Ticket(this);
    this.#enqueueAfter(pause);
  }

  onOpen(): void {
    this.#events?.onBegin();
    const channel = this.#channel;
    if (channel === undefined) return;
    try {
      if (this.#events?.hasSource) this.#events.run(() => this.#send(channel));
      else this.#send(channel);
    } catch (thrown) {
      this.abort(toError(thrown));
    }
  }

  onInterim(head: ResponseMetaData): void {
    const { status, fields } = head;
    traceMessageHead?.(`${this.#traceName()} received`, head, this.#settings.sensitiveNames);
    if (++this.#interims > MAX_INTERIM_RESPONSES && status !== HttpStatus.PROCESSING) {
      const message = `The server sent more than ${MAX_INTERIM_RESPONSES} interim responses`;
      this.giveUp(new PierheadError('ERR_BAD_MESSAGE', message));
      return;
    }
    if (status === HttpStatus.CONTINUE) this.#upload?.proceed();
    this.#events?.onInterim({ status, headers: this.#withSecretsHidden(fields) });
  }

  onResponse(head: ResponseMetaData, content: ContentSource, tunnel: Duplex | undefined): void {
    const connection = this.connection as ClientConnection;
    traceMessageHead?.(`${this.#traceName()} received`, head, this.#settings.sensitiveNames);
    if (this.#logsInConnection) this.#destination.onLoginAnswered(this.#pool, connection, head.status);
    if (this.#settings.compliance.hasHeadChecks && !this.#passesHeadChecks(head)) {
      tunnel?.destroy();
      return;
    }
    this.#destination.onResponse(connection, head);
    this.#destination.addresses.onStatus(connection, this.request, head.status);
    this.#content = content;
    this.response = new ClientResponse(head, this.request, connection, this, this, tunnel, this.#settings);
    this.response.isCloseDelimited = this.#channel?.isCloseDelimited ?? false;
    this.response.http2Stream = this.#channel?.http2Stream;
    this.response.http3Stream = this.#channel?.http3Stream;
    // RFC 9110 section 10.1.1: a final status in place of 100 Continue.
    if (this.response.ok) this.#upload?.proceed();
    else if (this.#upload?.isHeld) this.#upload.stop();
    // Callers that go on back to back, once the ready sockets have been read, share one run of the microtasks.
    // On a multiplexed connection they do so anyway.
    if (tunnel || connection.maxMultiplex > 1) this.flush();
    else flushSoon(this);
    this.#events?.onHeaders(this.response, head.contentLength);
  }

  /** Gives the caller its response. Later calls do nothing. */
  flush(): void {
    if (this.response) this.#resolve(this.response);
  }

  onResponseEnd(trailers: HttpFields | undefined): void {
    if (this.#stage !== 'open') return;
    const response = this.response as ClientResponse;
    if (trailers) response.trailers = this.#withSecretsHidden(trailers);
    response.hasArrived = true;
    this.#stage = 'answered';
    this.#events?.timer?.onResponseEnd();
  }

  get showsUploadProgress(): boolean {
    return this.#events?.showsUploadProgress ?? false;
  }

  onUploaded(transferred: number, total: number | undefined): void {
    this.onProgress();
    this.#events?.onUploaded(transferred, total);
  }

  onSent(): void {
    this.#isSent = true;
    this.#events?.timer?.onSent();
  }

  onProgress(): void {
    this.#timeouts.onProgress();
  }

  /** @internal For the response, whose content may be decoded after the exchange has ended. */
  checkViolation(violation: ComplianceViolation, details: string): void {
    this.#settings.compliance.tolerate(violation, details, (report) => this.onViolation(report));
  }

  onViolation(report: ViolationReport): void {
    this.#events?.onViolation(report);
  }

  onPush(head: RequestMetaData, accept: (listener: ChannelListener) => Channel): boolean {
    const { origin, url: parentUrl } = this.request;
    const { method, target, fields: headers } = head;
    if (!isAuthoritative(origin, head)) return false;
    const receive = (): Promise<ClientResponse> =>
      new Promise((resolve, reject) => {
        const request = ClientRequest.from(
          { origin, target, userInfo: undefined },
          { method, headers },
          this.#settings,
        );
        const pushed = new Exchange(request, this.#destination, this.#owner, resolve, reject);
        pushed.#startPushed(this.connection, accept(pushed));
      });
    const offer = { method, url: origin.href + target, headers: this.#withSecretsHidden(headers), parentUrl };
    offerPush(this.#settings, offer, receive);
    return true;
  }

  onClose(error: Error | undefined, retry?: RetryReason): void {
    this.#channel = undefined;
    if (this.#stage === 'done') return;
    if (error === undefined || this.#stage === 'answered') this.#finish(undefined);
    else if (retry && !this.response) this.#retryOrFail(retry, error);
    else this.#finish(error);
  }

  read(): ContentChunk | undefined {
    let chunk: ContentChunk | undefined;
    try {
      chunk = this.#content.read();
    } catch (thrown) {
      throw this.#reported(toError(thrown));
    }
    this.#hasReader = chunk === undefined;
    if (chunk && this.#stage === 'open') this.onProgress();
    if (chunk) this.#events?.onDownloaded(chunk.bytes.length);
    return chunk;
  }

  expectWhole(): void {
    if (!this.#events?.showsDownloadProgress) this.#channel?.gatherContent?.();
  }

  demand(callback: () => void): void {
    this.#content.demand(callback);
    this.#hasReader = true;
  }

  fail(error: Error): void {
    this.#failure ??= { cause: error, reported: error };
    if (this.#stage === 'open') runDetached(() => this.abort(error));
    else this.#content.fail(error);
  }

  /** Leaves out its `link`, through which every other request of the client can be reached. */
  toJSON(): object {
    const { request, connection, response } = this;
    return { request, connection, response };
  }

  [inspect.custom](): string {
    return `ClientExchange ${inspect(this.toJSON())}`;
  }

  /** A pushed response needs no place in the pool, and its request is not sent. */
  #startPushed(connection: ClientConnection | undefined, channel: Channel): void {
    this.connection = connection;
    this.#channel = channel;
    this.#owner.add(this);
    this.#timeouts.onConnected();
    this.#events?.onQueued();
    this.#events?.onBegin();
    this.onSent();
  }

  /** If not, the exchange has been aborted. */
  #passesHeadChecks(head: ResponseMetaData): boolean {
    const onViolation = (report: ViolationReport): void => {
      if (affectsFraming(report.violation)) this.#channel?.closeAfterResponse?.();
      this.onViolation(report);
    };
    try {
      this.#settings.compliance.checkHead(head, onViolation);
    } catch (thrown) {
      this.giveUp(toError(thrown));
    }
    return this.#stage !== 'done';
  }

  #noteAlternatives(connection: ClientConnection): void {
    const { tries } = this.request;
    if (tries) tries.addresses = this.#destination.addresses.alternativesTo(connection, tries.addresses === undefined);
  }

  /** Tells the response, and the address that it came from, how the exchange has ended. */
  #reportEnd(error: Error | undefined): void {
    const { response } = this;
    // A timeout is no fault of the server's while nobody reads its response.
    const failure = error && (!response || this.#hasReader || isBroken(error)) ? error : undefined;
    if (this.connection) this.#destination.addresses.onEnded(this.connection, this.request, response, failure);
    response?.onEnded(failure);
  }

  #enqueue(): void {
    try {
      this.#pool = this.#destination.poolFor(this.request, this.#isUnsupported);
    } catch (thrown) {
      this.giveUp(toError(thrown));
      return;
    }
    this.#timeouts.onQueued();
    this.#pool.submit(this.#ticket);
  }

  #enqueueAfter(pause: number): void {
    this.#timeouts.onQueued();
    this.#pause = runDetached(() => setTimeout(() => this.#enqueue(), pause));
  }

  #send(channel: Channel): void {
    const { request } = this;
    const content = request.body;
    const head = headOf(request, channel.version, this.#settings, this.#destination.forwardingOf(this.#pool));
    // `poolFor` has looked at the fields, and only a listener can have changed them since.
    const mayLogIn = this.#pool !== this.#destination.pool || this.#events !== undefined;
    this.#logsInConnection = mayLogIn && logsInConnection(head.fields);
    const isHeld = content !== undefined && head.fields.contains(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
    const isSmall = content?.whole !== undefined && content.whole.length <= SLICE_SIZE;
    if (content === undefined || (isSmall && !isHeld && !this.showsUploadProgress)) {
      channel.send(head, content?.whole, true, trailersOf(request));
      this.onSent();
    } else {
      const upload = new Upload(request, head, channel, this, isHeld ? this.#settings.continueTimeout : undefined);
      if (this.#channel === channel) this.#upload = upload;
      else upload.stop();
    }
    // Only now has it a stream.
    traceMessageHead?.(`${this.#traceName()} sent`, head, this.#settings.sensitiveNames);
  }

  #withSecretsHidden(fields: HttpFields): HttpFields {
    if (this.#settings.sensitiveNames) fields.hideFromLogs(this.#settings.sensitiveNames);
    return fields;
  }

  #retries(): Retries {
    this.#retryCounts ??= new Retries(this.request, this.#settings.maxRetries);
    return this.#retryCounts;
  }

  #retryOrFail(reason: RetryReason, error: Error): void {
    const pause = this.#retries().afterClose(reason, this.#destination.hasFallback(this.#pool));
    if (pause === undefined) {
      this.#finish(error);
      return;
    }
    this.#onRetry(error, pause);
    if (this.#stage === 'done') return;
    const lease = this.#lease;
    if (this.#upload) this.#stopUpload(this.#upload);
    this.#lease = this.#upload = this.connection = undefined;
    if (reason === 'unsupported') this.#isUnsupported = true;
    this.#ticket = new Ticket(this);
    // The connections that rested beside a lost one are likely to be stale too.
    this.#ticket.wants = reason === 'lost' ? 'new' : 'any';
    if (pause > 0) {
      this.#enqueueAfter(pause);
      lease?.release(FAILED);
    } else {
      this.#pool.batch(() => {
        lease?.release(FAILED);
        this.#enqueue();
      });
    }
  }

  #onRetry(error: Error, pause: number): void {
    traceRetry?.(`client ${describeRequest(this.request)} is sent again in ${pause} ms, ${describeError(error)}`);
    this.#events?.onRetry(error);
  }

  #traceName(): string {
    const stream = this.#channel?.http2Stream ?? this.#channel?.http3Stream;
    return `client connection ${this.connection?.id}${stream ? ` stream ${stream.id}` : ''}`;
  }

  #phase(): RequestPhase {
    if (this.response) return 'receive';
    if (this.connection) return this.#isSent ? 'wait' : 'send';
    return this.#pool.pendingCount > 0 ? this.#destination.dialPhaseOf(this.#pool) : 'queue';
  }

  /** A failure reaches the exchange both from its channel and through its content, and is one error to the caller. */
  #reported(cause: Error): Error {
    this.#failure ??= { cause, reported: requestError(cause, this.request, this.#phase()) };
    return cause === this.#failure.cause ? this.#failure.reported : cause;
  }

  #finish(cause: Error | undefined): void {
    const { signal } = this.request.options;
    const error = cause && this.#reported(cause);
    if (error) traceError?.(`client ${describeRequest(this.request)} failed, ${describeError(cause)}`);
    this.#stage = 'done';
    this.#channel = undefined;
    this.#timeouts.cancel();
    if (signal) unwatch(signal, this);
    if (error) {
      clearTimeout(this.#pause);
      this.#pool.cancel(this.#ticket);
      this.flush();
      this.#reject(error);
    }
    if (this.#upload) this.#stopUpload(this.#upload);
    this.#reportEnd(error);
    this.#lease?.release(error && FAILED);
    this.#events?.onEnd(error);
    this.#owner.remove(this);
  }

  #stopUpload(upload: Upload): void {
    if (this.#events) this.#events.run(() => upload.stop());
    else upload.stop();
  }
}
