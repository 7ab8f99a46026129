import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { byteLength } from '../../base/bytes.js';
import { PierheadError } from '../../base/errors.js';
import { checkOptionNames, checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import type { ServerResponse } from './response.js';

/** For `response.eventStream()`. */
export interface EventStreamOptions {
  /** The silence after which a comment goes out, so that nothing on the way times out. 15 s by default; 0 is never. */
  heartbeat?: number;
  /** Bytes that may wait for a slow client before it is cut off. 4 MiB by default. */
  maxBufferedSize?: number;
}

/** One server-sent event (WHATWG HTML section 9.2). */
export interface ServerSentEvent {
  /** May have several lines. */
  data?: string;
  /** The type that a browser's listener is added for. `message` by default. */
  event?: string;
  /** What the client sends back as `lastEventId` when it reconnects. */
  id?: string;
  /** How many milliseconds the client waits before it reconnects. */
  retry?: number;
}

const ONE_LINE = is.rule('one line of text', (value) => typeof value === 'string' && !/[\r\n\0]/.test(value));
const EVENT_RULES: Rules<ServerSentEvent> = { data: is.string, event: ONE_LINE, id: ONE_LINE, retry: is.integer(0) };
const OPTION_RULES: Rules<EventStreamOptions> = { heartbeat: is.duration, maxBufferedSize: is.limit };

/**
 * `send()` waits until its event has left, so that work which follows cannot delay that. In a burst of more events than
 * this it does not, and they share system calls, up to the size below.
 */
const MIN_BURST_LENGTH = 4;
const MAX_BATCH_SIZE = 32 * 1024;
const READY = Promise.resolve();

/**
 * A response of server-sent events. It closes when the client leaves or the server stops.
 *
 * @example
 * const events = response.eventStream();
 * listeners.add(events);
 * await events.closed;
 * listeners.delete(events);
 */
export class EventStream {
  /** Resolves when the stream is over, for whatever reason. */
  readonly closed: Promise<void>;
  readonly #response: ServerResponse;
  readonly #heartbeat: number;
  readonly #maxBufferedSize: number;
  readonly #timeout = new Timeout({ onTimeout: () => void this.#write(':\n\n') });
  #buffered = 0;
  /** The part of `#buffered` whose leaving only the next awaited write will tell of. */
  #batchSize = 0;
  #lastWrittenAt = 0;
  /** How many events in a row have each followed a finished write within a millisecond. */
  #burstLength = 0;

  /** @internal */
  constructor(response: ServerResponse, options: EventStreamOptions) {
    checkOptions('response.eventStream', options, OPTION_RULES);
    const { exchange } = response;
    const { events } = exchange;
    this.#response = response;
    this.#heartbeat = options.heartbeat ?? 15_000;
    this.#maxBufferedSize = options.maxBufferedSize ?? 4 * 1024 * 1024;
    response.headers
      .put(HttpHeader.CONTENT_TYPE, 'text/event-stream')
      .put(HttpHeader.CACHE_CONTROL, 'no-store')
      .put(HttpHeader.X_ACCEL_BUFFERING, 'no');
    this.closed = new Promise((resolve) => events.completion.add(() => resolve(this.#timeout.cancel())));
    events.responseFailure.add((error) => exchange.abort(error));
    events.shutdown.add(() => this.close());
    void this.#write('');
    if (exchange.head.method === HttpMethod.HEAD) this.close();
  }

  /** The `id` of the last event that a client which is reconnecting has seen. */
  get lastEventId(): string | undefined {
    const id = this.#response.exchange.head.fields.get(HttpHeader.LAST_EVENT_ID);
    return id && Buffer.from(id, 'latin1').toString();
  }

  get isOpen(): boolean {
    return !this.#response.isEnded;
  }

  /** Resolves when the client is ready for more. Never rejects: a stream that has closed drops the event. */
  send(event: ServerSentEvent): Promise<void> {
    const text = formatEvent(event);
    // Measuring the whole text would copy its parts together.
    return this.#write(text, text.length + extraBytes(event.data) + extraBytes(event.event) + extraBytes(event.id));
  }

  /** Sends text that clients ignore. */
  comment(text: string): Promise<void> {
    checkValue('A comment', text, is.string);
    return this.#write(`${linesOf(': ', text)}\n\n`);
  }

  close(): void {
    this.#response.end();
  }

  #write(text: string, size = byteLength(text)): Promise<void> {
    if (this.#buffered > this.#maxBufferedSize) {
      const message = `The client is more than maxBufferedSize (${this.#maxBufferedSize} bytes) behind its events`;
      this.#response.abort(new PierheadError('ERR_SLOW_CLIENT', message));
    }
    if (!this.isOpen) return nextTurn();
    const now = monotonicNow();
    this.#timeout.schedule(this.#heartbeat, now);
    this.#burstLength = now - this.#lastWrittenAt <= 1 ? this.#burstLength + 1 : 0;
    this.#buffered += size;
    this.#batchSize += size;
    const hasRoom = this.#batchSize < Math.min(MAX_BATCH_SIZE, this.#maxBufferedSize / 2);
    if (this.#burstLength <= MIN_BURST_LENGTH || !hasRoom) return this.#writeAndWait(text);
    this.#response.writeAhead(text);
    return READY;
  }

  #writeAndWait(text: string): Promise<void> {
    const batchSize = this.#batchSize;
    this.#batchSize = 0;
    const onSettled = (): Promise<void> | undefined => {
      this.#buffered -= batchSize;
      this.#lastWrittenAt = monotonicNow();
      return this.isOpen ? undefined : nextTurn();
    };
    return this.#response.write(text).then(onSettled, onSettled);
  }
}

/** A loop that awaits `send()` on a closed stream must not starve the event loop. */
function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

function formatEvent(given: ServerSentEvent): string {
  checkOptionNames('an event', given, EVENT_RULES);
  const { data, event, id, retry } = given;
  if (data !== undefined) checkValue('The option data of an event', data, EVENT_RULES.data);
  let text = '';
  if (event !== undefined) {
    checkValue('The option event of an event', event, EVENT_RULES.event);
    text += `event: ${event}\n`;
  }
  if (id !== undefined) {
    checkValue('The option id of an event', id, EVENT_RULES.id);
    text += `id: ${id}\n`;
  }
  if (retry !== undefined) {
    checkValue('The option retry of an event', retry, EVENT_RULES.retry);
    text += `retry: ${retry}\n`;
  }
  return data === undefined ? `${text}\n` : `${text}${linesOf('data: ', data)}\n\n`;
}

/** What UTF-8 needs beyond one byte for each character. */
const extraBytes = (text: string | undefined): number => (text === undefined ? 0 : byteLength(text) - text.length);

/** Without the last line break. */
function linesOf(prefix: string, text: string): string {
  const hasBreak = text.includes('\n') || text.includes('\r');
  return prefix + (hasBreak ? text.replace(/\r\n|\r|\n/g, `\n${prefix}`) : text);
}
