import { performance } from 'node:perf_hooks';
import { HttpError } from '../../http/errors.js';
import { sendsContent } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';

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
  /** Why the request was refused, or else why the response did not get out whole. */
  readonly error: Error | undefined;
  /** Whether the request broke the protocol or a limit of the server. */
  readonly isRefused: boolean;
}

export const UNANSWERED = 499;

/** Tells `listener` once how the exchange went, whoever answers it in the end. */
export function onOutcome(
  request: ServerRequest,
  response: ServerResponse,
  listener: (outcome: Outcome) => unknown,
): void {
  request.addCompletionListener((writeError) => {
    const { failure } = request;
    const sent = response.sent();
    // A handler that rejects because its client has left did not fail, though an error page goes out after it.
    const hasClientLeft = sent.isReplaced && failure !== undefined && isDisconnection(failure);
    const status = (hasClientLeft ? undefined : sent.status) ?? sent.refusal?.status ?? UNANSWERED;
    const hasContent = sendsContent(request.unwrap().method, status) && !hasClientLeft;
    return listener({
      status,
      duration: performance.now() - request.beginTime,
      bytesRead: request.contentBytesRead,
      bytesWritten: hasContent ? sent.bytesWritten : 0,
      error: sent.refusal ?? (hasClientLeft ? failure : writeError),
      isRefused: sent.refusal !== undefined,
    });
  });
}

function isDisconnection(failure: Error): boolean {
  return !(failure instanceof HttpError) && (failure as { code?: string }).code !== 'ERR_IDLE_TIMEOUT';
}
