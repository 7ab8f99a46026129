import type { Duplex } from 'node:stream';
import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { runDetached } from '../../base/async-context.js';
import { PierheadError, TimeoutError, toError } from '../../base/errors.js';
import { Link } from '../../base/linked-list.js';
import { currentScope, runInScope } from '../../base/registrations.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { affectsFraming } from '../../constants/violations.js';
import type { ViolationReport } from '../../http/compliance.js';
import { NO_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { HEAD_CHECKS } from '../../http/head-checks.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { flushSoon } from '../../io/flush-schedule.js';
import type { ConnectionPool } from '../../pool/connection-pool.js';
import type { PoolLease } from '../../pool/entry.js';
import { Ticket, type Waiter } from '../../pool/waiters.js';
import type { Settings } from '../client-options.js';
import type { Destination } from '../connect/destination.js';
import { unwatch, watch } from '../request/abort-watch.js';
import { ClientRequest, offersUpgrade } from '../request/client-request.js';
import { requestTimedOut } from '../request/request-limits.js';
import type { ClientExchange } from '../request/request-options.js';
import { ClientResponse } from '../response/client-response.js';
import type { ClientConnection } from '../transport/client-connection.js';
import type { Channel, ChannelListener, RetryReason, TransportConnection } from '../transport/transport.js';
import { ExchangeEvents } from './exchange-events.js';
import { isAuthoritative, offerPush } from './push.js';
import { headOf } from './request-head.js';
import { Retries } from './retries.js';
import { SLICE_SIZE, trailersOf, Upload } from './upload.js';

const MAX_INTERIM_RESPONSES = 100;
/** How long a request waits for a head or a chunk, unless `idleTimeout` is set. As in undici. */
const DEFAULT_WAIT = 300_000;
const FAILED = { failed: true };

/** The client, as its exchanges see it. */
export interface ExchangeOwner {
  add(exchange: Exchange): void;
  remove(exchange: Exchange): void;
}

/** One request from the queue to the end of its response: its timeouts, retries and listeners. */
export class Exchange implements ClientExchange, Waiter<ClientConnection>, ChannelListener, ContentSource {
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
  readonly #timeout = new Timeout(this);
  readonly #events: ExchangeEvents | undefined;
  /** The version of the app that made the request. A connection calls back outside of it. */
  readonly #scope = currentScope();
  #stage: 'open' | 'answered' | 'done' = 'open';
  #pool: ConnectionPool<ClientConnection>;
  #ticket: Ticket<ClientConnection> = new Ticket(this);
  #lease: PoolLease<ClientConnection> | undefined;
  #channel: Channel | undefined;
  #upload: Upload | undefined;
  #content = NO_CONTENT;
  /** Whether the application is waiting for a chunk of the response. */
  #hasReader = false;
  #progressAt = 0;
  #pause: NodeJS.Timeout | undefined;
  /** Made at the first failure. */
  #retryCounts: Retries | undefined;
  #interims = 0;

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
    this.#pool = destination.forwarding && offersUpgrade(request) ? destination.fallbackPool : destination.pool;
    this.#owner = owner;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#events = ExchangeEvents.for(this, this.#settings);
  }

  get key(): unknown {
    return this.request.options.poolKey;
  }

  start(): void {
    const { signal } = this.request.options;
    this.#owner.add(this);
    this.#events?.onQueued();
    if (signal?.aborted) this.abort(toError(signal.reason));
    if (this.#stage === 'done') return;
    if (signal) watch(signal, this);
    this.#enqueue();
  }

  abort(error: Error): void {
    if (this.#stage === 'done') return;
    this.#channel?.abort(error);
    this.#finish(error);
  }

  onLease(lease: PoolLease<ClientConnection>): void {
    this.#lease = lease;
    // The pool's listener may have aborted this exchange.
    if (this.#stage === 'done') {
      lease.release();
      return;
    }
    this.connection = lease.value;
    this.#channel = (lease.value as TransportConnection).newChannel(this);
    this.onProgress();
    this.#schedule(this.#idleTimeout(), this.#progressAt);
    this.#channel.open();
  }

  onRefused(error: Error): void {
    const pause = this.#retries().afterConnectFailure(error);
    if (pause === undefined) {
      this.abort(error);
      return;
    }
    this.#events?.onRetry(error);
    if (this.#stage === 'done') return;
    this.#ticket = new Ticket(this);
    this.#enqueueAfter(pause);
  }

  onOpen(): void {
    this.#events?.onBegin();
    const channel = this.#channel;
    if (channel === undefined) return;
    try {
      if (this.#events) this.#events.run(() => this.#send(channel));
      else this.#send(channel);
    } catch (thrown) {
      this.abort(toError(thrown));
    }
  }

  onInterim({ status, fields }: ResponseMetaData): void {
    if (++this.#interims > MAX_INTERIM_RESPONSES && status !== HttpStatus.PROCESSING) {
      const message = `The server sent more than ${MAX_INTERIM_RESPONSES} interim responses`;
      this.abort(new PierheadError('ERR_BAD_MESSAGE', message));
      return;
    }
    if (status === HttpStatus.CONTINUE) this.#upload?.proceed();
    this.#events?.onInterim({ status, headers: fields });
  }

  onResponse(head: ResponseMetaData, content: ContentSource, tunnel: Duplex | undefined): void {
    const connection = this.connection as ClientConnection;
    if (HEAD_CHECKS.all.length > 0 && !this.#passesHeadChecks(head)) {
      tunnel?.destroy();
      return;
    }
    this.#content = content;
    this.response = new ClientResponse(head, this.request, connection, this, this, tunnel, this.#settings);
    this.response.http2Stream = this.#channel?.http2Stream;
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
    if (trailers) response.trailers = trailers;
    response.hasArrived = true;
    this.#stage = 'answered';
    this.#events?.timer?.onResponseEnd();
  }

  get showsUploadProgress(): boolean {
    return this.#events?.has('onUploadProgress') ?? false;
  }

  onUploaded(transferred: number, total: number | undefined): void {
    this.onProgress();
    this.#events?.onUploaded(transferred, total);
  }

  onSent(): void {
    this.#events?.timer?.onSent();
  }

  onProgress(): void {
    this.#progressAt = monotonicNow();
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
    const offer = { method, url: origin.href + target, headers, parentUrl };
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
    const chunk = this.#content.read();
    this.#hasReader = chunk === undefined;
    if (chunk && this.#stage === 'open') this.onProgress();
    if (chunk) this.#events?.onDownloaded(chunk.bytes.length);
    return chunk;
  }

  demand(callback: () => void): void {
    this.#content.demand(callback);
    this.#hasReader = true;
  }

  fail(error: Error): void {
    if (this.#stage === 'open') runDetached(() => this.abort(error));
    else this.#content.fail(error);
  }

  onTimeout(): void {
    if (monotonicNow() < this.request.deadline) this.#checkProgress();
    else this.abort(requestTimedOut(this.request, this.#channel ? undefined : 'a connection'));
  }

  /** A pushed response needs no place in the pool, and its request is not sent. */
  #startPushed(connection: ClientConnection | undefined, channel: Channel): void {
    this.connection = connection;
    this.#channel = channel;
    this.#owner.add(this);
    this.onProgress();
    this.#schedule(this.#idleTimeout());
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
      runInScope(this.#scope, () => this.#settings.compliance.checkHead(head, onViolation));
    } catch (thrown) {
      this.abort(toError(thrown));
    }
    return this.#stage !== 'done';
  }

  #checkProgress(): void {
    const isUnread = this.response !== undefined && this.#stage === 'open' && !this.#hasReader;
    const limit = isUnread ? this.#idleTimeout() : this.#waitLimit();
    const left = this.#progressAt + limit - monotonicNow();
    if (left >= 0) {
      // No later than idleTimeout, because a body may be left unread at any moment.
      this.#schedule(Math.min(left + 1, this.#idleTimeout()));
      return;
    }
    const what = isUnread ? 'Nobody read the response from' : 'No data was sent to or received from';
    this.abort(
      new TimeoutError('ERR_IDLE_TIMEOUT', `${what} ${this.request.origin.href} for idleTimeout (${limit} ms)`),
    );
  }

  /** How long the server, or the source of the request's body, may be silent. */
  #waitLimit(): number {
    const { options, timeout } = this.request;
    const isExplicit = options.idleTimeout !== undefined || this.#settings.hasIdleTimeout;
    return isExplicit ? this.#idleTimeout() : Math.max(DEFAULT_WAIT, timeout);
  }

  #idleTimeout(): number {
    return this.request.options.idleTimeout ?? this.#settings.idleTimeout;
  }

  /** For the sooner of the deadline and `idleTimeout`. */
  #schedule(idleTimeout: number, now?: number): void {
    const { deadline } = this.request;
    const left = deadline === Number.POSITIVE_INFINITY ? deadline : Math.max(deadline - monotonicNow(), 1);
    this.#timeout.schedule(idleTimeout > 0 && idleTimeout < left ? idleTimeout : left, now);
  }

  #enqueue(): void {
    this.#schedule(0);
    this.#pool.submit(this.#ticket);
  }

  #enqueueAfter(pause: number): void {
    this.#schedule(0);
    this.#pause = runDetached(() => setTimeout(() => this.#enqueue(), pause));
  }

  #send(channel: Channel): void {
    const { request } = this;
    const content = request.body;
    const { pool, forwarding } = this.#destination;
    const head = headOf(request, channel.version, this.#settings, this.#pool === pool ? forwarding : undefined);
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
  }

  #retries(): Retries {
    this.#retryCounts ??= new Retries(this.request, this.#settings.maxRetries);
    return this.#retryCounts;
  }

  #retryOrFail(reason: RetryReason, error: Error): void {
    const pause = runInScope(this.#scope, () => this.#retries().afterClose(reason, this.#destination.hasFallback));
    if (pause === undefined) {
      this.#finish(error);
      return;
    }
    this.#events?.onRetry(error);
    if (this.#stage === 'done') return;
    const lease = this.#lease;
    if (this.#upload) this.#stopUpload(this.#upload);
    this.#lease = this.#upload = this.connection = undefined;
    if (reason === 'unsupported') this.#pool = this.#destination.fallbackPool;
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

  #finish(error: Error | undefined): void {
    const { signal } = this.request.options;
    this.#stage = 'done';
    this.#channel = undefined;
    this.#timeout.cancel();
    if (signal) unwatch(signal, this);
    if (error) {
      clearTimeout(this.#pause);
      this.#pool.cancel(this.#ticket);
      this.flush();
      this.#reject(error);
    }
    if (this.#upload) this.#stopUpload(this.#upload);
    this.#lease?.release(error && FAILED);
    this.#events?.onEnd(error);
    this.#owner.remove(this);
  }

  #stopUpload(upload: Upload): void {
    if (this.#events) this.#events.run(() => upload.stop());
    else upload.stop();
  }
}
