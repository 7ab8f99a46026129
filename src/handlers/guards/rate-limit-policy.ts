import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import type { Verdict } from './memory-counter.js';

/** RFC 9651 section 3.3.1. */
const MAX_INTEGER = 999_999_999_999_999;

/** What clients are told of one limit, in the fields of draft-ietf-httpapi-ratelimit-headers. */
export class RateLimitPolicy {
  /** Made once, since a stack trace would make a refusal cost more than an answer. */
  readonly refusal: HttpError;
  /** Tells this policy from others on the same response. */
  readonly #name: string;
  readonly #field: HttpField;

  constructor(limit: number, window: number) {
    const message = `The limit is ${limit} requests in ${window} ms`;
    this.refusal = new HttpError(HttpStatus.TOO_MANY_REQUESTS, message, { code: 'ERR_RATE_LIMITED' });
    this.#name = `"${limit}-per-${window / 1000}s"`;
    const parameters = `q=${Math.min(limit, MAX_INTEGER)};w=${Math.ceil(window / 1000)}`;
    this.#field = new HttpField(HttpHeader.RATELIMIT_POLICY, `${this.#name};${parameters}`);
  }

  announce(headers: MutableHttpFields, { remaining, reset }: Verdict): void {
    const parameters = `r=${Math.min(remaining, MAX_INTEGER)};t=${Math.ceil(reset / 1000)}`;
    headers.add(this.#field).add(HttpHeader.RATELIMIT, `${this.#name};${parameters}`);
  }
}
