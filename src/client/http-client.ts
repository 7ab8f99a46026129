import type { Abortable } from '../base/abort-watch.js';
import { ignorable } from '../base/callback.js';
import { forCaller } from '../base/caller-stack.js';
import { type Dumpable, dumpTree } from '../base/dump.js';
import { PierheadError } from '../base/errors.js';
import { LinkedList } from '../base/linked-list.js';
import { checkOptions, checkValue, is } from '../base/options.js';
import { Timeout } from '../base/timeout.js';
import type { CachePurging } from '../cache/http-cache.js';
import { ConnectionBudget } from '../pool/connection-budget.js';
import { holdProcess } from '../pool/waiters.js';
import type { WebSocketConnection } from '../websocket/connection.js';
import { ClientSettings, type HttpClientOptions } from './client-options.js';
import { Destination } from './destination/destination.js';
import { Exchange, type ExchangeOwner } from './exchange/exchange.js';
import { PrivateCache } from './interceptors/cache/private-cache.js';
import { chainInterceptors, type InterceptorChains } from './interceptors/chain.js';
import type { SendRequest } from './interceptors/interceptor.js';
import { ClientRequest, type RepeatCall } from './request/client-request.js';
import type { Location, Origin } from './request/origin.js';
import type { RequestContent } from './request/request-content.js';
import { requestError } from './request/request-error.js';
import { pauseWithinLimits, RETRY_PAUSE } from './request/request-limits.js';
import { checkRequestOptions, type RequestOptions } from './request/request-options.js';
import type { ClientResponse } from './response/client-response.js';
import type { RouteFactory } from './transport/tcp/route.js';
import { balance, ROUND_TRIP_RULES, type RoundTripOptions } from './upstreams/balance.js';
import type { ProbeRequest } from './upstreams/health-check.js';
import { refuseDowngrade, UpstreamsInUse } from './upstreams/in-use.js';
import type { Member } from './upstreams/member.js';
import { UPSTREAMS_RULE, type Upstreams } from './upstreams/upstreams.js';
import { ClientWebSockets, type WebSocketRequestOptions } from './web-socket.js';

const NO_OPTIONS: RequestOptions = Object.freeze({});
const REQUEST_RULE = is.rule('a request from newRequest()', (value) => value instanceof ClientRequest);
const CLOSE_TIMEOUT = 30_000;

/** Destinations without a connection are forgotten once there are this many, or twice as many as were last kept. */
const MIN_DESTINATIONS = 256;

const closedError = (message: string): Error => new PierheadError('ERR_CLIENT_CLOSED', message);

/** A 2xx response may have overtaken a body that is about to be sent. After any other outcome nobody will read it. */
function discardAfter(response: Promise<ClientResponse>, content: RequestContent): void {
  const discard = (): void => content.discardIfUnread();
  ignorable(response.then(({ ok }) => ok || discard(), discard));
}

/** An endpoint that is simply the origin shares that origin's destination. */
const isOrigin = (origin: Origin, endpoint: Member): boolean =>
  endpoint.address === undefined && endpoint.origin === origin.href;

const keyOf = (origin: Origin, endpoint: Member | undefined): string =>
  endpoint === undefined || isOrigin(origin, endpoint) ? origin.href : `${origin.href} ${endpoint.id}`;

/** What `fetch` needs of a client. These are not its members, since a subclass may have its own with these names. */
interface ClientCalls {
  readonly hasBaseUrl: boolean;
  readonly sensitiveNames: ReadonlySet<string> | undefined;
  locate(url: string | URL): Location;
  /** `options` have been checked. Unless this throws, call `end` when its result settles. */
  begin(location: Location, options: RequestOptions): Promise<ClientResponse>;
  end(): void;
  /** Lets no further request use the connection that `response` came on. */
  retire(response: ClientResponse): void;
}

export let callsOf: (client: HttpClient) => ClientCalls;

/**
 * An HTTP/1.1, HTTP/2 and HTTP/3 client with a connection pool for each origin. Make one, and share it.
 *
 * @example
 * const client = new HttpClient({ pool: { maxConnections: 8 } });
 * const response = await client.request('https://example.test/items', { method: 'POST', json: { name: 'rope' } });
 * console.log(response.status, await response.json());
 * await client.close();
 */
export class HttpClient implements Dumpable, AsyncDisposable {
  readonly #settings: ClientSettings;
  readonly #budget: ConnectionBudget | undefined;
  readonly #cache: PrivateCache | undefined;
  readonly #chains: InterceptorChains;
  /** The calls of users' interceptors that have not answered yet, and the waits before retries. */
  readonly #intercepting = new Set<Abortable>();
  /** The waits of event streams, which closing ends at once. */
  readonly #reconnecting = new Set<Abortable>();
  readonly #destinations = new Map<string, Destination>();
  readonly #exchanges = new LinkedList<Exchange>();
  readonly #webSockets = new ClientWebSockets((url, options) => this.request(url, options));
  readonly #upstreams = new UpstreamsInUse();
  #sweepAt = MIN_DESTINATIONS;
  /** Calls of `request` that have not settled. Between two hops, such a call has no exchange. */
  #calls = 0;
  #state: 'open' | 'closing' | 'closed' = 'open';
  #closing: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  static {
    callsOf = (client) => ({
      hasBaseUrl: client.#settings.hasBaseUrl,
      sensitiveNames: client.#settings.all[0]?.sensitiveNames,
      locate: (url) => client.#settings.locate(url),
      begin: (location, options) => client.#beginCall(client.#requestTo(location, options), client.#chains.call),
      end: client.#endCall,
      retire: ({ request, connection }) =>
        client.#destinations.get(keyOf(request.origin, request.placement?.endpoint))?.pool.retire(connection),
    });
  }

  constructor(options?: HttpClientOptions);
  /** @internal */
  constructor(options: HttpClientOptions, routeTo: RouteFactory);
  constructor(options: HttpClientOptions = {}, routeTo?: RouteFactory) {
    this.#settings = new ClientSettings(options, routeTo);
    const { maxTotalConnections } = options;
    this.#budget = maxTotalConnections === undefined ? undefined : new ConnectionBudget(maxTotalConnections);
    const { balancedOrigins } = this.#settings;
    const send: SendRequest =
      balancedOrigins.size > 0 ? (request) => this.#balance(request) : (request) => this.#send(request);
    if (options.cache) this.#cache = new PrivateCache(options.cache === true ? {} : options.cache, this.#settings);
    this.#chains = chainInterceptors(this.#settings, this.#intercepting, this.#cache?.intercept, send);
    for (const [origin, upstreams] of balancedOrigins) this.#use(upstreams, origin);
  }

  /** A snapshot of the origins in use. */
  get destinations(): Destination[] {
    return [...this.#destinations.values()];
  }

  /** With the option `cache`, what removes responses from it. */
  get cache(): CachePurging | undefined {
    return this.#cache?.engine;
  }

  /** Whether `close` has been called. */
  get isClosed(): boolean {
    return this.#state !== 'open';
  }

  /** The destination of `url`'s origin, made if need be, as for `pool.preCreateConnections`. */
  destination(url: string | URL): Destination {
    if (this.isClosed) throw closedError('The client is closed');
    const destination = this.#destinationOf(this.#settings.locate(url).origin);
    destination.isPinned = true;
    return destination;
  }

  /**
   * Resolves when the head of the response has arrived, whatever its status, unless `throwOnError` is set. It never
   * throws; it rejects. With `baseUrl`, `url` may be a path.
   */
  request(url: string | URL, options: RequestOptions = NO_OPTIONS): Promise<ClientResponse> {
    try {
      return this.#call(this.newRequest(url, options), this.#chains.call);
    } catch (thrown) {
      return Promise.reject(thrown);
    }
  }

  /** A request for `roundTrip`, from the arguments that `request` takes. Its `timeout` runs from now. */
  newRequest(url: string | URL, options: RequestOptions = NO_OPTIONS): ClientRequest {
    if (options !== NO_OPTIONS) checkRequestOptions(options);
    return this.#requestTo(this.#settings.locate(url), options);
  }

  /**
   * Sends a request on behalf of someone else, as a proxy does. Unlike `request`, it follows no redirect, uses no
   * cookie jar or cache, and rejects for no status. Interceptors, `retry`, `auth` and `headers` apply.
   */
  roundTrip(request: ClientRequest, options?: RoundTripOptions): Promise<ClientResponse> {
    try {
      checkValue('The argument of HttpClient.roundTrip', request, REQUEST_RULE);
      if (options === undefined) return this.#call(request, this.#chains.roundTrip);
      checkOptions('HttpClient.roundTrip', options, ROUND_TRIP_RULES);
      return this.#call(request, (each) => this.#chains.toUpstreams(each, options));
    } catch (thrown) {
      return Promise.reject(thrown);
    }
  }

  /**
   * Runs the discovery and the health checks of upstreams that `roundTrip` is given, as `origins` does for its own.
   * @returns A function that stops them, as closing the client does.
   */
  useUpstreams(upstreams: Upstreams): () => void {
    checkValue('The argument of HttpClient.useUpstreams', upstreams, UPSTREAMS_RULE);
    if (this.isClosed) throw closedError('The client is closed');
    return this.#use(upstreams, undefined);
  }

  /** Opens a WebSocket to a `ws:`, `wss:`, `http:` or `https:` URL. `close()` closes it with 1001. */
  webSocket(url: string | URL, options: WebSocketRequestOptions = {}): Promise<WebSocketConnection> {
    return this.#webSockets.open(url, options);
  }

  /**
   * Takes no new request, lets the present ones finish, queued ones too, and closes the connections. What is
   * left after `timeout` milliseconds (default 30,000; 0 is at once) is aborted. A second call can shorten that.
   */
  close(options: { timeout?: number } = {}): Promise<void> {
    checkOptions('HttpClient.close', options, { timeout: is.duration });
    const { timeout = CLOSE_TIMEOUT } = options;
    const deadline = new Timeout({
      onTimeout: () => this.#abortAll(closedError(`The client closed, after its timeout of ${timeout} ms`)),
    });
    deadline.schedule(Math.max(timeout, 1));
    this.#closing ??= this.#close();
    return ignorable(this.#closing.finally(() => deadline.cancel()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  dump(): string {
    const parts = [...new Set(this.#settings.balancedOrigins.values()), ...this.#destinations.values()];
    return dumpTree(`HttpClient ${this.#state} exchanges=${this.#exchanges.size}`, [
      ...parts,
      ...this.#exchanges.toArray(),
    ]);
  }

  #requestTo(location: Location, options: RequestOptions): ClientRequest {
    return ClientRequest.from(location, options, this.#settings.for(location.origin));
  }

  #call(request: ClientRequest, send: SendRequest): Promise<ClientResponse> {
    return forCaller(this.#beginCall(request, send), this.#endCall);
  }

  #beginCall(request: ClientRequest, send: SendRequest): Promise<ClientResponse> {
    try {
      if (this.isClosed)
        throw requestError(closedError('The client is closed, and takes no new request'), request, 'prepare');
      const repeatCall: RepeatCall = (changes, delay) => this.#repeat(request.with(changes), send, delay);
      request.repeatCall = repeatCall;
      const response = send(request);
      this.#calls++;
      if (request.body && request.body.whole === undefined) discardAfter(response, request.body);
      return response;
    } catch (thrown) {
      request.body?.discardIfUnread();
      throw thrown;
    }
  }

  async #repeat(request: ClientRequest, send: SendRequest, delay: number): Promise<ClientResponse> {
    request.tries = undefined;
    if (!this.isClosed) await pauseWithinLimits(request, RETRY_PAUSE, delay, this.#reconnecting);
    return this.#call(request, send);
  }

  #destinationOf(origin: Origin, endpoint?: Member): Destination {
    const key = keyOf(origin, endpoint);
    let destination = this.#destinations.get(key);
    if (destination === undefined) {
      if (this.#destinations.size >= this.#sweepAt) this.#sweep();
      destination = new Destination(
        origin,
        this.#settings.for(origin),
        this.#budget,
        key === origin.href ? undefined : endpoint,
      );
      this.#destinations.set(key, destination);
    }
    return destination;
  }

  #sweep(): void {
    const busy = new Set(
      this.#exchanges.toArray().map(({ request }) => keyOf(request.origin, request.placement?.endpoint)),
    );
    for (const [href, destination] of this.#destinations) {
      if (destination.isPinned || busy.has(href) || !destination.isEmpty) continue;
      this.#destinations.delete(href);
      ignorable(destination.close());
    }
    this.#sweepAt = Math.max(MIN_DESTINATIONS, 2 * this.#destinations.size);
  }

  /** @param named The origin whose requests go to `upstreams`, unless each goes to its endpoint's own. */
  #use(upstreams: Upstreams, named: Origin | undefined): () => void {
    return this.#upstreams.add(upstreams, {
      probe: (endpoint, options) => this.#probe(named ?? endpoint.parsedOrigin, endpoint, options),
      onDrained: (endpoint) => {
        const key = keyOf(named ?? endpoint.parsedOrigin, endpoint);
        const destination = this.#destinations.get(key);
        destination?.retireConnections();
        if (destination?.endpoint && destination.isEmpty) this.#destinations.delete(key);
      },
    });
  }

  /** On a connection of its own, so that a full pool does not fail it. */
  async #probe(origin: Origin, endpoint: Member, options: ProbeRequest): Promise<number> {
    refuseDowngrade(origin, endpoint);
    const request = this.newRequest(origin.href, { ...options, privateConnection: options.signal });
    const response = await this.#send(Object.assign(request.copy({ endpoint, prefix: '' }), { isHealthCheck: true }));
    response.discard();
    return response.status;
  }

  #balance(request: ClientRequest): Promise<ClientResponse> {
    const { upstreams, logsInConnections } = this.#settings.for(request.origin);
    if (upstreams === undefined) return this.#send(request);
    return balance(request, { upstreams }, logsInConnections, (endpoint) => {
      refuseDowngrade(request.origin, endpoint);
      return this.#send(request.copy({ endpoint, prefix: endpoint.path }));
    });
  }

  #send(request: ClientRequest): Promise<ClientResponse> {
    return new Promise((resolve, reject) => {
      if (this.#state === 'closed')
        throw requestError(closedError('The client closed before this request could go on'), request, 'prepare');
      const destination = this.#destinationOf(request.origin, request.placement?.endpoint);
      new Exchange(request, destination, this.#exchangeOwner, resolve, reject).start();
    });
  }

  readonly #endCall = (): void => {
    if (--this.#calls + this.#exchanges.size === 0) this.#onDrained?.();
  };

  readonly #exchangeOwner: ExchangeOwner = {
    add: (exchange) => this.#exchanges.push(exchange.link),
    remove: (exchange) => {
      this.#exchanges.remove(exchange.link);
      if (this.#calls + this.#exchanges.size === 0) this.#onDrained?.();
    },
  };

  #abortAll(error: Error): void {
    this.#state = 'closed';
    // Last first, so that the connections which come free are not given to those who still wait.
    for (const exchange of this.#exchanges.toArray().reverse()) exchange.giveUp(error);
    for (const invocation of [...this.#intercepting]) invocation.abort(error);
    this.#webSockets.abort(error);
    this.#onDrained?.();
  }

  async #close(): Promise<void> {
    this.#state = 'closing';
    this.#upstreams.releaseAll();
    this.#cache?.onClosing();
    for (const pause of [...this.#reconnecting])
      pause.abort(closedError('The client closed before it could reconnect'));
    // A socket that waits for its reader, like a `Timeout`, does not keep the process alive.
    holdProcess(1);
    try {
      await this.#webSockets.close();
      if (this.#calls + this.#exchanges.size > 0) {
        await new Promise<void>((resolve) => {
          this.#onDrained = resolve;
        });
      }
      this.#state = 'closed';
      await Promise.all(this.destinations.map((destination) => destination.close()));
      await this.#cache?.engine.stop();
    } finally {
      holdProcess(-1);
    }
  }
}
