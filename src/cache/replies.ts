import { NOT_MODIFIED_HEADERS } from '../../generated/caching-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { EMPTY_BYTES } from '../base/bytes.js';
import { isKnownToClient, rangesOf } from '../http/caching/validation.js';
import { HttpField } from '../http/http-field.js';
import { HttpFields } from '../http/http-fields.js';
import { contentRange } from '../http/ranges.js';
import { mayHaveBody } from '../http/semantics.js';
import { isFieldText } from '../http/syntax.js';
import type { StoredResponse } from './entry.js';
import type { CacheReply, CacheRequest, OriginResponse } from './messages.js';

type Head = Pick<CacheReply, 'status' | 'reason' | 'fields'>;

const ageField = (age: number): HttpField => HttpField.preEncoded(HttpHeader.AGE, Math.floor(age / 1000));

function lengthFields(status: number, length: number | undefined): HttpField[] {
  return length !== undefined && mayHaveBody(status) ? [HttpField.preEncoded(HttpHeader.CONTENT_LENGTH, length)] : [];
}

/** Makes the answers of one cache. Each `parameters` are those of its member of Cache-Status (RFC 9211). */
export class Replies {
  readonly #name: string | false;

  constructor(name: string | false) {
    this.#name = name;
  }

  /** From the store, without asking the origin. */
  hit(request: CacheRequest, stored: StoredResponse, age: number): CacheReply<never> {
    const seconds = Math.floor(age / 1000);
    const { isConditional, hasRange } = request.traits;
    const known = isConditional || hasRange ? undefined : stored.lastHit;
    if (known?.seconds === seconds) return this.#whole(request, stored, known.fields);
    const ttl = Math.floor(stored.policy.lifetime / 1000) - seconds;
    const reply = this.fromStored(request, stored, age, `hit; ttl=${ttl}`);
    if (!isConditional && !hasRange) stored.lastHit = { seconds, fields: reply.fields };
    return reply;
  }

  /**
   * Applies the request's conditions and range.
   * @param own The fields for this request, if they are not just the stored ones.
   */
  fromStored(
    request: CacheRequest,
    stored: StoredResponse,
    age: number,
    parameters: string,
    own = stored.fields,
  ): CacheReply<never> {
    const { head, body } = stored;
    const isForStoredOnly = own === stored.fields;
    const fields = [...own.list, ...(isForStoredOnly ? [ageField(age)] : [])];
    const notModified = this.notModified(
      request,
      { ...head, fields: HttpFields.adopt(fields) },
      parameters,
      isForStoredOnly,
    );
    if (notModified) return notModified;
    const mayBePartial = request.traits.hasRange && head.status === HttpStatus.OK && !request.isHead;
    const ranges = mayBePartial ? rangesOf(request.fields, stored.fields, body.length) : undefined;
    // Several ranges get the whole, as RFC 9110 section 14.2 allows.
    if (ranges === undefined || ranges.length > 1) {
      return this.#whole(
        request,
        stored,
        this.#finish([...fields, ...lengthFields(head.status, body.length)], parameters),
      );
    }
    const [range] = ranges;
    const position = new HttpField(HttpHeader.CONTENT_RANGE, contentRange(range, body.length));
    if (range === undefined) return this.empty(HttpStatus.RANGE_NOT_SATISFIABLE, parameters, [position]);
    const content = body.subarray(range.start, range.end);
    const status = HttpStatus.PARTIAL_CONTENT;
    const kept = fields.filter(
      ({ header }) => header !== HttpHeader.CONTENT_RANGE && header !== HttpHeader.CONTENT_DIGEST,
    );
    const partial = this.#finish([...kept, position, ...lengthFields(status, content.length)], parameters);
    return { status, reason: '', fields: partial, content, stored };
  }

  /** The head for a request that shares another's response while that arrives. */
  arriving(stored: StoredResponse, length: number | undefined, parameters: string): Head {
    const { status, reason } = stored.head;
    const fields = [...stored.fields.list, ageField(stored.ageAt(Date.now())), ...lengthFields(status, length)];
    return { status, reason, fields: this.#finish(fields, parameters) };
  }

  fromOrigin<Origin extends OriginResponse>(origin: Origin, parameters: string): CacheReply<Origin> {
    const { status, reason, fields, content } = origin;
    return { status, reason, fields: this.#finish(fields.list.slice(), parameters), content, origin };
  }

  /**
   * A 304, if the client has that response already.
   * @param isTrimmed Whether it keeps only the fields that a 304 must have. If not, it keeps a cookie, for one.
   */
  notModified(request: CacheRequest, head: Head, parameters: string, isTrimmed = true): CacheReply<never> | undefined {
    if (!request.traits.isConditional || !isKnownToClient(request.fields, head.status, head.fields)) return undefined;
    const isKept = ({ lowerCaseName: name }: HttpField): boolean =>
      NOT_MODIFIED_HEADERS.has(name) ||
      name === 'age' ||
      name.startsWith('access-control-') ||
      !(isTrimmed || name.startsWith('content-'));
    const fields = this.#finish(head.fields.list.filter(isKept), parameters);
    return { status: HttpStatus.NOT_MODIFIED, reason: '', fields, content: EMPTY_BYTES };
  }

  /** An answer of the cache's own. */
  empty(status: number, parameters: string, fields: HttpField[] = []): CacheReply<never> {
    const all = this.#finish([...fields, HttpField.CONTENT_LENGTH_0], parameters);
    return { status, reason: '', fields: all, content: EMPTY_BYTES };
  }

  /** This cache's member of Cache-Status, if it adds one. */
  member(parameters: string): string | undefined {
    return this.#name === false ? undefined : `${this.#name}; ${parameters}`;
  }

  #whole(request: CacheRequest, stored: StoredResponse, fields: HttpFields): CacheReply<never> {
    const { status, reason } = stored.head;
    return { status, reason, fields, content: request.isHead ? EMPTY_BYTES : stored.body, stored };
  }

  /** The cache that is nearest to the user comes last (RFC 9211 section 2). */
  #finish(fields: HttpField[], parameters: string): HttpFields {
    const member = this.member(parameters);
    if (member === undefined) return HttpFields.adopt(fields);
    const at = fields.findLastIndex(({ header }) => header === HttpHeader.CACHE_STATUS);
    const earlier = fields[at]?.value;
    if (earlier && isFieldText(earlier))
      fields[at] = HttpField.preEncoded(HttpHeader.CACHE_STATUS, `${earlier}, ${member}`);
    else fields.push(HttpField.preEncoded(HttpHeader.CACHE_STATUS, member));
    return HttpFields.adopt(fields);
  }
}
