import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { type TimeoutError, toError } from '../../base/errors.js';
import type {
  ClientExchange,
  ClientRequest,
  ClientResponse,
  EndpointError,
  HttpClient,
  RoundTripOptions,
  Upstreams,
} from '../../client/index.js';
import { whenReadable } from '../../http/content/body.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import type { Endpoint } from '../../pool/index.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { ConnectionLogin } from './connection-logins.js';
import { lacksProtocol, upstreamFailed } from './failures.js';
import { lengthOf } from './fields.js';
import type { Gateway } from './gateway.js';
import type { ReverseProxyOptions, UpstreamRequest } from './options.js';
import { OutgoingOptions } from './outgoing-options.js';
import type { UpgradeBridge } from './upgrade-bridge.js';
import type { Upload } from './upload.js';

/** The client of a streaming call keeps its request open, and may be silent before the response has begun. */
const STREAMING_RPC_TYPE = /^application\/(?:grpc|connect\+)/i;

/** Stands for the URL of a request until discovery has found an endpoint. It is never connected to. */
const UNDISCOVERED = 'http://upstreams.invalid';

/** One request's way to an upstream. It knows who is being waited for, and so whose fault a failure is. */
export class UpstreamCall<Extra> implements RoundTripOptions {
  readonly upstreams: Upstreams;
  readonly prefer: Endpoint | undefined;
  readonly #options: ReverseProxyOptions<Extra>;
  readonly #gateway: Gateway;
  readonly #request: ServerRequest & Extra;
  readonly #response: ServerResponse;
  readonly #upload: Upload;
  readonly #outgoing: UpstreamRequest;
  readonly #login: ConnectionLogin | undefined;
  #isWaiting = false;
  /** Of the latest try. */
  #exchange: ClientExchange | undefined;
  /** The one that has answered, or else the last that has failed. */
  #upstream: Endpoint | undefined;

  constructor(
    options: ReverseProxyOptions<Extra>,
    gateway: Gateway,
    request: ServerRequest & Extra,
    response: ServerResponse,
    upload: Upload,
    outgoing: UpstreamRequest,
    login: ConnectionLogin | undefined,
  ) {
    this.upstreams = gateway.upstreams;
    this.prefer = gateway.stickyCookie?.endpointOf(request);
    this.#options = options;
    this.#gateway = gateway;
    this.#request = request;
    this.#response = response;
    this.#upload = upload;
    this.#outgoing = outgoing;
    this.#login = login;
    request.addIdleTimeoutListener(() => (this.#awaitsUpstream() ? false : null));
  }

  /** The client tries one upstream after another, for as long as that cannot make anything happen twice. */
  send(upgrade: UpgradeBridge | undefined): Promise<ClientResponse> {
    // If the server has stopped meanwhile, this would start a client that nobody closes.
    this.#response.signal.throwIfAborted();
    const client = this.#gateway.start();
    const request = this.#newRequest(client, upgrade);
    this.#isWaiting = true;
    return client.roundTrip(request, this);
  }

  /** After `send` has failed. If the upstream's protocol cannot ask for an upgrade, the client gets an ordinary answer. */
  async recover(cause: Error, upgrade: UpgradeBridge | undefined): Promise<ClientResponse> {
    if (lacksProtocol(cause) && upgrade?.isOptional) {
      return this.send(undefined).catch((thrown: unknown) => this.recover(toError(thrown), undefined));
    }
    this.#isWaiting = false;
    throw this.#blamed(cause);
  }

  onAnswer({ endpoint, status }: ClientResponse): void {
    this.#isWaiting = false;
    this.#upstream = endpoint;
    this.#login?.onAnswer(status);
  }

  onEndpointError({ endpoint, error, isEjection, isRepeated }: EndpointError): void {
    this.#upstream = endpoint;
    if (isEjection && isRepeated) this.#request.reportError(upstreamFailed(endpoint, error));
  }

  async whenReadable(content: ContentSource): Promise<void> {
    this.#isWaiting = true;
    try {
      await whenReadable(content);
    } finally {
      this.#isWaiting = false;
    }
  }

  /** Runs `action`, and puts its failure down to the upstream, unless the client caused it. */
  blame<Result>(action: () => Result): Result {
    try {
      return action();
    } catch (thrown) {
      throw this.#blamed(toError(thrown));
    }
  }

  #blamed(error: Error): Error {
    return this.#clientsFault(error) ?? upstreamFailed(this.#upstream, error);
  }

  #newRequest(client: HttpClient, upgrade: UpgradeBridge | undefined): ClientRequest {
    const onQueued = (exchange: ClientExchange): void => {
      this.#exchange = exchange;
    };
    const options = new OutgoingOptions(this.#outgoing, this.#request, this.#response, this.#upload, upgrade, onQueued);
    if (this.#options.poolKey) options.poolKey = this.#options.poolKey(this.#request);
    if (this.#login) options.privateConnection = this.#login.signal;
    return client.newRequest(this.upstreams.endpoints[0]?.origin ?? UNDISCOVERED, options);
  }

  /** The HTTP client limits a wait for the upstream. Any other silence, in its queue too, is left to the server. */
  #awaitsUpstream(): boolean {
    const isQueued = this.#exchange !== undefined && this.#exchange.connection === undefined;
    return this.#isWaiting && !isQueued && !this.#isUploadStalled();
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
