import type { HttpVersion } from '../../../../generated/http-version.js';
import { InvalidStateError } from '../../../base/errors.js';
import { type ContentProducer, ContentQueue } from '../../../http/content/content-queue.js';
import { BadMessageError } from '../../../http/errors.js';
import type { HttpFields } from '../../../http/http-fields.js';
import type { RequestMetaData } from '../../../http/meta-data.js';
import { HttpParser } from '../../../http1/http-parser.js';
import type { MessageHead } from '../../../http1/message-head.js';
import type { RequestHandler } from '../../../http1/parser-handler.js';
import type { RequestLine } from '../../../http1/request-line.js';
import type { ServerConfig } from '../../config.js';
import { Exchange } from '../../exchange/exchange.js';
import { countRequest } from '../../listen/connection-info.js';
import type { ServerTransport } from '../transport.js';

/** A class, since a literal would be pretenured wherever handlers wait. See docs/architecture.md. */
class RequestHead implements RequestMetaData {
  declare readonly version: HttpVersion;
  declare readonly fields: HttpFields;
  declare readonly contentLength: number | undefined;
  declare readonly method: string;
  declare readonly target: string;
  declare readonly scheme: string;
  declare readonly authority: string | undefined;
  declare readonly protocol: undefined;

  constructor({ version, fields, contentLength, request, host }: MessageHead, method: string, scheme: string) {
    this.version = version;
    this.fields = fields;
    this.contentLength = contentLength;
    this.method = method;
    this.target = (request as RequestLine).target;
    this.scheme = scheme;
    this.authority = host || undefined;
    this.protocol = undefined;
  }
}

/** Turns the parser's events into an exchange, one request at a time. Runs no application code. */
export class RequestReader implements RequestHandler {
  readonly parser: HttpParser;
  /** There from the end of the head until `reset()`. */
  exchange: Exchange | undefined;
  /** Why the request cannot be read to its end. */
  error: BadMessageError | undefined;
  method = '';
  offersUpgrade = false;
  #contentAtAnswer = 0;
  readonly #config: ServerConfig;
  readonly #transport: ServerTransport & ContentProducer;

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

  /** Since `discardContent`. */
  get contentDiscarded(): number {
    return this.parser.contentRead - this.#contentAtAnswer;
  }

  reset(): void {
    this.parser.reset();
    this.exchange = undefined;
    this.method = '';
    this.offersUpgrade = false;
  }

  /** The response has ended first, so nobody is left to read what still arrives. */
  discardContent(): void {
    this.#contentAtAnswer = this.parser.contentRead;
    this.exchange?.content?.abort(new InvalidStateError('The response ended before all of the request had arrived'));
  }

  get gathersFields(): boolean {
    return true;
  }

  get hasStableInput(): boolean {
    return true;
  }

  /** Whether the client itself has made this request, which is whole and has no content, its last. */
  get isClientsLast(): boolean {
    return this.parser.isComplete && !this.exchange?.content && this.parser.head?.wantsPersistence === false;
  }

  startRequest(method: string): void {
    this.method = method;
  }

  headerComplete(): void {
    const parsed = this.parser.head as MessageHead;
    const { contentLength, hasUpgrade, hasExpect } = parsed;
    const head = new RequestHead(parsed, this.method, this.#transport.connection.isSecure ? 'https' : 'http');
    const content = this.parser.isChunked || contentLength ? new ContentQueue(this.#transport) : undefined;
    this.offersUpgrade = hasUpgrade;
    countRequest(this.#transport.connection);
    this.exchange = new Exchange(this.#config, this.#transport, head, content, hasExpect);
  }

  content(bytes: Uint8Array): void {
    this.exchange?.content?.pushBorrowed(bytes, this.parser.contentLength);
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
}
