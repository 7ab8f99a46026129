import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { InvalidStateError, quote } from '../../base/errors.js';
import { type ContentCoding, contentCodings, findContentCoding } from '../../http/content/content-coding.js';
import { decodeContent } from '../../http/content/decoded-content.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ServerRequest } from '../../server/request/request.js';
import type { ServerResponse } from '../../server/response/response.js';

/**
 * The request with its Content-Encoding undone, or `undefined` once an unknown coding has been refused.
 * @param key Names the attribute in which a suspended request keeps its decoded content.
 */
export function decodeRequest<Request extends ServerRequest>(
  request: Request,
  response: ServerResponse,
  key: symbol,
): Request | undefined {
  if (!request.headers.contains(HttpHeader.CONTENT_ENCODING)) return request;
  const codings: ContentCoding[] = [];
  for (const name of request.headers.getCSV(HttpHeader.CONTENT_ENCODING)) {
    const coding = findContentCoding(name);
    if (coding) codings.push(coding);
    else if (name.toLowerCase() !== HttpHeaderValue.IDENTITY) return refuse(response, name);
  }
  if (codings.length === 0) return request;
  const headers = HttpFields.from(
    HttpFields.build(request.headers).remove([HttpHeader.CONTENT_ENCODING, HttpHeader.CONTENT_LENGTH]),
  );
  const earlier = request.attributes.get(key) as Request | undefined;
  if (earlier && request.exchange.isRedispatched) return Object.assign(earlier.wrap({}), request, { headers });
  const content = decodeContent(request, codings);
  // A decoder whose reader has left would wait, with its memory, for the garbage collector.
  request.addCompletionListener((error) => content.fail(error ?? new InvalidStateError('The response has ended')));
  const decoded = request.wrap({ content, headers });
  request.attributes.set(key, decoded);
  return decoded;
}

/** RFC 9110 section 12.5.3. */
function refuse(response: ServerResponse, name: string): undefined {
  const known = contentCodings.names.join(', ');
  response.headers.put(HttpHeader.ACCEPT_ENCODING, known);
  response.sendError(
    HttpStatus.UNSUPPORTED_MEDIA_TYPE,
    `The content coding ${quote(name)} is unknown. Known: ${known}.`,
  );
  return undefined;
}
