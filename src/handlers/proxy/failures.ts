import { HttpStatus } from '../../../generated/http-status.js';
import { type PierheadError, TimeoutError } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import type { Upstream } from './upstream.js';

/** After these, nothing of the request has been processed. */
const UNREACHABLE = ['ERR_RESOLVE_FAILED', 'ERR_CONNECT_FAILED', 'ERR_CONNECT_TIMEOUT', 'ERR_TLS_HANDSHAKE'];
const OVERLOADED = ['ERR_QUEUE_FULL', 'ERR_CLIENT_CLOSED'];

const codeOf = (error: Error): string => (error as PierheadError).code;

export const isUnreachable = (error: Error): boolean => UNREACHABLE.includes(codeOf(error));

export const isLost = (error: Error): boolean => codeOf(error) === 'ERR_CONNECTION_CLOSED';

export const lacksProtocol = (error: Error): boolean => codeOf(error) === 'ERR_NO_PROTOCOL';

/** The error for `onError`. The client gets only its status. */
export function upstreamFailed({ origin }: Upstream, cause: Error): HttpError {
  const message = `The upstream ${origin} failed: ${cause.message}`;
  return new HttpError(statusFor(cause), message, { code: 'ERR_UPSTREAM_FAILED', cause });
}

function statusFor(error: Error): number {
  if (error instanceof TimeoutError) return HttpStatus.GATEWAY_TIMEOUT;
  return OVERLOADED.includes(codeOf(error)) ? HttpStatus.SERVICE_UNAVAILABLE : HttpStatus.BAD_GATEWAY;
}
