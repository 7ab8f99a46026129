import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { ignorable } from '../base/callback.js';
import { describeValue, InvalidStateError, PierheadError, toError } from '../base/errors.js';
import { checkValue, is } from '../base/options.js';
import type { ContentSink } from '../http/content/content-source.js';
import { HttpFields, type HttpFieldsInit, type MutableHttpFields } from '../http/http-fields.js';
import { REASON_RULE, type ResponseMetaData } from '../http/meta-data.js';
import { currentDateField } from './date-field.js';
import type { Exchange } from './exchange.js';
import { offeredUpgrades } from './request.js';

const FINAL_STATUS = is.integer(HttpStatus.OK, 999);
const INTERIM_STATUS = is.rule(
  'from 100 to 199, and not 101',
  (status) => is.integer(HttpStatus.CONTINUE, 199).test(status) && status !== HttpStatus.SWITCHING_PROTOCOLS,
);
const CONTENT = is.rule(
  'a string or a Uint8Array',
  (value) => typeof value === 'string' || value instanceof Uint8Array,
);

/**
 * A response, in any version of HTTP. The first `write()` or `end()` sends the status and headers.
 *
 * @example
 * response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');
 * await response.write('Hello, ');
 * response.end('world');
 */
export class ServerResponse {
  declare readonly headers: MutableHttpFields;
  readonly #exchange: Exchange;
  /** Wrappers share the head of the response that they wrap, and send their content to `#sink`. */
  readonly #root: ServerResponse;
  readonly #sink: ContentSink | undefined;
  #status: number = HttpStatus.OK;
  #reason: string | undefined;
  #trailers: MutableHttpFields | undefined;
  #state: 'open' | 'committed' | 'ended' = 'open';

  /** @internal */
  constructor(exchange: Exchange, root?: ServerResponse, sink?: ContentSink) {
    this.#exchange = exchange;
    this.#root = root ?? this;
    this.#sink = sink;
    this.headers = root?.headers ?? HttpFields.build();
  }

  /** @internal */
  get exchange(): Exchange {
    return this.#exchange;
  }

  /** 200 until it is set. */
  get status(): number {
    return this.#root.#status;
  }

  set status(status: number) {
    checkValue('The status', status, FINAL_STATUS);
    this.#checkOpen('The status');
    this.#root.#status = status;
  }

  /** A reason phrase in place of the usual one. Only HTTP/1.x carries it. */
  get reason(): string | undefined {
    return this.#root.#reason;
  }

  set reason(reason: string | undefined) {
    checkValue('The reason', reason ?? '', REASON_RULE);
    this.#checkOpen('The reason');
    this.#root.#reason = reason;
  }

  /** Sent by `end()`. If Content-Length is set, touch them before the first write, or HTTP/1.1 cannot carry them. */
  get trailers(): MutableHttpFields {
    this.#root.#trailers ??= HttpFields.build();
    return this.#root.#trailers;
  }

  /** Whether it is too late to change the status and headers. */
  get isCommitted(): boolean {
    return this.#state !== 'open' || this.#exchange.isCommitted;
  }

  get isEnded(): boolean {
    return this.#state === 'ended' || this.#exchange.isOver;
  }

  /**
   * Sends `content`, text as UTF-8; an empty string just sends the head. Resolves when the connection is ready for
   * more and the bytes may be reused. Rejects if the exchange has failed, and is safe to leave un-awaited.
   */
  write(content: string | Uint8Array): Promise<void> {
    checkValue('Content', content, CONTENT);
    if (this.#state === 'ended') return ignorable(Promise.reject(new InvalidStateError('write() came after end()')));
    if (this.#sink) {
      this.#state = 'committed';
      return ignorable(this.#sink.write(content));
    }
    const error = this.#send(content, false);
    return error ? ignorable(Promise.reject(error)) : this.#exchange.whenReady();
  }

  /** Sends the last `content`, which must not be changed afterwards, and ends the exchange. Later calls do nothing. */
  end(content?: string | Uint8Array): void {
    if (content !== undefined) checkValue('Content', content, CONTENT);
    if (this.#state === 'ended') return;
    if (this.#sink) {
      this.#state = 'ended';
      this.#sink.end(content);
    } else {
      this.#send(content, true);
    }
  }

  /** Sends 102 Processing, 103 Early Hints or another interim response ahead of this one. */
  writeInterim(status: number, headers: HttpFieldsInit = HttpFields.EMPTY): void {
    checkValue('An interim status', status, INTERIM_STATUS);
    this.#checkOpen('An interim response');
    this.#exchange.sendInterim(status, HttpFields.from(headers));
  }

  /**
   * Accepts one of `request.upgrades`, or, without `protocol`, a CONNECT. Sends the head, ends the exchange, and
   * returns both directions as a stream that begins with whatever the client has already sent.
   */
  upgrade(protocol?: string): Duplex {
    const { head } = this.#exchange;
    const offers = offeredUpgrades(head);
    const isOffered =
      protocol === undefined ? head.method === HttpMethod.CONNECT : offers.includes(protocol.toLowerCase());
    if (!isOffered) {
      const missing = protocol === undefined ? 'is no CONNECT' : `does not offer ${describeValue(protocol)}`;
      throw new InvalidStateError(`The request ${missing}. Look at request.upgrades first.`);
    }
    const duplex = this.#exchange.tunnel(this.headers, protocol);
    // An upgrade in HTTP/2 is a CONNECT, and is answered as one.
    this.#root.#status = head.method === HttpMethod.CONNECT ? HttpStatus.OK : HttpStatus.SWITCHING_PROTOCOLS;
    this.#state = this.#root.#state = 'ended';
    this.headers.markSent();
    return duplex;
  }

  /** Breaks the exchange off, so that the client cannot take what it has received for a whole response. */
  abort(reason?: unknown): void {
    this.#exchange.abort(
      reason === undefined ? new PierheadError('ERR_ABORTED', 'The response was aborted') : toError(reason),
    );
  }

  /** A response for the next handler. It shares this one's status, headers and trailers; its content goes to `sink`. */
  wrap(sink: ContentSink): ServerResponse {
    return new ServerResponse(this.#exchange, this.#root, sink);
  }

  /** A failed exchange takes changes silently: a peer must not be able to make a handler's callback throw. */
  #checkOpen(subject: string): void {
    if (this.#root.#state !== 'open') throw new InvalidStateError(`${subject} must come before the first write`);
  }

  #send(content: string | Uint8Array | undefined, last: boolean): Error | undefined {
    const head = this.#state === 'open' ? this.#commit() : undefined;
    this.#state = last ? 'ended' : 'committed';
    return this.#exchange.send(this, head, content, last, this.#trailers);
  }

  #commit(): ResponseMetaData {
    const fields = this.headers;
    if (!fields.contains(HttpHeader.DATE)) fields.add(currentDateField());
    fields.markSent();
    const { version } = this.#exchange.head;
    return { version, status: this.#status, reason: this.#reason, fields, contentLength: undefined };
  }
}
