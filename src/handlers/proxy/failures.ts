import { HttpStatus } from '../../../generated/http-status.js';
import { type PierheadError, TimeoutError } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';
import type { Endpoint } from '../../pool/index.js';

const UNAVAILABLE = [
  ...['ERR_QUEUE_FULL', 'ERR_CLIENT_CLOSED'],
  ...['ERR_NO_ENDPOINT', 'ERR_CIRCUIT_OPEN', 'ERR_DISCOVERY_FAILED', 'ERR_POOL_STRATEGY'],
];

const codeOf = (error: Error): string => (error as PierheadError).code;

export const lacksProtocol = (error: Error): boolean => codeOf(error) === 'ERR_NO_PROTOCOL';

/** The error for `onError`. The client gets only its status. */
export function upstreamFailed(upstream: Endpoint | undefined, cause: Error): HttpError {
  // A strategy has refused the request, with a status of its choice.
  if (codeOf(cause) === 'ERR_POOL_STRATEGY' && cause.cause instanceof HttpError) return cause.cause;
  const message = `${upstream ? `The upstream ${upstream.id} failed` : 'No upstream took the request'}: ${cause.message}`;
  return new HttpError(statusFor(cause), message, { code: 'ERR_UPSTREAM_FAILED', cause });
}

function statusFor(error: Error): number {
  if (error instanceof TimeoutError) return HttpStatus.GATEWAY_TIMEOUT;
  return UNAVAILABLE.includes(codeOf(error)) ? HttpStatus.SERVICE_UNAVAILABLE : HttpStatus.BAD_GATEWAY;
}
