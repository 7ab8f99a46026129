import type { Writable } from 'node:stream';
import { PierheadError } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import {
  componentsOf,
  type Handler,
  type HandlerObject,
  HandlerWrapper,
  toHandlerFunction,
} from '../../server/handler.js';
import { LOG_FORMATS, type RequestLogEntry, toOneLine } from './log-formats.js';
import { firstVisits, onOutcome } from './outcome.js';

/** What `requestLog()` writes, and where. */
export interface RequestLogOptions {
  /** NCSA's `common` or `combined` (the default), `json`, or a function. Control characters in a line are escaped. */
  format?: 'common' | 'combined' | 'json' | ((entry: RequestLogEntry) => string);
  /** A stream, which stays the caller's to close, or a function that gets each line. Standard output by default. */
  output?: Writable | ((line: string, entry: RequestLogEntry) => unknown);
  /** Whether to leave an exchange out, such as a health check. */
  skip?: (entry: RequestLogEntry) => boolean;
  /** Bytes that may wait for a slow stream. Past that, lines are dropped and `onError` hears. 16 MiB by default. */
  maxBufferedSize?: number;
}

const RULES: Rules<RequestLogOptions> = {
  format: is.either(is.oneOf(...Object.keys(LOG_FORMATS)), is.function),
  output: is.either(
    is.rule('a writable stream', (value) => typeof (value as Writable | null)?.write === 'function'),
    is.function,
  ),
  skip: is.function,
  maxBufferedSize: is.limit,
};

/**
 * Writes a line for each exchange when it is over, also for one that failed or that `next` declined.
 *
 * @example
 * requestLog({ format: 'json', output: createWriteStream('access.log', { flags: 'a' }) }, app);
 */
export function requestLog<Extra = unknown>(options: RequestLogOptions, next: Handler<Extra>): HandlerObject<Extra> {
  checkOptions('requestLog', options, RULES);
  const { format = 'combined', output = process.stdout, skip, maxBufferedSize = 16 * 1024 * 1024 } = options;
  const handle = toHandlerFunction(next);
  const toLine = typeof format === 'function' ? format : LOG_FORMATS[format];
  const stream = typeof output === 'function' ? undefined : new LogStream(output, maxBufferedSize);
  const write = typeof output === 'function' ? output : (line: string) => stream?.write(line);
  const isFirstVisit = firstVisits();
  const components = [...(stream ? [stream] : []), ...componentsOf(next)];
  return new HandlerWrapper<Extra>('requestLog', components, (request, response) => {
    if (isFirstVisit(request)) {
      onOutcome(request, (outcome) => {
        const { exchange } = request;
        const entry = { ...outcome, request, response: exchange.response, user: exchange.notes.userName };
        if (skip?.(entry)) return undefined;
        const line = toLine(entry);
        checkValue('What the format of requestLog returns', line, is.string);
        return write(toOneLine(line), entry);
      });
    }
    return handle(request, response);
  });
}

/** A log that fails or falls behind must not take the server with it. `write` throws once for each such spell. */
class LogStream {
  readonly #stream: Writable;
  readonly #maxBufferedSize: number;
  #failure: Error | undefined;
  #isDropping = false;

  constructor(stream: Writable, maxBufferedSize: number) {
    this.#stream = stream;
    this.#maxBufferedSize = maxBufferedSize;
    stream.on('error', this.#onError);
  }

  start(): void {
    this.#stream.off('error', this.#onError).on('error', this.#onError);
  }

  /** Lets go of a stream that may outlive many logs, unless a write that could still fail is under way. */
  stop(): void {
    if (this.#stream.writableLength === 0) this.#stream.off('error', this.#onError);
  }

  dump(): string {
    return `log stream${this.#isDropping ? ' dropping' : ''}`;
  }

  write(line: string): void {
    const problem = this.#problem();
    if (problem === undefined) this.#stream.write(`${line}\n`);
    const isNews = problem !== undefined && !this.#isDropping;
    this.#isDropping = problem !== undefined;
    if (!isNews) return;
    throw new PierheadError('ERR_LOG_DROPPED', `The request log is dropping lines: ${problem}`, {
      cause: this.#failure,
    });
  }

  #problem(): string | undefined {
    if (this.#failure) return this.#failure.message;
    if (!this.#stream.writable) return 'its output is closed';
    // It has to catch up in full, or every other line would be a new spell.
    const isBehind = this.#stream.writableLength > (this.#isDropping ? 0 : this.#maxBufferedSize);
    return isBehind ? `its output is more than maxBufferedSize (${this.#maxBufferedSize} bytes) behind` : undefined;
  }

  readonly #onError = (error: Error): void => {
    this.#failure = error;
  };
}
