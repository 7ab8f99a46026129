import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { type TimeoutError, toError } from '../../base/errors.js';
import type { ClientResponse, RequestOptions } from '../../client/index.js';
import { isIdempotentMethod } from '../../constants/facts.js';
import { whenReadable } from '../../http/content/body.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import type { PoolLease } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { beforeUpgrade } from '../before-upgrade.js';
import type { Balancer } from './balancer.js';
import type { ConnectionLogin } from './connection-logins.js';
import { isEndlessEventStream, StoppableEvents } from './event-stream.js';
import { isLost, isUnreachable, lacksProtocol, upstreamFailed } from './failures.js';
import { lengthOf, trailersOf } from './fields.js';
import type { ReverseProxyOptions, UpstreamRequest } from './options.js';
import { requestOptionsOf } from './request-options.js';
import { checkResponseHead, copyResponseHead } from './response-head.js';
import { Tunnel } from './tunnel.js';
import { UpgradeBridge } from './upgrade-bridge.js';
import { Upload } from './upload.js';
import type { Upstream } from './upstream.js';

const TUNNEL_IDLE_TIMEOUT = 3_600_000;
const MAX_BATCH_LENGTH = 16 * 1024;

/** The client of a streaming call keeps its request open, and may be silent before the response has begun. */
const STREAMING_RPC_TYPE = /^application\/(?:grpc|connect\+)/i;

/** The head of an upstream's response, and the use of that upstream, which lasts until the rest has passed. */
interface Answer {
  readonly response: ClientResponse;
  readonly lease: PoolLease<Upstream>;
  readonly duration: number;
}

/** One request's way to an upstream, and its response's way back. */
export class Relay<Extra> {
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #balancer: Balancer;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;
  readonly #upgrade: UpgradeBridge | undefined;
  #upload: Upload | undefined;
  #isWaitingForUpstream = false;
  #isWaitingForConnection = false;

  constructor(
    options: ReverseProxyOptions<Extra>,
    balancer: Balancer,
    request: ServerRequest & Extra,
    response: ServerResponse,
  ) {
    this.#options = options;
    this.#balancer = balancer;
    this.#request = request;
    this.#response = response;
    this.#upgrade = UpgradeBridge.of(request);
  }

  async run(outgoing: UpstreamRequest, login: ConnectionLogin | undefined): Promise<void> {
    if (this.#upgrade?.isOptional && this.#request.hasContent) await this.#request.bytes();
    const upload = await Upload.of(this.#request);
    this.#upload = upload;
    // The HTTP client limits a wait for the upstream. Any other silence is left to the server.
    this.#request.addIdleTimeoutListener(() => (this.#isUpstreamSilent() ? false : null));
    const options = requestOptionsOf(outgoing, this.#request, this.#response, upload, this.#upgrade);
    options.privateConnection = login?.signal;
    options.onQueued = () => {
      this.#isWaitingForConnection = true;
    };
    options.onBegin = () => {
      this.#isWaitingForConnection = false;
    };
    const {
      response: incoming,
      lease,
      duration,
    } = await this.#tryUpstreams(outgoing.target, options, upload, login?.upstream);
    login?.onAnswer(lease.value, incoming.status);
    let failed = incoming.status >= HttpStatus.INTERNAL_SERVER_ERROR;
    const release = (): void => void lease.release({ duration, failed });
    try {
      const content = this.#contentOf(incoming);
      const first = this.#blameUpstream(lease.value, () => {
        checkResponseHead(incoming, this.#upgrade);
        // What has come already may be malformed, and there is still time for a 502.
        return content.read();
      });
      copyResponseHead(incoming, this.#response, lease.value, this.#request.contextPath);
      if (this.#options.onResponse) await this.#options.onResponse(this.#response, this.#request);
      if (incoming.tunnel) return await this.#openTunnel(incoming, incoming.tunnel, release);
      await this.#copyContent(incoming, content, lease.value, first);
      release();
    } catch (thrown) {
      failed ||= thrown instanceof HttpError && thrown.code === 'ERR_UPSTREAM_FAILED';
      incoming.fail(toError(thrown));
      incoming.tunnel?.destroy();
      release();
      throw thrown;
    }
  }

  /** Tries one upstream after another, for as long as that cannot make anything happen twice. */
  async #tryUpstreams(
    target: string,
    options: RequestOptions,
    upload: Upload,
    pinned: Upstream | undefined,
  ): Promise<Answer> {
    const { client, poolKey } = this.#options;
    const key = poolKey?.(this.#request);
    const tried: string[] = [];
    for (;;) {
      const lease = this.#balancer.acquire(key, tried, pinned);
      const upstream = lease.value;
      const startedAt = performance.now();
      tried.push(upstream.origin);
      try {
        const request = client.newRequest(upstream.origin, {
          ...options,
          target: target === '*' ? '*' : upstream.path + target,
        });
        const response = await this.#waitForUpstream(client.roundTrip(request));
        this.#balancer.markUp(upstream);
        return { response, lease, duration: performance.now() - startedAt };
      } catch (thrown) {
        const cause = toError(thrown);
        if (lacksProtocol(cause) && options.upgrade !== undefined && this.#upgrade?.isOptional) {
          // The upstream's protocol cannot ask for this upgrade, so the client gets an ordinary answer.
          lease.release();
          return this.#tryUpstreams(target, { ...options, upgrade: undefined }, upload, upstream);
        }
        const clientsFault = this.#clientsFault(cause);
        lease.release({ failed: !clientsFault });
        if (clientsFault) throw clientsFault;
        const isNewlyDown = isUnreachable(cause) && upstream.downUntil === undefined;
        if (isUnreachable(cause)) this.#balancer.markDown(upstream);
        const isRepeatable = isUnreachable(cause) || (isLost(cause) && isIdempotentMethod(this.#request.method));
        if (!isRepeatable || upload.hasBegun || !this.#balancer.hasUntried(tried)) {
          throw upstreamFailed(upstream, cause);
        }
        if (isNewlyDown) this.#request.reportError(upstreamFailed(upstream, cause));
      }
    }
  }

  async #waitForUpstream<Result>(result: Promise<Result>): Promise<Result> {
    this.#isWaitingForUpstream = true;
    try {
      return await result;
    } finally {
      this.#isWaitingForUpstream = this.#isWaitingForConnection = false;
    }
  }

  /** The HTTP client sets no limit on a wait in its queue, so that is left to the server. */
  #isUpstreamSilent(): boolean {
    return this.#isWaitingForUpstream && !this.#isWaitingForConnection && !this.#isUploadStalled();
  }

  /** Whether the client owes content and sends none. In a stream that is open both ways, it owes nothing. */
  #isUploadStalled(): boolean {
    if (!this.#upload?.isWaitingForClient) return false;
    const { headers } = this.#request;
    const isTwoWay = this.#response.isCommitted || STREAMING_RPC_TYPE.test(headers.get(HttpHeader.CONTENT_TYPE) ?? '');
    return !isTwoWay || lengthOf(headers) !== undefined;
  }

  /** What to throw if it was the client, and not the upstream, that caused `error`. */
  #clientsFault(error: Error): Error | undefined {
    const failure: Error | undefined = this.#response.signal.reason ?? this.#upload?.failure;
    if (failure || !this.#isUploadStalled() || (error as TimeoutError).code !== 'ERR_IDLE_TIMEOUT') return failure;
    return new HttpError(HttpStatus.REQUEST_TIMEOUT, "The request's content stopped coming", { cause: error });
  }

  #blameUpstream<Result>(upstream: Upstream, action: () => Result): Result {
    try {
      return action();
    } catch (thrown) {
      throw this.#clientsFault(toError(thrown)) ?? upstreamFailed(upstream, toError(thrown));
    }
  }

  /** An event stream ends when the server stops, as one from `response.eventStream()` does. */
  #contentOf(incoming: ClientResponse): ContentSource {
    if (incoming.tunnel || !isEndlessEventStream(incoming.headers)) return incoming;
    const events = new StoppableEvents(incoming);
    this.#request.addShutdownListener(() => events.stop());
    return events;
  }

  async #copyContent(
    incoming: ClientResponse,
    content: ContentSource,
    upstream: Upstream,
    first: ContentChunk | undefined,
  ): Promise<void> {
    const response = this.#response;
    let chunk = first;
    // Events or a long poll may be slow in coming, and the client should have their head meanwhile.
    if (chunk === undefined) await response.write('');
    let written: Promise<void> | undefined;
    let batchLength = 0;
    while (!chunk?.last) {
      if (chunk) written = response.write(chunk.bytes);
      batchLength += chunk?.bytes.length ?? 0;
      // Small chunks that have already come leave together.
      if (!chunk || batchLength >= MAX_BATCH_LENGTH) {
        await written;
        batchLength = 0;
      }
      if (!chunk) await this.#waitForUpstream(whenReadable(content));
      chunk = this.#blameUpstream(upstream, () => content.read());
    }
    const trailers = trailersOf(incoming.trailers, incoming.headers);
    if (trailers) response.trailers.addAll(trailers);
    response.end(chunk.bytes.length > 0 ? chunk.bytes : undefined);
  }

  async #openTunnel(incoming: ClientResponse, upstreamSide: Duplex, onClosed: () => void): Promise<void> {
    await beforeUpgrade(this.#request);
    const { tunnelIdleTimeout: idleTimeout = TUNNEL_IDLE_TIMEOUT } = this.#options;
    const upgrade = this.#upgrade as UpgradeBridge;
    const clientSide = this.#response.upgrade(upgrade.accept(incoming, this.#response.headers));
    const tunnel = new Tunnel(clientSide, upstreamSide, { isWebSocket: upgrade.isWebSocket, idleTimeout, onClosed });
    this.#request.addShutdownListener(() => tunnel.stop());
  }
}
