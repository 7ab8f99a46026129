import { PierheadError, quote } from '../../base/errors.js';
import { safeUrlOf } from '../request/request-error.js';
import type { ClientResponse } from './client-response.js';

/** A response had an error status, for `throwOnError` or `events()`. Its code is `ERR_RESPONSE_STATUS`. */
export class ResponseStatusError extends PierheadError {
  readonly status: number;
  /** A body of up to 64 KiB can still be read. A larger one has been cancelled, to free its connection. */
  declare readonly response: ClientResponse;

  /** @internal */
  constructor(response: ClientResponse) {
    const { method, origin, target } = response.request;
    // The query is left out, because it may hold a secret.
    const [path = ''] = target.split('?', 1);
    super('ERR_RESPONSE_STATUS', `${origin.href} answered ${response.status} to ${method} ${quote(path)}`);
    this.status = response.status;
    Object.assign(this, { method, url: safeUrlOf(response.request), phase: 'receive' });
    // Not enumerable, so that a log of the error does not show the headers of the request.
    Object.defineProperty(this, 'response', { value: response });
  }
}
