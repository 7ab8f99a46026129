import { HttpVersion } from '../../../../generated/http-version.js';
import { InvalidStateError } from '../../../base/errors.js';
import { keepableContent } from '../../../base/read-buffer.js';
import { type ContentProducer, ContentQueue } from '../../../http/content/content-queue.js';
import { BadMessageError } from '../../../http/errors.js';
import type { HttpField } from '../../../http/http-field.js';
import { HttpFields } from '../../../http/http-fields.js';
import type { FieldLines } from '../../../http1/field-lines.js';
import { HttpParser } from '../../../http1/http-parser.js';
import type { MessageHead } from '../../../http1/message-head.js';
import type { RequestHandler } from '../../../http1/parser-handler.js';
import type { ServerConfig } from '../../config.js';
import { Exchange } from '../../exchange/exchange.js';
import { countRequest } from '../../listen/connection-info.js';
import type { ServerTransport } from '../transport.js';

/** Turns the parser's events into an exchange, one request at a time. Runs no application code. */
export class RequestReader implements RequestHandler {
  readonly parser: HttpParser;
  /** There from the end of the head until `reset()`. */
  exchange: Exchange | undefined;
  /** Why the request cannot be read to its end. */
  error: BadMessageError | undefined;
  method = '';
  offersUpgrade = false;
  readonly #config: ServerConfig;
  readonly #transport: ServerTransport & ContentProducer;
  #target = '';
  #version = HttpVersion.HTTP_1_1;
  #fields: HttpField[] | FieldLines | undefined;

  constructor(config: ServerConfig, transport: ServerTransport & ContentProducer) {
    const { compliance, maxHeaderSize, onViolation } = config;
    this.#config = config;
    this.#transport = transport;
    this.parser = new HttpParser(this, { compliance, maxHeaderSize, onViolation });
  }

  /** Content that is still to come. Of chunked content that is not known, and counts as none. */
  get contentLeft(): number {
    return (this.parser.contentLength ?? this.parser.contentRead) - this.parser.contentRead;
  }

  reset(): void {
    this.parser.reset();
    this.exchange = this.#fields = undefined;
    this.method = this.#target = '';
    this.offersUpgrade = false;
  }

  /** The response has ended first, so nobody is left to read what still arrives. */
  discardContent(): void {
    this.exchange?.content?.abort(new InvalidStateError('The response ended before all of the request had arrived'));
  }

  startRequest(method: string, target: string, version: HttpVersion): void {
    this.method = method;
    this.#target = target;
    this.#version = version;
  }

  fieldLines(lines: FieldLines): void {
    if (this.#fields === undefined) this.#fields = lines;
    else this.#list().push(...lines.toList());
  }

  header(field: HttpField): void {
    this.#list().push(field);
  }

  headerComplete(): void {
    const { contentLength, host, hasUpgrade, hasExpect } = this.parser.head as MessageHead;
    const head = {
      version: this.#version,
      fields: HttpFields.adopt(this.#fields ?? []),
      contentLength,
      method: this.method,
      target: this.#target,
      scheme: this.#transport.connection.isSecure ? 'https' : 'http',
      authority: host || undefined,
      protocol: undefined,
    };
    const content = this.parser.isChunked || contentLength ? new ContentQueue(this.#transport) : undefined;
    this.offersUpgrade = hasUpgrade;
    countRequest(this.#transport.connection);
    this.exchange = new Exchange(this.#config, this.#transport, head, content, hasExpect);
  }

  content(bytes: Uint8Array): void {
    this.exchange?.content?.push(keepableContent(bytes, this.parser.contentLength));
  }

  trailers(fields: HttpFields): void {
    if (this.exchange) this.exchange.trailers = fields;
  }

  messageComplete(): void {
    this.exchange?.content?.end();
  }

  earlyEOF(): void {
    this.badMessage(
      new BadMessageError('The client stopped sending before the end of the request', { code: 'ERR_EARLY_EOF' }),
    );
  }

  badMessage(error: BadMessageError): void {
    this.error = error;
    this.exchange?.content?.abort(error);
  }

  #list(): HttpField[] {
    if (!Array.isArray(this.#fields)) this.#fields = this.#fields?.toList() ?? [];
    return this.#fields;
  }
}
