import { HttpStatus } from '../../../generated/http-status.js';
import type { PierheadError } from '../../base/errors.js';

/** After these, nothing of the request has been sent. */
const UNREACHABLE = [
  'ERR_RESOLVE_FAILED',
  'ERR_CONNECT_FAILED',
  'ERR_CONNECT_TIMEOUT',
  'ERR_TLS_HANDSHAKE',
  'ERR_PROXY_FAILED',
];
const BROKEN = [
  'ERR_CONNECTION_CLOSED',
  'ERR_RESPONSE_TRUNCATED',
  'ERR_BAD_MESSAGE',
  'ERR_HTTP2_STREAM',
  'ERR_HTTP2_SESSION',
  'ERR_HTTP3_STREAM',
  'ERR_HTTP3_SESSION',
];
const TIMEOUTS = ['ERR_IDLE_TIMEOUT', 'ERR_REQUEST_TIMEOUT'];

const codeOf = (error: Error): string => (error as PierheadError).code;

export const isUnreachable = (error: Error): boolean => UNREACHABLE.includes(codeOf(error));

export const isLost = (error: Error): boolean => codeOf(error) === 'ERR_CONNECTION_CLOSED';

export const isBroken = (error: Error): boolean => BROKEN.includes(codeOf(error));

export const isGatewayStatus = (status: number): boolean =>
  status >= HttpStatus.BAD_GATEWAY && status <= HttpStatus.GATEWAY_TIMEOUT;

/** What decides whose fault an error is. */
export interface BlamedRequest {
  readonly body: { readonly isAwaited: boolean } | undefined;
  readonly options: { readonly signal?: AbortSignal | null | undefined };
}

/** Whether the server is to blame for an error that came while it was waited for. A caller who stalls or leaves is not. */
export function isServersFault(error: Error, { body, options: { signal } }: BlamedRequest): boolean {
  if (body?.isAwaited) return false;
  // That of `AbortSignal.timeout()`.
  if (signal?.aborted) return signal.reason instanceof DOMException && signal.reason.name === 'TimeoutError';
  return isUnreachable(error) || isBroken(error) || TIMEOUTS.includes(codeOf(error));
}
