import { performance } from 'node:perf_hooks';
import { inspect } from 'node:util';
import type { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import { bindContext } from '../../base/async-context.js';
import { ignorable } from '../../base/callback.js';
import { describeValue, InvalidArgumentError, quote, type TimeoutError, toError } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { guard } from '../../base/results.js';
import { affectsFraming } from '../../constants/violations.js';
import { type Authority, defaultPort, parseAuthority } from '../../http/authority.js';
import type { HttpCompliance } from '../../http/compliance.js';
import { Body } from '../../http/content/body.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { parseCookies } from '../../http/cookies.js';
import { HttpFields, type HttpFieldsInit } from '../../http/http-fields.js';
import { HttpURI } from '../../http/http-uri.js';
import { acceptedLocales } from '../../http/locales.js';
import { AUTHORITY_RULE, FIELDS_RULE, TOKEN_RULE } from '../../http/meta-data.js';
import { parseDigits } from '../../http/syntax.js';
import { isWithin } from '../../http/uri-reference.js';
import { parseQuery } from '../../http/url-encoded.js';
import type { Http2StreamHandle } from '../../http2/stream/stream-handle.js';
import type { Http3StreamHandle } from '../../http3/stream/stream.js';
import { offeredUpgrades } from '../exchange/upgrade-offers.js';
import { type ConnectionInfo, cacheConnectionInfo } from '../listen/connection-info.js';
import { Continuation, type SuspendOptions } from './continuation.js';
import { isPromised, push } from './push.js';
import { RequestContent } from './request-content.js';
import type { RequestExchange } from './request-exchange.js';
import { FORM_RULES, type FormOptions, isForm, RequestReading, toJson, toText } from './request-reading.js';
import { forwardedUri } from './serve-as.js';

/** What `request.wrap()` can replace. */
export interface RequestChanges {
  method?: string;
  uri?: HttpURI;
  /** `host` or `host:port`, for `serverName` and `serverPort`. */
  authority?: string;
  headers?: HttpFieldsInit;
  content?: ContentSource;
  connection?: ConnectionInfo;
  /** In place of the server's, lower or higher. */
  maxBodySize?: number;
}

const CHANGE_RULES: Rules<RequestChanges> = {
  method: TOKEN_RULE,
  uri: is.rule('an HttpURI', (value) => value instanceof HttpURI),
  authority: AUTHORITY_RULE,
  headers: FIELDS_RULE,
  content: is.object,
  connection: is.object,
  maxBodySize: is.limit,
};

/** What one wrapper of a request was given or has worked out. Made when the first of it is needed. */
class View {
  contextPath = '';
  contextPattern = '';
  authority: string | undefined;
  maxBodySize: number | undefined;
  query: URLSearchParams | undefined;
  cookies: ReadonlyMap<string, string> | undefined;
}

/** A request, in any version of HTTP. It is never recycled, so it can be kept past its exchange. */
export class ServerRequest implements ContentSource {
  declare readonly method: string;
  declare readonly uri: HttpURI;
  declare readonly headers: HttpFields;
  declare readonly connection: ConnectionInfo;
  readonly #exchange: RequestExchange;
  #reading: RequestReading | undefined;
  #madeView: View | undefined;

  /** @internal */
  constructor(exchange: RequestExchange, uri: HttpURI) {
    this.#exchange = exchange;
    // An extended CONNECT is HTTP/2's GET with Upgrade (RFC 8441 section 5), and meets the same routes and constraints.
    this.method = exchange.head.protocol === undefined ? exchange.head.method : HttpMethod.GET;
    this.uri = uri;
    this.headers = exchange.head.fields;
    this.connection = exchange.transport.connection;
  }

  /** The connection's id and a number: unique in this process. */
  get id(): string {
    return `${this.#exchange.transport.connection.id}-${this.#exchange.requestState.id}`;
  }

  /** When the request came, in milliseconds since the epoch. */
  get timestamp(): number {
    const { requestState } = this.#exchange;
    // Not from `timeOrigin`, which does not follow the clock when that is set.
    requestState.timestamp ??= Math.round(Date.now() - (performance.now() - this.beginTime));
    return requestState.timestamp;
  }

  /** When the head began to arrive, by `performance.now()`. */
  get beginTime(): number {
    return this.#exchange.requestState.beginTime ?? this.headersTime;
  }

  /** When the head was complete, by `performance.now()`. */
  get headersTime(): number {
    return this.#exchange.headersTime;
  }

  /** Whatever handlers want to note. All wrappers of a request, and all its dispatches, share them. */
  get attributes(): Map<string | symbol, unknown> {
    return this.#exchange.requestState.attributes;
  }

  /** As it was sent. */
  get target(): string {
    return this.#exchange.head.target;
  }

  /** The canonical path: see `HttpURI.path`. */
  get path(): string {
    return this.uri.path;
  }

  /** The part of `path` that led to the current context, such as `/shop`. Empty outside one, and for the root. */
  get contextPath(): string {
    return this.#madeView?.contextPath ?? '';
  }

  /** `contextPath` with its parameters in place of their values, such as `/orgs/:org`. */
  get contextPattern(): string {
    return this.#madeView?.contextPattern ?? '';
  }

  /**
   * The pattern that the request matched, contexts included, such as `/shop/items/:id`. All copies of a request share
   * it. A router sets it, and so may a handler that does its own routing.
   */
  get route(): string | undefined {
    return this.#exchange.route;
  }

  set route(pattern: string | undefined) {
    this.#exchange.route = pattern;
  }

  /** The rest of `path`. Routes, constraints and files are all chosen by this. */
  get pathInContext(): string {
    const { contextPath, path } = this;
    return contextPath === '' ? path : path.slice(contextPath.length) || '/';
  }

  /** Whether the request came over TLS. What its target claims does not count. */
  get isSecure(): boolean {
    return this.connection.isSecure;
  }

  get scheme(): 'http' | 'https' {
    return this.isSecure ? 'https' : 'http';
  }

  /** The host that the client asked for, in lower case, or else the local address. IPv6 has its brackets. */
  get serverName(): string {
    return this.#nameIn(parseAuthority(this.#authority()));
  }

  /** The port that the client asked for, or else the local one. */
  get serverPort(): number {
    return this.#portIn(parseAuthority(this.#authority()));
  }

  /** Such as `https://example.test`, without a default port. The client chooses the host: trust it no further. */
  get origin(): string {
    const { scheme } = this;
    const authority = parseAuthority(this.#authority());
    const port = this.#portIn(authority);
    return `${scheme}://${this.#nameIn(authority)}${port === defaultPort(scheme) ? '' : `:${port}`}`;
  }

  /** `origin`, then the path and query as `uri` has them. */
  get url(): string {
    return this.path.startsWith('/') ? `${this.origin}${this.uri.pathAndQuery}` : this.origin;
  }

  /** In UTF-8, or in the charset that a `_charset_` parameter names. By default, invalid bytes become U+FFFD. */
  get query(): URLSearchParams {
    const view = this.#view();
    view.query ??= parseQuery(this.uri.query ?? '', this);
    return view.query;
  }

  /** By name, without quotes and not percent-decoded. Of two with one name, the first. */
  get cookies(): ReadonlyMap<string, string> {
    const view = this.#view();
    view.cookies ??= parseCookies(this.headers.getAll(HttpHeader.COOKIE));
    return view.cookies;
  }

  /** The language tags of Accept-Language, best first. Empty if the client names none. */
  get locales(): string[] {
    return acceptedLocales(this.headers);
  }

  /** As the client announced it. Chunked content has none. */
  get contentLength(): number | undefined {
    return parseDigits(this.headers.get(HttpHeader.CONTENT_LENGTH) ?? '');
  }

  /** Whether the server made this request itself, by `push()`. */
  get isPush(): boolean {
    return isPromised(this.#exchange.head);
  }

  /** Bytes of content that have been read so far, counted before any decoding. */
  get contentBytesRead(): number {
    return this.#exchange.bytesRead;
  }

  /** Tells a first dispatch from a later one: see `suspend()`. */
  get continuation(): Continuation {
    const { requestState } = this.#exchange;
    requestState.continuation ??= new Continuation(this.#exchange);
    return requestState.continuation;
  }

  get version(): HttpVersion {
    return this.#exchange.head.version;
  }

  /** Its stream and session, if it came by HTTP/2. */
  get http2Stream(): Http2StreamHandle | undefined {
    return this.#exchange.transport.http2Stream;
  }

  /** Its stream and session, if it came by HTTP/3. */
  get http3Stream(): Http3StreamHandle | undefined {
    return this.#exchange.transport.http3Stream;
  }

  /** There once the content has been read to its end, if the client sent any. */
  get trailers(): HttpFields | undefined {
    return this.#exchange.trailers;
  }

  /** The protocols that the client offers to switch to, in lower case. `response.upgrade()` accepts one. */
  get upgrades(): string[] {
    return offeredUpgrades(this.#exchange.head, this.#exchange.transport.canSendInterim);
  }

  /** Aborts when the exchange fails, as it does when the client goes away. */
  get signal(): AbortSignal {
    return this.#exchange.events.failure.signal;
  }

  /** Why the exchange failed, if it has: the client left, sent bad content, or timed out. */
  get failure(): Error | undefined {
    return this.#exchange.failure;
  }

  /** Whether the client announced content, of any length but 0. */
  get hasContent(): boolean {
    return this.#exchange.content !== undefined;
  }

  /** Whether the client is holding its content back until it gets 100 Continue, which the first read sends. */
  get awaitsContinue(): boolean {
    return this.#exchange.awaitsContinue;
  }

  /** The `:protocol` of an extended CONNECT (RFC 8441), such as `websocket`. Its `method` is then GET. */
  get connectProtocol(): string | undefined {
    return this.#exchange.head.protocol;
  }

  /** Whether the request was suspended and is now passing through the handlers again. */
  get isRedispatched(): boolean {
    return this.#exchange.isRedispatched;
  }

  /** The server's limit on a head, in bytes. */
  get maxHeaderSize(): number {
    return this.#exchange.config.maxHeaderSize;
  }

  /** The limit on content that is gathered in memory, in bytes. */
  get maxBodySize(): number {
    return this.#maxBodySize();
  }

  /** Whether `bytes()`, `text()`, `json()` or `form()` has taken the content, so that only these can give it again. */
  get isContentBuffered(): boolean {
    return this.#reading?.isGathered ?? false;
  }

  /** The server's compliance mode. */
  get compliance(): HttpCompliance {
    return this.#exchange.config.compliance;
  }

  /** Reports a violation to the server's `onViolation`, and throws a 400 unless the compliance mode allows it. */
  checkViolation(violation: ComplianceViolation | `${ComplianceViolation}`, details: string): void {
    const { compliance, onViolation } = this.#exchange.config;
    if (affectsFraming(violation)) this.#exchange.transport.closeAfterResponse?.();
    compliance.tolerate(violation as ComplianceViolation, details, onViolation);
  }

  /** The content as an async iterable. */
  get body(): Body {
    const reading = this.#content();
    reading.body ??= new Body(this);
    return reading.body;
  }

  read(): ContentChunk | undefined {
    return this.#content().read();
  }

  /** What `callback` throws counts as thrown by the handler. */
  demand(callback: () => void): void {
    checkValue('A demand', callback, is.function);
    this.#content().source.demand(bindContext(() => void guard(callback, (thrown) => this.#exchange.onThrown(thrown))));
  }

  fail(error: Error): void {
    this.#content().source.fail(error);
  }

  /** Discards the content that has arrived, without asking for more. Returns whether that was all of it. */
  consumeAvailable(): boolean {
    return !this.#exchange.awaitsContinue && this.#content().consumeAvailable();
  }

  /** All of the content, up to `maxBodySize`; past that it rejects with 413. May be called again. */
  bytes(): Promise<Uint8Array> {
    return ignorable(this.#gather());
  }

  /** As `bytes()`, decoded by the charset in Content-Type, or as UTF-8. */
  text(): Promise<string> {
    return ignorable(this.#gather().then((bytes) => toText(bytes, this.headers, this)));
  }

  /** As `text()`, parsed. Malformed JSON rejects with 400. */
  json(): Promise<unknown>;
  /** `Value` is not checked. Use `validate()` for that. */
  json<Value>(): Promise<Value>;
  json(): Promise<unknown> {
    return ignorable(this.#gather().then((bytes) => toJson(bytes, this.headers, this)));
  }

  /** The fields of a URL-encoded form. Rejects with 415 for other content, and with 413 past a limit. */
  form(options: FormOptions = {}): Promise<URLSearchParams> {
    checkOptions('request.form', options, FORM_RULES);
    return ignorable(this.#content().form(this.headers, options, this));
  }

  /** The parameters of the query, then the fields of the form if the content is one. `charset` applies to both. */
  parameters(options: FormOptions = {}): Promise<URLSearchParams> {
    checkOptions('request.parameters', options, FORM_RULES);
    const form = isForm(this.headers) ? this.form(options) : Promise.resolve([]);
    const query = (): URLSearchParams => parseQuery(this.uri.query ?? '', this, options.charset);
    return ignorable(form.then((fields) => new URLSearchParams([...query(), ...fields])));
  }

  /** Keeps the request waiting until it is resumed or expires, and so dispatched again, or until it is completed. */
  suspend(options: SuspendOptions = {}): Continuation {
    this.continuation.suspend(options);
    return this.continuation;
  }

  /**
   * A copy for another path in the same context, to be given to a handler. `target` may be relative, and keeps the
   * query unless it has one.
   *
   * @example
   * return app.handle(request.serveAs('/index.html'), response);
   */
  serveAs(target: string): this {
    return this.wrap({ uri: forwardedUri(this, this.#exchange, target) });
  }

  /** Promises the client the response to a GET of `target`, which goes to the handler. False if it takes no push. */
  push(target: string, headers?: HttpFieldsInit): boolean {
    return push(this.#exchange, this.url, target, headers);
  }

  /** A copy with `changes`, for the next handler. Properties that handlers have added are copied too. */
  wrap(changes: RequestChanges): this {
    checkOptions('request.wrap', changes, CHANGE_RULES);
    const { method = this.method, uri = this.uri, connection = this.connection, content, headers } = changes;
    const wrapper = this.#copy(
      content ? this.#content().replaceBy(content, this.#exchange.isRedispatched) : this.#content(),
    );
    Object.assign(wrapper, { method, uri, headers: HttpFields.from(headers ?? this.headers), connection });
    wrapper.#view().authority = changes.authority ?? changes.uri?.authority ?? this.#authority();
    if (changes.maxBodySize !== undefined) wrapper.#view().maxBodySize = changes.maxBodySize;
    if (!isWithin(uri.path, this.contextPath)) wrapper.#view().contextPath = wrapper.#view().contextPattern = '';
    return wrapper;
  }

  /** @internal A copy for a subrequest. */
  copyFor(exchange: RequestExchange): this {
    return this.#copy(undefined, exchange);
  }

  /** The request as the server made it. It is the same object for every copy, so it can be the key of a `WeakMap`. */
  unwrap(): ServerRequest {
    return this.#exchange.request as ServerRequest;
  }

  /**
   * A copy in which `path`, such as `/shop`, has moved from the start of `pathInContext` to the end of `contextPath`.
   * @param pattern What stands for `path` in `contextPattern`, and so in `route`.
   */
  enterContext(path: string, pattern = path): this {
    if (typeof path !== 'string' || !isWithin(this.pathInContext, path)) {
      throw new InvalidArgumentError(`The path ${quote(this.pathInContext)} is not within ${describeValue(path)}`);
    }
    const wrapper = this.#copy(this.#content());
    wrapper.#view().contextPath += path;
    wrapper.#view().contextPattern += pattern;
    return wrapper;
  }

  /** Passes `error` to the server's `onError`, and leaves the response alone. */
  reportError(error: unknown): void {
    this.#exchange.config.reportError(toError(error), this);
  }

  /** Runs this request's shutdown listeners, as a stopping server does, to ask an endless response to finish. */
  notifyShutdown(): void {
    this.#exchange.onShutdown();
  }

  /** `listener` runs once if the exchange fails. */
  addFailureListener(listener: (error: Error) => void): void {
    cacheConnectionInfo(this.connection);
    this.#exchange.events.failure.add(listener);
  }

  /** `listener` runs once when the response has left, or, with the error, when it never will. */
  addCompletionListener(listener: (error: Error | undefined) => void): void {
    cacheConnectionInfo(this.connection);
    this.#exchange.events.completion.add(listener);
  }

  /** `listener` runs once if the server begins to stop, so that an endless response or a tunnel can finish. */
  addShutdownListener(listener: () => void): void {
    this.#exchange.events.shutdown.add(listener);
  }

  /** What `setIdleTimeout` has set, or else the server's. */
  get idleTimeout(): number {
    return this.#exchange.idleTimeout;
  }

  /** Replaces the server's `idleTimeout` for this request, from now until its response ends. 0 is no limit. */
  setIdleTimeout(timeout: number): void {
    checkValue('The idle timeout of a request', timeout, is.duration);
    this.#exchange.setIdleTimeout(timeout);
  }

  /** An idle timeout fails the exchange, unless every listener returns `false`: then another period begins. */
  addIdleTimeoutListener(listener: (error: TimeoutError) => boolean): void;
  /** A listener that returns `null` leaves the decision to the others. */
  addIdleTimeoutListener(listener: (error: TimeoutError) => boolean | null): void;
  addIdleTimeoutListener(listener: (error: TimeoutError) => boolean | null): void {
    this.#exchange.events.addIdleListener(listener);
  }

  /** What a logger shows. Secret headers are hidden, and what handlers have added, such as a session's id, is left out. */
  toJSON(): object {
    const { id, method, path, version, headers } = this;
    const { remoteAddress, remotePort } = this.connection;
    // The query may hold a token.
    return { id, method, path, version, headers, remoteAddress, remotePort };
  }

  /** @internal */
  [inspect.custom](): object {
    return this.toJSON();
  }

  #content(): RequestReading {
    this.#reading ??= new RequestReading(new RequestContent(this.#exchange));
    return this.#reading;
  }

  #view(): View {
    this.#madeView ??= new View();
    return this.#madeView;
  }

  /** The host in an absolute target wins over the Host field (RFC 9112 section 3.2.2). */
  #authority(): string {
    return this.#madeView?.authority ?? this.uri.authority ?? this.#exchange.head.authority ?? '';
  }

  #nameIn(authority: Authority | undefined): string {
    if (authority) return authority.host;
    const address = this.connection.localAddress ?? 'localhost';
    return address.includes(':') ? `[${address}]` : address;
  }

  #portIn(authority: Authority | undefined): number {
    return (authority ? authority.port : this.connection.localPort) ?? (defaultPort(this.scheme) as number);
  }

  #maxBodySize(): number {
    return this.#madeView?.maxBodySize ?? this.#exchange.config.maxBodySize;
  }

  #copy(reading: RequestReading | undefined, exchange = this.#exchange): this {
    const copy = new ServerRequest(exchange, this.uri);
    copy.#reading = reading;
    copy.#view().contextPath = this.contextPath;
    copy.#view().contextPattern = this.contextPattern;
    copy.#view().authority = this.#madeView?.authority;
    copy.#view().maxBodySize = this.#madeView?.maxBodySize;
    return Object.assign(copy, this);
  }

  #gather(): Promise<Uint8Array> {
    return this.#content().gather(this.headers, this.#maxBodySize(), 'maxBodySize');
  }
}
