import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { byteLength } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { InvalidArgumentError, TimeoutError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import type { ContentSink, ContentSource } from '../../http/content/content-source.js';
import { HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import { mayHaveBody } from '../../http/semantics.js';
import {
  type Handler,
  type HandlerObject,
  middleware,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';

/** The lowest rates that `minimumDataRate()` accepts. */
export interface MinimumDataRateOptions {
  /** Bytes a second at which a client must send its content. */
  readRate?: number;
  /** Bytes a second at which a client must take the response. */
  writeRate?: number;
  /** Time that a client may take beyond what the rate allows for its bytes. 5 s by default. */
  gracePeriod?: number;
}

const RULES: Rules<MinimumDataRateOptions> = {
  readRate: is.integer(1),
  writeRate: is.integer(1),
  gracePeriod: is.duration,
};

/** A whole response up to this size fits into the socket's buffer, so it is not timed. */
const SMALL_CONTENT = 16 * 1024;

/**
 * Disconnects a client that sends or reads too slowly. Only time spent waiting for the client counts, and not the time
 * that the handler takes.
 *
 * @example
 * minimumDataRate({ readRate: 1024, writeRate: 1024 }, app);
 */
export function minimumDataRate<Extra = unknown>(
  options: MinimumDataRateOptions,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions('minimumDataRate', options, RULES);
  const { readRate, writeRate, gracePeriod = 5000 } = options;
  if (!readRate && !writeRate) throw new InvalidArgumentError('minimumDataRate needs readRate, writeRate or both');
  return middleware(
    (request, response, inner) => {
      const content = readRate && request.hasContent && timedSource(request, response, readRate, gracePeriod);
      const sink = writeRate && timedSink(response, writeRate, gracePeriod);
      return inner(content ? request.wrap({ content }) : request, sink ? response.wrap(sink) : response);
    },
    { name: 'minimumDataRate' },
  )(next);
}

/** How long a client may keep us waiting: the grace period, and `1 / rate` seconds for each byte. */
class TimeBudget {
  readonly #rate: number;
  readonly #timeout: Timeout;
  #left: number;
  #waits = 0;
  #updatedAt = 0;

  constructor(rate: number, gracePeriod: number, onTimeout: () => void) {
    this.#rate = rate;
    this.#left = gracePeriod;
    this.#timeout = new Timeout({ onTimeout });
  }

  addBytes(bytes: number): void {
    this.#left += (1000 * bytes) / this.#rate;
  }

  beginWait(): void {
    this.#update(1);
  }

  endWait(): void {
    this.#update(-1);
  }

  #update(change: number): void {
    const now = monotonicNow();
    if (this.#waits > 0) this.#left -= now - this.#updatedAt;
    this.#updatedAt = now;
    this.#waits += change;
    if (this.#waits > 0) this.#timeout.schedule(Math.max(this.#left, 1));
    else this.#timeout.cancel();
  }
}

function timedSource(
  request: ServerRequest,
  response: ServerResponse,
  rate: number,
  gracePeriod: number,
): ContentSource {
  const budget = new TimeBudget(rate, gracePeriod, () => {
    const message = `The content came more slowly than readRate (${rate} bytes a second)`;
    const error = new HttpError(HttpStatus.REQUEST_TIMEOUT, message, { code: 'ERR_DATA_RATE' });
    const outgoing = response.sent().response;
    // An open connection would go on reading the slow content, only to discard it.
    if (outgoing.isCommitted) outgoing.abort(error);
    else outgoing.headers.put(HttpField.CONNECTION_CLOSE);
    request.fail(error);
  });
  return {
    read() {
      const chunk = request.read();
      budget.addBytes(chunk?.bytes.length ?? 0);
      return chunk;
    },
    demand(callback) {
      request.demand(() => {
        budget.endWait();
        callback();
      });
      budget.beginWait();
    },
    fail: (error) => request.fail(error),
  };
}

function timedSink(response: ServerResponse, rate: number, gracePeriod: number): ContentSink {
  const budget = new TimeBudget(rate, gracePeriod, () => {
    const message = `The response was read more slowly than writeRate (${rate} bytes a second)`;
    response.abort(new TimeoutError('ERR_DATA_RATE', message));
  });
  let lastWrite: Promise<void> | undefined;
  const write = (content: string | Uint8Array): Promise<void> => {
    const written = response.write(content);
    budget.addBytes(byteLength(content));
    budget.beginWait();
    lastWrite = written.catch(noop).then(() => budget.endWait());
    return written;
  };
  return {
    write,
    // An exchange that has ended can no longer be aborted, so it ends only when the client has caught up.
    end(content = '') {
      const length = byteLength(content);
      if (lastWrite === undefined && length <= SMALL_CONTENT) return response.end(content);
      const isWhole = !response.isCommitted && mayHaveBody(response.status);
      if (isWhole && !response.headers.contains(HttpHeader.CONTENT_LENGTH)) {
        response.headers.put(HttpHeader.CONTENT_LENGTH, length);
      }
      void write(content);
      void lastWrite?.then(() => response.end());
    },
  };
}
