import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { type TimeoutError, toError } from '../../base/errors.js';
import type { ClientResponse, RequestOptions } from '../../client/index.js';
import { isIdempotentMethod } from '../../constants/facts.js';
import { HttpError } from '../../http/errors.js';
import type { PoolLease } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { Balancer } from './balancer.js';
import type { ConnectionLogin } from './connection-logins.js';
import { isLost, isUnreachable, lacksProtocol, upstreamFailed } from './failures.js';
import { lengthOf } from './fields.js';
import type { ReverseProxyOptions, UpstreamRequest } from './options.js';
import { requestOptionsOf } from './request-options.js';
import type { UpgradeBridge } from './upgrade-bridge.js';
import type { Upload } from './upload.js';
import type { Upstream } from './upstream.js';

/** The client of a streaming call keeps its request open, and may be silent before the response has begun. */
const STREAMING_RPC_TYPE = /^application\/(?:grpc|connect\+)/i;

/** The head of an upstream's response, and the use of that upstream, which lasts until the rest has passed. */
export interface Answer {
  readonly incoming: ClientResponse;
  readonly lease: PoolLease<Upstream>;
  readonly duration: number;
}

/** One request's way to an upstream. It knows who is being waited for, and so whose fault a failure is. */
export class UpstreamCall<Extra> {
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #balancer: Balancer;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;
  readonly #upload: Upload;
  #awaited: 'connection' | 'upstream' | undefined;

  constructor(
    options: ReverseProxyOptions<Extra>,
    balancer: Balancer,
    request: ServerRequest & Extra,
    response: ServerResponse,
    upload: Upload,
  ) {
    this.#options = options;
    this.#balancer = balancer;
    this.#request = request;
    this.#response = response;
    this.#upload = upload;
    // The HTTP client limits a wait for the upstream. Any other silence, in its queue too, is left to the server.
    request.addIdleTimeoutListener(() => (this.#awaited === 'upstream' && !this.#isUploadStalled() ? false : null));
  }

  /** Tries one upstream after another, for as long as that cannot make anything happen twice. */
  async send(
    outgoing: UpstreamRequest,
    upgrade: UpgradeBridge | undefined,
    login: ConnectionLogin | undefined,
  ): Promise<Answer> {
    const { client, poolKey } = this.#options;
    const options = this.#requestOptions(outgoing, upgrade, login);
    const key = poolKey?.(this.#request);
    const tried: string[] = [];
    for (;;) {
      const lease = this.#balancer.acquire(key, tried, login?.upstream);
      const upstream = lease.value;
      const target = outgoing.target === '*' ? '*' : upstream.path + outgoing.target;
      const startedAt = performance.now();
      try {
        const incoming = await this.waitFor(
          client.roundTrip(client.newRequest(upstream.origin, { ...options, target })),
        );
        this.#balancer.markUp(upstream);
        login?.onAnswer(upstream, incoming.status);
        return { incoming, lease, duration: performance.now() - startedAt };
      } catch (thrown) {
        const cause = toError(thrown);
        if (lacksProtocol(cause) && options.upgrade !== undefined && upgrade?.isOptional) {
          // The upstream's protocol cannot ask for this upgrade, so the client gets an ordinary answer.
          lease.release();
          options.upgrade = undefined;
        } else {
          tried.push(upstream.origin);
          this.#throwUnlessRepeatable(cause, lease, tried);
        }
      }
    }
  }

  /** For something that the upstream has to send. */
  async waitFor<Result>(result: Promise<Result>): Promise<Result> {
    this.#awaited ??= 'upstream';
    try {
      return await result;
    } finally {
      this.#awaited = undefined;
    }
  }

  /** Runs `action`, and puts its failure down to `upstream`, unless the client caused it. */
  blame<Result>(upstream: Upstream, action: () => Result): Result {
    try {
      return action();
    } catch (thrown) {
      throw this.#clientsFault(toError(thrown)) ?? upstreamFailed(upstream, toError(thrown));
    }
  }

  #requestOptions(
    outgoing: UpstreamRequest,
    upgrade: UpgradeBridge | undefined,
    login: ConnectionLogin | undefined,
  ): RequestOptions {
    const options = requestOptionsOf(outgoing, this.#request, this.#response, this.#upload, upgrade);
    options.privateConnection = login?.signal;
    options.onQueued = () => {
      this.#awaited = 'connection';
    };
    options.onBegin = () => {
      this.#awaited = 'upstream';
    };
    return options;
  }

  #throwUnlessRepeatable(cause: Error, lease: PoolLease<Upstream>, tried: readonly string[]): void {
    const upstream = lease.value;
    const clientsFault = this.#clientsFault(cause);
    lease.release({ failed: !clientsFault });
    if (clientsFault) throw clientsFault;
    const isNewlyDown = isUnreachable(cause) && upstream.downUntil === undefined;
    if (isUnreachable(cause)) this.#balancer.markDown(upstream);
    const isRepeatable = isUnreachable(cause) || (isLost(cause) && isIdempotentMethod(this.#request.method));
    if (!isRepeatable || this.#upload.hasBegun || !this.#balancer.hasUntried(tried)) {
      throw upstreamFailed(upstream, cause);
    }
    if (isNewlyDown) this.#request.reportError(upstreamFailed(upstream, cause));
  }

  /** Whether the client owes content and sends none. In a stream that is open both ways, it owes nothing. */
  #isUploadStalled(): boolean {
    if (!this.#upload.isWaitingForClient) return false;
    const { headers } = this.#request;
    const isTwoWay = this.#response.isCommitted || STREAMING_RPC_TYPE.test(headers.get(HttpHeader.CONTENT_TYPE) ?? '');
    return !isTwoWay || lengthOf(headers) !== undefined;
  }

  /** What to throw if it was the client, and not the upstream, that caused `error`. */
  #clientsFault(error: Error): Error | undefined {
    const failure: Error | undefined = this.#response.signal.reason ?? this.#upload.failure;
    if (failure || !this.#isUploadStalled() || (error as TimeoutError).code !== 'ERR_IDLE_TIMEOUT') return failure;
    return new HttpError(HttpStatus.REQUEST_TIMEOUT, "The request's content stopped coming", { cause: error });
  }
}
