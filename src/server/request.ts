import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { bindContext } from '../base/async-context.js';
import { ignorable } from '../base/callback.js';
import { InvalidStateError, type TimeoutError, toError } from '../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../base/options.js';
import { Body, readAll } from '../http/content/body.js';
import { charsetOf, decodeText } from '../http/content/charset.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';
import { HttpError } from '../http/errors.js';
import { HttpFields, type HttpFieldsInit } from '../http/http-fields.js';
import { HttpURI } from '../http/http-uri.js';
import { FIELDS_RULE, MetaData, type RequestMetaData, TOKEN_RULE } from '../http/meta-data.js';
import { parseDigits } from '../http/syntax.js';
import { guard } from './config.js';
import type { ConnectionInfo } from './connection-info.js';
import type { Exchange } from './exchange.js';
import { RequestContent } from './request-content.js';

/** What `request.wrap()` can replace. */
export interface RequestChanges {
  method?: string;
  uri?: HttpURI;
  headers?: HttpFieldsInit;
  content?: ContentSource;
  connection?: ConnectionInfo;
}

const CHANGE_RULES: Rules<RequestChanges> = {
  method: TOKEN_RULE,
  uri: is.rule('an HttpURI', (value) => value instanceof HttpURI),
  headers: FIELDS_RULE,
  content: is.object,
  connection: is.object,
};

/** The protocols that `head` asks to switch to (RFC 9110 section 7.8, RFC 8441 section 4), in lower case. */
export function offeredUpgrades({ protocol, version, fields }: RequestMetaData): string[] {
  if (protocol !== undefined) return [protocol.toLowerCase()];
  if (version === HttpVersion.HTTP_1_0 || !fields.contains(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)) return [];
  return fields.getCSV(HttpHeader.UPGRADE).map((name) => name.toLowerCase());
}

/** One content source, and how it has been read. Wrappers that do not replace the content share it. */
interface Reading {
  readonly source: ContentSource;
  isStreamed: boolean;
  body: Body | undefined;
  gathered: Promise<Uint8Array> | undefined;
}

const startReading = (source: ContentSource): Reading => ({
  source,
  isStreamed: false,
  body: undefined,
  gathered: undefined,
});

/** A request, in any version of HTTP. It is never recycled, so it can be kept past its exchange. */
export class ServerRequest implements ContentSource {
  declare readonly method: string;
  declare readonly uri: HttpURI;
  declare readonly headers: HttpFields;
  declare readonly connection: ConnectionInfo;
  readonly #exchange: Exchange;
  #reading: Reading | undefined;

  /** @internal */
  constructor(exchange: Exchange, uri: HttpURI) {
    this.#exchange = exchange;
    this.method = exchange.head.method;
    this.uri = uri;
    this.headers = exchange.head.fields;
    this.connection = exchange.transport.connection;
  }

  /** @internal */
  get exchange(): Exchange {
    return this.#exchange;
  }

  /** As it was sent. */
  get target(): string {
    return this.#exchange.head.target;
  }

  /** The canonical path: see `HttpURI.path`. */
  get path(): string {
    return this.uri.path;
  }

  get version(): HttpVersion {
    return this.#exchange.head.version;
  }

  /** There once the content has been read to its end, if the client sent any. */
  get trailers(): HttpFields | undefined {
    return this.#exchange.trailers;
  }

  /** The protocols that the client offers to switch to, in lower case. `response.upgrade()` accepts one. */
  get upgrades(): string[] {
    return offeredUpgrades(this.#exchange.head);
  }

  /** Aborts when the exchange fails, as it does when the client goes away. */
  get signal(): AbortSignal {
    return this.#exchange.events.signal(this.#exchange.failure);
  }

  /** The content as an async iterable. */
  get body(): Body {
    const reading = this.#content;
    reading.body ??= new Body(this);
    return reading.body;
  }

  read(): ContentChunk | undefined {
    const reading = this.#content;
    if (reading.gathered) throw new InvalidStateError('The content has been taken by bytes(), text() or json()');
    const chunk = reading.source.read();
    if (chunk?.bytes.length) reading.isStreamed = true;
    return chunk;
  }

  /** What `callback` throws counts as thrown by the handler. */
  demand(callback: () => void): void {
    checkValue('A demand', callback, is.function);
    this.#content.source.demand(bindContext(() => void guard(callback, (thrown) => this.#exchange.onThrown(thrown))));
  }

  fail(error: Error): void {
    this.#content.source.fail(error);
  }

  /** All of the content, up to `maxBodySize`; past that it rejects with 413. May be called again. */
  bytes(): Promise<Uint8Array> {
    const reading = this.#content;
    if (reading.isStreamed) return Promise.reject(new InvalidStateError('Part of the content has been read already'));
    reading.gathered ??= ignorable(this.#gather(reading.source));
    return reading.gathered;
  }

  /** As `bytes()`, decoded by the charset in Content-Type, or as UTF-8. */
  text(): Promise<string> {
    return ignorable(this.bytes().then((bytes) => this.#decode(bytes)));
  }

  /** As `text()`, parsed. Malformed JSON rejects with 400. */
  json(): Promise<unknown> {
    return ignorable(this.bytes().then((bytes) => parseJson(this.#decode(bytes))));
  }

  /** Promises the client the response to a GET of `target`, which goes to the handler. False if it takes no push. */
  push(target: string, headers?: HttpFieldsInit): boolean {
    const { head, transport, isOver } = this.#exchange;
    const { scheme, authority, version } = head;
    if (isOver || !transport.push) return false;
    return transport.push(MetaData.request({ target, scheme, authority, version, fields: headers }));
  }

  /** A copy with `changes`, for the next handler. Properties that handlers have added are copied too. */
  wrap(changes: RequestChanges): this {
    checkOptions('request.wrap', changes, CHANGE_RULES);
    const wrapper = new ServerRequest(this.#exchange, this.uri);
    wrapper.#reading = changes.content ? startReading(changes.content) : this.#content;
    return Object.assign(wrapper, this, {
      method: changes.method ?? this.method,
      uri: changes.uri ?? this.uri,
      headers: HttpFields.from(changes.headers ?? this.headers),
      connection: changes.connection ?? this.connection,
    });
  }

  /** `listener` runs once if the exchange fails. */
  addFailureListener(listener: (error: Error) => void): void {
    this.#exchange.events.failure.add(listener);
  }

  /** `listener` runs once when the response has left, or, with the error, when it never will. */
  addCompletionListener(listener: (error: Error | undefined) => void): void {
    this.#exchange.events.completion.add(listener);
  }

  /** `listener` runs once if the server begins to stop, so that an endless response or a tunnel can finish. */
  addShutdownListener(listener: () => void): void {
    this.#exchange.events.shutdown.add(listener);
  }

  /** An idle timeout fails the exchange, unless every listener returns `false`: then another period begins. */
  addIdleTimeoutListener(listener: (error: TimeoutError) => boolean): void {
    this.#exchange.events.addIdleListener(listener);
  }

  get #content(): Reading {
    this.#reading ??= startReading(new RequestContent(this.#exchange));
    return this.#reading;
  }

  #gather(source: ContentSource): Promise<Uint8Array> {
    const limit = this.#exchange.config.maxBodySize;
    // Refusing on the announced length spares a client that waits for 100 Continue the upload.
    const announced = parseDigits(this.headers.get(HttpHeader.CONTENT_LENGTH) ?? '') ?? 0;
    return announced > limit ? Promise.reject(tooLarge(limit)) : readAll(source, limit, () => tooLarge(limit));
  }

  #decode(bytes: Uint8Array): string {
    return decodeText(bytes, charsetOf(this.headers.get(HttpHeader.CONTENT_TYPE)));
  }
}

function tooLarge(limit: number): HttpError {
  const message = `The content is larger than maxBodySize (${limit} bytes)`;
  return new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_BODY_TOO_LARGE' });
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const message = `The content is not JSON: ${toError(cause).message}`;
    throw new HttpError(HttpStatus.BAD_REQUEST, message, { code: 'ERR_INVALID_JSON', cause });
  }
}
