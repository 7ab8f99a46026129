import type { PierheadError } from '../../base/errors.js';
import type { ClientRequest } from '../request/client-request.js';
import type { RetryReason } from '../transport/transport.js';

/** A server that is restarting can turn a request away several times; one that always does must not be hammered. */
const MAX_REFUSALS = 20;
const REFUSALS_WITHOUT_PAUSE = 3;
const PAUSE_PER_RETRY = 5;

/**
 * Decides whether an exchange that got no response is tried again. Each method counts one failure, and returns the
 * milliseconds to pause first, or `undefined` to give up.
 */
export class Retries {
  readonly #request: ClientRequest;
  readonly #maxRetries: number;
  #drops = 0;
  #losses = 0;
  #refusals = 0;

  constructor(request: ClientRequest, maxRetries: number) {
    this.#request = request;
    this.#maxRetries = maxRetries;
  }

  /** The pool could not provide a connection. */
  afterConnectFailure(error: Error): number | undefined {
    return wasDropped(error) && ++this.#drops <= this.#maxRetries ? this.#drops * PAUSE_PER_RETRY : undefined;
  }

  /** @param hasFallback Whether the destination has a transport for what this one does not support. */
  afterClose(reason: RetryReason, hasFallback: boolean): number | undefined {
    const { isIdempotent, isReplayable } = this.#request;
    if (!isReplayable) return undefined;
    if (reason === 'unsupported') return hasFallback ? 0 : undefined;
    // The server is making progress, and this request moves up the line each time.
    if (reason === 'displaced') return 0;
    if (reason === 'unprocessed') {
      if (++this.#refusals > MAX_REFUSALS) return undefined;
      return this.#refusals > REFUSALS_WITHOUT_PAUSE ? this.#refusals * PAUSE_PER_RETRY : 0;
    }
    return isIdempotent && ++this.#losses <= this.#maxRetries ? 0 : undefined;
  }
}

/** Whether the server took a connection and let it go before any request, as one does that is being restarted. */
function wasDropped(error: Error): boolean {
  const { code, cause } = error as PierheadError;
  if (code === 'ERR_TLS_HANDSHAKE') return (cause as NodeJS.ErrnoException).code === 'ECONNRESET';
  return code === 'ERR_CONNECTION_CLOSED';
}
