import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { CONTENT_BYTES_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidStateError, quote } from '../../base/errors.js';
import { listContentCodings } from '../../http/content/content-coding.js';
import { parseContentEncoding } from '../../http/content/content-encoding.js';
import { decodeContent } from '../../http/content/decoded-content.js';
import { type Refusal, tolerate } from '../../http/content/violations.js';
import { HttpError } from '../../http/errors.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';

const UNSUPPORTED_CODING: Refusal = { code: 'ERR_HTTP_STATUS', status: HttpStatus.UNSUPPORTED_MEDIA_TYPE };

/** They are true of the bytes before decoding. Transfer-Encoding stays, since it shows that there is content. */
const CODED_CONTENT_FIELDS = [...CONTENT_BYTES_HEADERS.names].filter(
  (name) => name !== HttpHeader.TRANSFER_ENCODING.toLowerCase(),
);

/** Undoes the Content-Encoding of requests, for one `compress` handler. */
export class RequestDecoder {
  /** A suspended request carries on with the content that its first dispatch has begun to decode. */
  readonly #decoded = new WeakMap<ServerRequest, ServerRequest>();

  /** The request for the next handler, or `undefined` once an unknown coding has been refused. */
  decode(request: ServerRequest, response: ServerResponse): ServerRequest | undefined {
    if (!request.headers.contains(HttpHeader.CONTENT_ENCODING)) return request;
    const { codings, spurious, unknown } = parseContentEncoding(request.headers);
    const isUndecodable = unknown.length > 0 && request.hasContent;
    const label = unknown[0] ?? spurious[0];
    if (label !== undefined && !acceptLabel(request, response, label, isUndecodable)) return undefined;
    if (isUndecodable || (codings.length === 0 && label === undefined)) return request;
    const plain = HttpFields.build(request.headers).remove(HttpHeader.CONTENT_ENCODING);
    if (codings.length === 0) return request.wrap({ headers: plain });
    const headers = HttpFields.from(plain.remove(CODED_CONTENT_FIELDS));
    const earlier = request.isRedispatched ? this.#decoded.get(request.unwrap()) : undefined;
    if (earlier) return Object.assign(earlier.wrap({}), request, { headers });
    const content = decodeContent(request, codings, request);
    // Otherwise a decoder whose reader has left would keep its memory until it is garbage collected.
    request.addCompletionListener((error) => content.fail(error ?? new InvalidStateError('The response has ended')));
    const decoded = request.wrap({ content, headers });
    this.#decoded.set(request.unwrap(), decoded);
    return decoded;
  }
}

/** Whether the compliance mode allows an unknown label. If not, answers 415 (RFC 9110 section 12.5.3). */
function acceptLabel(request: ServerRequest, response: ServerResponse, label: string, isUndecodable: boolean): boolean {
  const known = listContentCodings()
    .map(({ name }) => name)
    .join(', ');
  const violation = isUndecodable
    ? ComplianceViolation.UNDECODED_CONTENT_ENCODING
    : ComplianceViolation.SPURIOUS_CONTENT_ENCODING;
  try {
    tolerate(request, violation, `The content coding ${quote(label)} is unknown. Known: ${known}.`, UNSUPPORTED_CODING);
    return true;
  } catch (thrown) {
    if (!(thrown instanceof HttpError)) throw thrown;
    response.headers.put(HttpHeader.ACCEPT_ENCODING, known);
    response.sendError(thrown);
    return false;
  }
}
