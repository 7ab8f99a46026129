import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { ignorable } from '../../../base/callback.js';
import { PierheadError, toError } from '../../../base/errors.js';
import { singleValue } from '../../../http/conditions.js';
import type { ContentChunk, ContentSource } from '../../../http/content/content-source.js';
import { parseHttpDate } from '../../../http/http-date.js';
import type { HttpFields } from '../../../http/http-fields.js';
import { requestError } from '../../request/request-error.js';
import type { ClientRequestChanges } from '../../request/request-options.js';
import { ClientResponse } from '../../response/client-response.js';

/** Sends the request again after `failure`, which came after `received` bytes. Rejects with it if no retry is due. */
export type Resend = (changes: ClientRequestChanges, failure: Error, received: number) => Promise<ClientResponse>;

/** Which bytes of a representation a response has. What is not known is `undefined`. */
interface Span {
  readonly first: number;
  readonly last: number | undefined;
  readonly size: number | undefined;
}

/** Makes the body of the response to a GET go on with a range request if it is cut off (RFC 9110 section 13.1.5). */
export function makeResumable(response: ClientResponse, resend: Resend): void {
  const sent = asSent(response);
  if (!sent || sent.hasArrived || sent.headers.contains(HttpHeader.ACCEPT_RANGES, 'none')) return;
  const validator = strongValidatorOf(sent.headers);
  const span = validator === undefined ? undefined : spanOf(sent);
  if (validator === undefined || span === undefined) return;
  sent.wrapContent((source) => new ResumedContent(source, sent.headers, validator, span, resend));
}

class ResumedContent implements ContentSource {
  readonly #headers: HttpFields;
  readonly #validator: string;
  readonly #span: Span;
  readonly #resend: Resend;
  /** A controller while the rest is asked for, and an error once there is no hope of it. */
  #source: ContentSource | AbortController | Error;
  #resumed: Promise<void> = Promise.resolve();
  #received = 0;
  /** Of all the parts together, once a range has been answered. */
  #length: number | undefined;
  #isAbandoned = false;

  constructor(source: ContentSource, headers: HttpFields, validator: string, span: Span, resend: Resend) {
    this.#source = source;
    this.#headers = headers;
    this.#validator = validator;
    this.#span = span;
    this.#resend = resend;
  }

  read(): ContentChunk | undefined {
    const source = this.#source;
    if (source instanceof Error) throw source;
    if (source instanceof AbortController) return undefined;
    let chunk: ContentChunk | undefined;
    try {
      chunk = source.read();
    } catch (thrown) {
      if (this.#isAbandoned) throw thrown;
      this.#source = new AbortController();
      this.#resumed = this.#resume(toError(thrown), this.#source.signal);
    }
    this.#received += chunk?.bytes.length ?? 0;
    // Without Content-Length, nothing else checks that a part is as long as its range.
    if (chunk?.last && this.#received !== (this.#length ?? this.#received)) {
      throw new PierheadError('ERR_RESPONSE_TRUNCATED', 'The rest of the body did not have the length of its range');
    }
    return chunk;
  }

  demand(callback: () => void): void {
    const source = this.#source;
    if (source instanceof Error || source instanceof AbortController) ignorable(this.#resumed.then(callback));
    else source.demand(callback);
  }

  fail(error: Error): void {
    const source = this.#source;
    this.#isAbandoned = true;
    if (source instanceof AbortController) source.abort(error);
    else if (!(source instanceof Error)) source.fail(error);
  }

  async #resume(failure: Error, signal: AbortSignal): Promise<void> {
    const first = this.#span.first + this.#received;
    const headers = { Range: `bytes=${first}-${this.#span.last ?? ''}`, 'If-Range': this.#validator };
    try {
      const response = await this.#resend({ headers, signal }, failure, this.#received);
      const rest = asSent(response);
      const span = rest?.status === HttpStatus.PARTIAL_CONTENT ? spanOf(rest) : undefined;
      if (rest && span?.first === first && this.#isContinuedBy(rest.headers, span) && !signal.aborted) {
        this.#length = (span.last as number) + 1 - this.#span.first;
        this.#source = rest;
        return;
      }
      response.discard();
      signal.throwIfAborted();
      const message = `The body was cut off, and the ${response.status} to a range request was not the rest of that version`;
      const error = new PierheadError('ERR_RESPONSE_TRUNCATED', message, { cause: failure });
      this.#source = requestError(error, response.request, 'receive');
    } catch (thrown) {
      this.#source = toError(thrown);
    }
  }

  /** A server may ignore If-Range, or compress only whole responses, so its 206 alone proves nothing. */
  #isContinuedBy(headers: HttpFields, span: Span): boolean {
    const { last, size } = this.#span;
    if (span.last !== (last ?? (span.size ?? 0) - 1)) return false;
    if (size !== undefined && span.size !== size) return false;
    const validatorName = this.#headers.contains(HttpHeader.ETAG) ? HttpHeader.ETAG : HttpHeader.LAST_MODIFIED;
    return [validatorName, HttpHeader.CONTENT_ENCODING].every(
      (name) => headers.getAll(name).join() === this.#headers.getAll(name).join(),
    );
  }
}

/** The response from the network, whose bytes a range counts, unless an interceptor has read or replaced its body. */
function asSent({ bodyOwner }: ClientResponse): ClientResponse | undefined {
  return bodyOwner instanceof ClientResponse && bodyOwner.isUnread ? bodyOwner : undefined;
}

/** A date is strong only if no second change can share it (RFC 9110 section 8.8.2.2). */
function strongValidatorOf(headers: HttpFields): string | undefined {
  if (headers.contains(HttpHeader.ETAG)) {
    const etag = singleValue(headers, HttpHeader.ETAG);
    return etag?.startsWith('"') ? etag : undefined;
  }
  const modified = singleValue(headers, HttpHeader.LAST_MODIFIED) ?? '';
  const date = parseHttpDate(headers.get(HttpHeader.DATE) ?? '') ?? Number.NEGATIVE_INFINITY;
  return date > (parseHttpDate(modified) ?? Number.POSITIVE_INFINITY) ? modified : undefined;
}

function spanOf({ status, headers }: ClientResponse): Span | undefined {
  if (status === HttpStatus.OK) {
    const length = Number(headers.get(HttpHeader.CONTENT_LENGTH));
    return { first: 0, last: undefined, size: Number.isNaN(length) ? undefined : length };
  }
  const range = /^bytes (\d{1,15})-(\d{1,15})\/(\d{1,15})$/i.exec(singleValue(headers, HttpHeader.CONTENT_RANGE) ?? '');
  if (status !== HttpStatus.PARTIAL_CONTENT || !range) return undefined;
  const [first, last, size] = range.slice(1).map(Number) as [number, number, number];
  return { first, last, size };
}
