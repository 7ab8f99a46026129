import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { PierheadError, quote } from '../../../base/errors.js';
import type { HttpField } from '../../../http/http-field.js';
import { HttpFields } from '../../../http/http-fields.js';
import type { ClientRequest } from '../../request/client-request.js';
import type { ClientResponse } from '../../response/client-response.js';

/** Beside every Content-* field. */
const BODY_FIELDS = [HttpHeader.EXPECT, HttpHeader.REPR_DIGEST, HttpHeader.TRAILER, HttpHeader.TRANSFER_ENCODING];

/** The request that a redirect asks for (RFC 9110 section 15.4). */
export function nextHop(request: ClientRequest, response: ClientResponse): ClientRequest {
  const { status } = response;
  const url = locationOf(response);
  const withoutBody = dropsBody(status, request.method);
  if (!withoutBody && !request.canBeSent) {
    throw new PierheadError(
      'ERR_BODY_NOT_REPLAYABLE',
      `${request.origin.href} answered ${status}, but a stream cannot be sent twice. ` +
        'Give the body as bytes or a Blob, or set followRedirects to false.',
    );
  }
  const leavesOrigin = url.origin !== request.origin.href;
  const isDropped = (field: HttpField): boolean =>
    (withoutBody && describesBody(field)) || (leavesOrigin && isBoundToOrigin(field));
  const headers = HttpFields.build(request.headers.list.filter((field) => !isDropped(field)));
  // RFC 9110 section 10.1.3.
  if (request.origin.scheme === 'https' && url.protocol === 'http:') headers.remove(HttpHeader.REFERER);
  const method = withoutBody && request.method !== HttpMethod.HEAD ? HttpMethod.GET : request.method;
  return request.with({ url, method, headers, withoutBody });
}

function dropsBody(status: number, method: string): boolean {
  if (status === HttpStatus.SEE_OTHER) return true;
  return method === HttpMethod.POST && (status === HttpStatus.MOVED_PERMANENTLY || status === HttpStatus.FOUND);
}

function describesBody(field: HttpField): boolean {
  return field.lowerCaseName.startsWith('content-') || BODY_FIELDS.some((name) => field.is(name));
}

function isBoundToOrigin({ header, info }: HttpField): boolean {
  return header === HttpHeader.HOST || info?.sensitive === true;
}

function locationOf({ headers, request }: ClientResponse): URL {
  const [location = '', ...others] = headers.getAll(HttpHeader.LOCATION);
  const refusal = (problem: string): Error =>
    new PierheadError('ERR_BAD_REDIRECT', `${request.origin.href} redirected to ${quote(location)}, ${problem}`);
  if (others.some((other) => other !== location)) throw refusal('and to another place as well');
  // Servers do send raw UTF-8. As in a browser, each byte is passed on as it came.
  const encoded = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  if (!URL.canParse(encoded, request.url)) throw refusal('which is no URL');
  const url = new URL(encoded, request.url);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') throw refusal('which is neither http: nor https:');
  return url;
}
