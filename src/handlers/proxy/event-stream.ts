import { asBuffer } from '../../base/bytes.js';
import { PierheadError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { END_OF_CONTENT } from '../../http/content/content-queue.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import type { HttpFields } from '../../http/http-fields.js';
import { isEventStream } from '../../http/semantics.js';
import { lengthOf } from './fields.js';

/** Two line breaks end an event (WHATWG HTML section 9.2.5). */
const END_OF_EVENT = /(?:\r\n|\r(?!\n)|\n){2}/;
const ENDS_WITH_EVENT = /(?:\r\n|\r(?!\n)|\n){2}$/;
const LONGEST_END_OF_EVENT = '\r\n\r\n';
/** How long a stop waits for the rest of an event. A client discards an event that is incomplete. */
const EVENT_GRACE_PERIOD = 1000;

/** One with a length has an end of its own, and cannot be ended before it. */
export function isEndlessEventStream(headers: HttpFields): boolean {
  return lengthOf(headers) === undefined && isEventStream(headers);
}

/** An upstream's server-sent events, which can be ended between two events so that the client reconnects. */
export class StoppableEvents implements ContentSource {
  readonly #source: ContentSource;
  readonly #deadline = new Timeout({ onTimeout: () => this.#stopNow() });
  #state: 'open' | 'stopping' | 'stopped' = 'open';
  /** The last bytes that were read, as Latin-1. */
  #tail = LONGEST_END_OF_EVENT;

  constructor(source: ContentSource) {
    this.#source = source;
  }

  /** Ends the content after the event in progress, and cancels the request to the upstream. */
  stop(): void {
    if (this.#state !== 'open') return;
    this.#state = 'stopping';
    if (ENDS_WITH_EVENT.test(this.#tail)) this.#stopNow();
    else this.#deadline.schedule(EVENT_GRACE_PERIOD);
  }

  read(): ContentChunk | undefined {
    if (this.#state === 'stopped') return END_OF_CONTENT;
    const chunk = this.#source.read();
    if (chunk === undefined || chunk.last) return chunk;
    const bytes = asBuffer(chunk.bytes);
    const end = this.#state === 'stopping' ? END_OF_EVENT.exec(this.#tail + bytes.toString('latin1')) : null;
    if (end) {
      this.#stopNow();
      return { bytes: bytes.subarray(0, Math.max(end.index + end[0].length - this.#tail.length, 0)), last: true };
    }
    const { length } = LONGEST_END_OF_EVENT;
    const recent = this.#tail + bytes.toString('latin1', Math.max(bytes.length - length, 0));
    // Only what follows the last whole event is kept, or `stopping` would find that end again.
    this.#tail = ENDS_WITH_EVENT.test(recent)
      ? LONGEST_END_OF_EVENT
      : (recent.slice(-length).split(END_OF_EVENT).at(-1) as string);
    return chunk;
  }

  demand(callback: () => void): void {
    this.#source.demand(callback);
  }

  fail(error: Error): void {
    this.#source.fail(error);
  }

  /** Failing the source also wakes a reader that is waiting. */
  #stopNow(): void {
    this.#state = 'stopped';
    this.#deadline.cancel();
    this.fail(new PierheadError('ERR_ABORTED', 'The reverse proxy is stopping'));
  }
}
