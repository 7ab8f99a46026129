import type { Duplex } from 'node:stream';
import { inspect } from 'node:util';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import { bindContext } from '../../base/async-context.js';
import { ignorable } from '../../base/callback.js';
import { forCaller } from '../../base/caller-stack.js';
import { type ErrorCode, InvalidStateError, PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import type { HttpCompliance } from '../../http/compliance.js';
import { Body, readAllSoon } from '../../http/content/body.js';
import { decodeBody } from '../../http/content/charset.js';
import { parseContentEncoding } from '../../http/content/content-encoding.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { decodeContent } from '../../http/content/decoded-content.js';
import type { ViolationChecker } from '../../http/content/violations.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import { mayHaveBody } from '../../http/semantics.js';
import type { Http2StreamHandle } from '../../http2/stream/stream-handle.js';
import type { Http3StreamHandle } from '../../http3/stream/stream.js';
import type { Endpoint } from '../../pool/endpoint.js';
import type { ReceivedEvent } from '../events/event-parser.js';
import { EventReader, type EventsOptions } from '../events/event-reader.js';
import { givenContent } from '../request/body-kinds.js';
import type { ClientRequest } from '../request/client-request.js';
import { withChanges } from '../request/header-changes.js';
import { namingDecodingErrors, requestError } from '../request/request-error.js';
import type { SensitiveNames } from '../request/sensitive-headers.js';
import type { ClientConnection } from '../transport/client-connection.js';
import { bodyDiscarded, deferredContent, drained, LocalContent, replayed } from './local-content.js';
import { type ClientResponseChanges, fieldsForNewBody, RESPONSE_CHANGE_RULES } from './response-changes.js';
import type { Timings } from './timings.js';

/** The options of a client that its responses read. */
export interface ResponseDefaults {
  readonly compliance: HttpCompliance;
  readonly decode: boolean;
  readonly maxBodySize: number;
  readonly sensitiveNames: SensitiveNames;
}

interface ResponseContent extends ContentSource {
  /** Says that the reader will gather all of it, which saves the network's source a buffer for each chunk. */
  expectWhole?(): void;
}

/** A range is counted in the coded bytes (RFC 9110 section 14.1.2), and only all the ranges together can be decoded. */
export function isDecoded(status: number, request: ClientRequest, defaults: ResponseDefaults): boolean {
  return (request.options.decode ?? defaults.decode) && status !== HttpStatus.PARTIAL_CONTENT;
}

/**
 * A response whose head has arrived. Its body can be read once, in one of the ways below.
 *
 * @example
 * const response = await client.request('https://example.test/');
 * if (response.ok) console.log(await response.text());
 */
export class ClientResponse implements ContentSource {
  readonly status: number;
  /** Empty over HTTP/2. */
  readonly reason: string;
  readonly version: HttpVersion;
  /** As they were sent: Content-Encoding and Content-Length describe the body before decoding. */
  readonly headers: HttpFields;
  /** Empty until the body has arrived. */
  trailers: HttpFields = HttpFields.EMPTY;
  /** The request that this answers: after redirects, the last one. */
  readonly request: ClientRequest;
  /** If an interceptor answered without the network, a closed one with no addresses. */
  readonly connection: ClientConnection;
  /** The byte stream, if the server agreed to an upgrade or a CONNECT. It is the caller's to close. */
  readonly tunnel: Duplex | undefined;
  /** With the option `timings`, how long each phase took: after redirects and retries, of the last exchange. */
  timings: Timings | undefined;
  /** Its stream and session, if it came by HTTP/2. */
  http2Stream: Http2StreamHandle | undefined;
  /** Its stream and session, if it came by HTTP/3. */
  http3Stream: Http3StreamHandle | undefined;
  /** The endpoint that sent it, if the request went to `upstreams`. */
  endpoint: Endpoint | undefined;
  /** Whether only the close of the connection ends the body, so that a body which was cut short looks whole. */
  isCloseDelimited = false;
  /** @internal Whether all of it has been received, so that it holds no connection. */
  hasArrived = false;
  /** @internal */
  isDiscarded = false;
  readonly #checker: ViolationChecker;
  readonly #defaults: ResponseDefaults;
  /** Where its body comes from, if not from the network: an interceptor, or the response that it is a copy of. */
  readonly #provider: LocalContent | ClientResponse | undefined;
  /** Of what `read()` will deliver; 0 if that is not known. */
  #declaredLength: number;
  #source: ContentSource;
  #awaitsDecoder: boolean;
  /** `begun`: a reader has asked for content. `streamed`: it has taken some, so the whole can no longer be had. */
  #reading: 'none' | 'begun' | 'streamed' = 'none';
  #body: Body | undefined;
  #hasEnded = false;
  #failure: Error | undefined;
  #endListener: ((error: Error | undefined) => void) | undefined;
  #bytes: Buffer | Promise<Buffer> | undefined;

  /** @internal */
  constructor(
    head: ResponseMetaData,
    request: ClientRequest,
    connection: ClientConnection,
    content: ContentSource,
    checker: ViolationChecker,
    tunnel: Duplex | undefined,
    defaults: ResponseDefaults,
    provider?: LocalContent | ClientResponse,
  ) {
    this.status = head.status;
    this.reason = head.reason ?? '';
    this.version = head.version;
    this.headers = head.fields;
    this.request = request;
    this.connection = connection;
    this.tunnel = tunnel;
    this.#source = content;
    this.#checker = checker;
    this.#declaredLength =
      request.method !== HttpMethod.HEAD && mayHaveBody(head.status) ? (head.contentLength ?? 0) : 0;
    this.#awaitsDecoder = isDecoded(head.status, request, defaults);
    this.#defaults = defaults;
    this.#provider = provider;
    if (defaults.sensitiveNames) head.fields.hideFromLogs(defaults.sensitiveNames);
  }

  /** Whether the status is 2xx. */
  get ok(): boolean {
    return this.status >= HttpStatus.OK && this.status < HttpStatus.MULTIPLE_CHOICES;
  }

  /** Where the response came from, after redirects. */
  get url(): string {
    return this.request.url;
  }

  /** The decoded content as it arrives, with no limit on its size. */
  get body(): Body {
    this.#begin();
    this.#body ??= new Body(this);
    return this.#body;
  }

  /** The next chunk, or `undefined` if none has arrived. Throws if the body has failed. */
  read(): ContentChunk | undefined {
    if (this.#bytes) throw new InvalidStateError('The body has been read whole. Call bytes() to get it again.');
    const chunk = this.#content().read();
    if (chunk?.bytes.length) this.#reading = 'streamed';
    return chunk;
  }

  /** Calls back once, in the caller's async context, when `read()` is worth trying. */
  demand(callback: () => void): void {
    checkValue('A demand', callback, is.function);
    this.#begin();
    this.#content().demand(bindContext(callback));
  }

  /** Gives up on the rest of the body. `body.cancel()` is the same with a ready-made error. */
  fail(error: Error): void {
    // The reader's reason, such as the loss of its own visitor, is no failure of the server.
    this.onEnded(undefined);
    this.#source.fail(error);
  }

  /** The whole body, up to `maxBodySize`. It is kept, so `bytes()`, `text()` and `json()` can follow each other. */
  bytes(): Promise<Uint8Array> {
    return Promise.resolve(this.#gatherForCaller());
  }

  /** The body in the charset of its Content-Type, or else UTF-8. */
  async text(): Promise<string> {
    return this.#decode(await this.#gatherForCaller(), false);
  }

  /** As `text()`, parsed. Valid UTF-8 is read as UTF-8, whatever charset it is labelled with. */
  json(): Promise<unknown>;
  /** `Value` is not checked. */
  json<Value>(): Promise<Value>;
  async json(): Promise<unknown> {
    const text = this.#decode(await this.#gatherForCaller(), true);
    try {
      return JSON.parse(text);
    } catch (cause) {
      const type = quote(this.headers.get(HttpHeader.CONTENT_TYPE) ?? 'no Content-Type');
      const message = `The body of this ${this.status} response (${type}) is not JSON: ${quote(toError(cause).message)}`;
      throw this.#bodyError('ERR_INVALID_JSON', message, { cause });
    }
  }

  /**
   * The server-sent events of the body. Leaving the loop early cancels it.
   *
   * @example
   * for await (const { event, data, id } of response.events({ reconnect: true })) console.log(event, data, id);
   */
  events(options: EventsOptions = {}): AsyncIterableIterator<ReceivedEvent> {
    return new EventReader(this, options);
  }

  /**
   * A copy with changes, for an interceptor to return. Unless `changes` has a body, the copy takes over this one's,
   * and can read it from the start even if `bytes()`, `text()` or `json()` has been called here.
   */
  with(changes: ClientResponseChanges = {}): ClientResponse {
    checkOptions('ClientResponse.with', changes, RESPONSE_CHANGE_RULES);
    const { request, version } = this;
    const { status = this.status, reason = status === this.status ? this.reason : '' } = changes;
    const changesBody = changes.body !== undefined || changes.json !== undefined;
    const content = givenContent(changes);
    const isCoded = !isDecoded(this.status, request, this.#defaults);
    const kept = changesBody ? fieldsForNewBody(this.headers, changes, content, isCoded) : this.headers;
    const fields = HttpFields.from(withChanges(kept.list, changes.headers));
    const local = changesBody ? new LocalContent(content) : undefined;
    const source = local?.queue ?? deferredContent(() => (this.#bytes ? replayed(this.bytes()) : this));
    const head = { version, status, reason, fields, contentLength: undefined };
    const tunnel = local ? undefined : this.tunnel;
    const copy = new ClientResponse(
      head,
      request,
      this.connection,
      source,
      this.#checker,
      tunnel,
      this.#defaults,
      local ?? this,
    );
    copy.#awaitsDecoder = false;
    copy.isCloseDelimited = this.isCloseDelimited;
    copy.timings = this.timings;
    copy.endpoint = this.endpoint;
    copy.http2Stream = this.http2Stream;
    copy.http3Stream = this.http3Stream;
    // They arrive after the copy was made.
    const get = (): HttpFields => this.trailers;
    const set = (value: HttpFields): unknown => Object.defineProperty(copy, 'trailers', { value, writable: true });
    return Object.defineProperty(copy, 'trailers', { get, set });
  }

  /**
   * For a response that is not wanted: frees its connection, and closes its tunnel. Unlike `body.cancel()`, it lets a
   * small body arrive, so that the connection can be used again. Such a body can still be read.
   */
  discard(): void {
    this.tunnel?.destroy();
    if (this.#bytes) return;
    this.isDiscarded = true;
    if (this.#reading === 'none') this.#source = drained(this.#source);
    else this.fail(bodyDiscarded());
  }

  /** @internal As `bytes()`, without a promise if the body is already there. The caller must handle a rejection. */
  gather(): Buffer | Promise<Buffer> {
    if (this.#reading === 'streamed')
      return Promise.reject(new InvalidStateError('The body has been read as a stream already'));
    if (this.#bytes === undefined) {
      const content = this.#content();
      if (this.#declaredLength > this.#maxBodySize()) content.fail(this.#tooLarge());
      else if (this.#declaredLength > 0 && !this.hasArrived) content.expectWhole?.();
      this.#bytes = readAllSoon(content, this.#maxBodySize(), () => this.#tooLarge(), this.#declaredLength);
    }
    return this.#bytes;
  }

  /** @internal Calls back once the server has no more work with it: it has arrived or failed, or its tunnel has closed. */
  whenEnded(listener: (error: Error | undefined) => void): void {
    const owner = this.bodyOwner;
    if (this.tunnel && !this.tunnel.closed) {
      this.tunnel.once('close', () => listener(undefined));
    } else if (!(owner instanceof ClientResponse)) {
      ignorable(owner.finished.then(listener));
    } else if (owner.hasArrived || owner.#hasEnded) {
      listener(owner.hasArrived ? undefined : owner.#failure);
    } else {
      const earlier = owner.#endListener;
      const both = (error: Error | undefined): void => {
        earlier?.(error);
        listener(error);
      };
      owner.#endListener = both;
    }
  }

  /** @internal Puts a source between the network and the decoder. Call it only while `isUnread`. */
  wrapContent(wrap: (source: ContentSource) => ContentSource): void {
    this.#source = wrap(this.#source);
  }

  /** @internal For the cache: the content before any decoding. */
  get codedContent(): ContentSource {
    const source = this.#source;
    return {
      read: () => source.read(),
      demand: (callback) => source.demand(callback),
      fail: (error) => {
        this.onEnded(undefined);
        source.fail(error);
      },
    };
  }

  /** @internal The cache has sent this for `request`. If it has taken `codedContent`, `content` has the same bytes. */
  passThroughCache(request: ClientRequest, headers: HttpFields, content: ContentSource | undefined): void {
    Object.assign(this, { request, headers });
    if (this.#defaults.sensitiveNames) headers.hideFromLogs(this.#defaults.sensitiveNames);
    this.#source = content ?? this.#source;
  }

  /** @internal Its exchange has ended. */
  onEnded(error: Error | undefined): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#failure = error;
    this.#endListener?.(error);
  }

  /** @internal Whether `bytes()`, `text()` or `json()` has been called. */
  get isGathered(): boolean {
    return this.#bytes !== undefined;
  }

  /** @internal Whether nobody has asked for its content. */
  get isUnread(): boolean {
    return this.#reading === 'none' && !this.isGathered;
  }

  /** @internal What it shares with the copies that have the same body: the first response, or the body itself. */
  get bodyOwner(): LocalContent | ClientResponse {
    return this.#provider instanceof ClientResponse ? this.#provider.bodyOwner : (this.#provider ?? this);
  }

  /** @internal What a log may show. The stream and the tunnel lead to the fields of other requests. */
  toJSON(): object {
    const { status, reason, version, url, headers, trailers, request, connection, timings } = this;
    return { status, reason, version, url, headers, trailers, request, connection, timings };
  }

  /** @internal */
  [inspect.custom](): string {
    return `ClientResponse ${inspect(this.toJSON())}`;
  }

  #gatherForCaller(): Buffer | Promise<Buffer> {
    const bytes = this.gather();
    return bytes instanceof Promise ? forCaller(bytes) : bytes;
  }

  #bodyError(code: ErrorCode, message: string, options?: ErrorOptions): Error {
    return requestError(new PierheadError(code, message, options), this.request, 'receive');
  }

  #maxBodySize(): number {
    return this.request.options.maxBodySize ?? this.#defaults.maxBodySize;
  }

  #begin(): void {
    if (this.#reading === 'none') this.#reading = 'begun';
  }

  #decode(bytes: Uint8Array, isJson: boolean): string {
    try {
      return decodeBody(bytes, this.headers.get(HttpHeader.CONTENT_TYPE), this.#checker, isJson);
    } catch (cause) {
      // Not the 415 that a request would earn: a handler that lets this escape must not blame its own client.
      throw this.#bodyError('ERR_UNSUPPORTED_CHARSET', `${toError(cause).message}. Use bytes().`, { cause });
    }
  }

  #tooLarge(): Error {
    const message = `The body is larger than maxBodySize (${this.#maxBodySize()} bytes). Raise it, or stream the body.`;
    return this.#bodyError('ERR_BODY_TOO_LARGE', message);
  }

  #content(): ResponseContent {
    if (this.#awaitsDecoder) {
      this.#awaitsDecoder = false;
      if (this.headers.contains(HttpHeader.CONTENT_ENCODING)) this.#addDecoder();
    }
    return this.#source;
  }

  /** As in a browser, content with a coding that nobody has registered is left as it came. */
  #addDecoder(): void {
    const { codings, unknown } = parseContentEncoding(this.headers);
    if (unknown.length > 0 || codings.length === 0) return;
    this.#declaredLength = 0;
    try {
      const decoded = decodeContent(this.#source, codings, this.#checker, HttpStatus.BAD_GATEWAY);
      this.#source = namingDecodingErrors(decoded, this.request);
    } catch (thrown) {
      this.#source.fail(toError(thrown));
    }
  }
}
