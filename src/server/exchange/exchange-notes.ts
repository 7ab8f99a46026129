import type { Duplex } from 'node:stream';
import type { HttpField } from '../../http/http-field.js';
import type { Continuation } from './continuation.js';
import type { ErrorRenderer } from './error-page.js';

let lastId = 0;

/** What handlers note about one exchange, whichever wrapper of its request they hold. Most exchanges have none. */
export class ExchangeNotes {
  /** Unique in this process. */
  readonly id = ++lastId;
  /** When the first byte came, by `performance.now()`. Set by a transport that had to wait for the rest of the head. */
  beginTime: number | undefined;
  timestamp: number | undefined;
  /** Who has been authenticated, for the request log. */
  userName: string | undefined;
  continuation: Continuation | undefined;
  /** What an upgrade has left running after the exchange. */
  tunnel: Duplex | undefined;
  renderError: ErrorRenderer | undefined;
  /** For the 404 that follows if every handler declines, and for no other response. */
  notFoundFields: HttpField[] | undefined;
  isAnsweringError = false;
  answeredError: Error | undefined;
  /** Calls of `serveAs`. */
  forwards = 0;
  #attributes: Map<string | symbol, unknown> | undefined;

  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }
}
