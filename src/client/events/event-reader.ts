import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { whenReadable } from '../../http/content/body.js';
import { isEventStream } from '../../http/semantics.js';
import { RETRY_RULE, type RetryOptions } from '../interceptors/retry/options.js';
import { requestError } from '../request/request-error.js';
import type { ClientResponse } from '../response/client-response.js';
import { ResponseStatusError } from '../response/status-error.js';
import { EventParser, type ReceivedEvent } from './event-parser.js';
import { Reconnector } from './reconnector.js';

/** For `response.events()`. */
export interface EventsOptions {
  /** Whether to send the request again, with Last-Event-ID, when the stream ends or breaks. Off by default. */
  reconnect?: boolean | RetryOptions | undefined;
  /** The most characters in one event. Default 16 Mi. */
  maxEventSize?: number | undefined;
}

const RULES: Rules<EventsOptions> = { reconnect: is.either(is.boolean, RETRY_RULE), maxEventSize: is.limit };
const DONE = Object.freeze({ done: true, value: undefined });
const STREAM = { stream: true };

/** Not a generator: that would cost several promises for each event, and hold back `return()` until the next one. */
export class EventReader implements AsyncIterableIterator<ReceivedEvent> {
  readonly #maxEventSize: number;
  readonly #reconnector: Reconnector | undefined;
  #response: ClientResponse;
  #parser: EventParser;
  #decoder = new TextDecoder();
  /** An error is thrown once the events before it have been taken. */
  #state: 'new' | 'reading' | 'done' | Error = 'new';
  #events: ReceivedEvent[] = [];
  #taken = 0;
  #filling: Promise<void> | undefined;

  constructor(response: ClientResponse, options: EventsOptions) {
    checkOptions('response.events', options, RULES);
    const { reconnect, maxEventSize = 16 * 1024 * 1024 } = options;
    const { request } = response;
    this.#response = response;
    this.#maxEventSize = maxEventSize;
    this.#reconnector = reconnect ? new Reconnector(request, reconnect === true ? {} : reconnect) : undefined;
    const given = request.headers.get(HttpHeader.LAST_EVENT_ID);
    this.#parser = new EventParser(maxEventSize, given && Buffer.from(given, 'latin1').toString());
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<ReceivedEvent, undefined>> {
    return this.#taken < this.#events.length ? Promise.resolve(this.#take()) : this.#waitForNext();
  }

  async #waitForNext(): Promise<IteratorResult<ReceivedEvent, undefined>> {
    while (this.#taken === this.#events.length) {
      const state = this.#state;
      if (state === 'done') return DONE;
      if (state instanceof Error) {
        this.#state = 'done';
        throw state;
      }
      this.#filling ??= this.#fill().then(this.#onFilled, this.#onFailure);
      await this.#filling;
    }
    return this.#take();
  }

  #take(): IteratorResult<ReceivedEvent, undefined> {
    return { done: false, value: this.#events[this.#taken++] as ReceivedEvent };
  }

  async return(): Promise<IteratorResult<ReceivedEvent, undefined>> {
    const cancelled = new PierheadError('ERR_BODY_CANCELLED', 'The reader left the event stream before its end');
    this.#state = 'done';
    this.#taken = this.#events.length;
    this.#reconnector?.abort(cancelled);
    this.#response.fail(cancelled);
    return DONE;
  }

  /** Goes on until there are events, or the stream has ended for good. */
  async #fill(): Promise<void> {
    this.#events = [];
    this.#taken = 0;
    while (this.#events.length === 0 && this.#state !== 'done') {
      if (this.#state === 'new' && !hasEvents(this.#response)) return this.#end();
      this.#state = 'reading';
      let failure: Error | undefined;
      try {
        const chunk = this.#response.read();
        if (chunk) this.#parse(chunk.bytes);
        else await whenReadable(this.#response);
        if (!chunk?.last || this.#events.length > 0) continue;
      } catch (thrown) {
        failure = toError(thrown);
      }
      if (failure && !this.#reconnector) throw failure;
      if (!this.#reconnector) return this.#end();
      this.#use(await this.#reconnector.reconnect(this.#parser, failure));
    }
  }

  #parse(bytes: Uint8Array): void {
    if (this.#parser.parse(this.#decoder.decode(bytes, STREAM), this.#events)) return;
    const message = `An event is larger than maxEventSize (${this.#maxEventSize} characters)`;
    throw new PierheadError('ERR_BODY_TOO_LARGE', message);
  }

  #use(response: ClientResponse): void {
    this.#response = response;
    this.#decoder = new TextDecoder();
    this.#parser = new EventParser(this.#maxEventSize, this.#parser.lastEventId);
    if (this.#state === 'done') response.discard();
    else this.#state = 'new';
  }

  #end(): void {
    this.#state = 'done';
  }

  readonly #onFilled = (): void => {
    this.#filling = undefined;
  };

  readonly #onFailure = (thrown: unknown): void => {
    this.#filling = undefined;
    if (this.#state === 'done') return;
    const error = requestError(toError(thrown), this.#response.request, 'receive');
    if (this.#state === 'reading') this.#response.fail(error);
    this.#state = error;
  };
}

/** A server says with 204 that no more will come. Throws for a response that is no event stream. */
function hasEvents(response: ClientResponse): boolean {
  const { status, headers } = response;
  const type = headers.get(HttpHeader.CONTENT_TYPE);
  if (response.ok && status !== HttpStatus.NO_CONTENT && (type === undefined || isEventStream(headers))) return true;
  response.discard();
  if (status === HttpStatus.NO_CONTENT) return false;
  if (!response.ok) throw new ResponseStatusError(response);
  throw new PierheadError(
    'ERR_NOT_EVENT_STREAM',
    `The response has the type ${quote(type ?? '')}, not text/event-stream`,
  );
}
