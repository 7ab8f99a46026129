import type { Continuation } from './continuation.js';

let lastId = 0;

/** What all copies of one request share. It is made when first needed, and most requests never need it. */
export class RequestState {
  /** Unique in this process. */
  readonly id: number;
  /** When the first byte came, by `performance.now()`. Set by a transport that had to wait for the rest of the head. */
  beginTime: number | undefined;
  timestamp: number | undefined;
  continuation: Continuation | undefined;
  /** From `setIdleTimeout`. */
  idleTimeout: number | undefined;
  /** Calls of `serveAs`. */
  forwards = 0;
  /** What a subrequest's handler threw, and `onError` has had. */
  reportedError: Error | undefined;
  #attributes: Map<string | symbol, unknown> | undefined;

  /** @param parent That of the request which this one is a subrequest of. */
  constructor(parent?: RequestState) {
    this.id = parent?.id ?? ++lastId;
    if (parent === undefined) return;
    this.beginTime = parent.beginTime;
    this.idleTimeout = parent.idleTimeout;
    this.forwards = parent.forwards;
    this.#attributes = parent.attributes;
  }

  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }
}
