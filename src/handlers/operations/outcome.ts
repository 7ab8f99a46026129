import { performance } from 'node:perf_hooks';
import { HttpError } from '../../http/errors.js';
import { sendsContent } from '../../http/semantics.js';
import type { ServerRequest } from '../../server/request/request.js';

/** How an exchange went. */
export interface Outcome {
  /** 499, as nginx has it, if the exchange broke before it was answered. */
  readonly status: number;
  /** Milliseconds from the start of the request until its response had left. */
  readonly duration: number;
  /** Content that the handler read, before decoding. */
  readonly bytesRead: number;
  /** Content that was sent, after encoding. */
  readonly bytesWritten: number;
  /** Why the response did not get out whole. */
  readonly error: Error | undefined;
}

const UNANSWERED = 499;

/** Tells `listener` once how the exchange went, whoever answers it in the end. */
export function onOutcome(request: ServerRequest, listener: (outcome: Outcome) => unknown): void {
  request.addCompletionListener((writeError) => {
    const { response, head, failure, isAnsweringError, bytesRead, bytesWritten } = request.exchange;
    // A handler that rejects because its client has left did not fail, though an error page goes out after it.
    const wasLeft = isAnsweringError && failure !== undefined && isDisconnection(failure);
    const status = wasLeft || !response.hasHead ? UNANSWERED : response.status;
    const hasContent = sendsContent(head.method, status) && !wasLeft;
    return listener({
      status,
      duration: performance.now() - request.beginTime,
      bytesRead,
      bytesWritten: hasContent ? bytesWritten : 0,
      error: wasLeft ? failure : writeError,
    });
  });
}

/** A test that is true once for each exchange, however often that is resumed or forwarded through one wrapper. */
export function firstVisits(): (request: ServerRequest) => boolean {
  const seen = new WeakSet<object>();
  return ({ exchange }) => !seen.has(exchange) && Boolean(seen.add(exchange));
}

function isDisconnection(failure: Error): boolean {
  return !(failure instanceof HttpError) && (failure as { code?: string }).code !== 'ERR_IDLE_TIMEOUT';
}
