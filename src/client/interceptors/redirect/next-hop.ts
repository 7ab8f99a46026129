import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { PierheadError, quote } from '../../../base/errors.js';
import { redirectOf } from '../../../constants/facts.js';
import type { ClientRequest } from '../../request/client-request.js';
import { escapeBytes, redactMalformedUrl } from '../../request/origin.js';
import type { ClientResponse } from '../../response/client-response.js';

/** The longest name in DNS, with its final dot (RFC 1035 section 2.3.4). */
const MAX_HOST_LENGTH = 254;
/** Room for such a name when it is percent-encoded. Converting a longer one to ASCII would take quadratic time. */
const MAX_AUTHORITY_LENGTH = 4096;
/** What the URL parser may take for the authority: it reads a backslash as a slash, and needs none after a scheme. */
const AUTHORITY = /^(?:[a-z][a-z\d+.-]*:[/\\]*|[/\\]{2,})([^/\\?#]*)/i;

/** The request that a redirect asks for (RFC 9110 section 15.4). */
export function nextHop(request: ClientRequest, response: ClientResponse, allowsInsecure: boolean): ClientRequest {
  const { status } = response;
  const url = locationOf(request, response);
  request.options.checkRedirect?.(status, url);
  // Credentials that the server put there are not used.
  url.username = '';
  url.password = '';
  const hasNothingToDrop = request.method === HttpMethod.GET || request.method === HttpMethod.HEAD;
  const withoutBody = dropsBody(status, request.method) && !(hasNothingToDrop && !request.body);
  const leavesTls = request.origin.scheme === 'https' && url.protocol === 'http:';
  if (leavesTls && !allowsInsecure && !withoutBody && request.body && request.body.length !== 0) {
    throw new PierheadError(
      'ERR_BAD_REDIRECT',
      `${request.origin.href} answered ${status}, which would send the body to ${url.origin} in cleartext. ` +
        'Set allowInsecureRedirects to follow it.',
    );
  }
  if (!withoutBody && !request.isReplayable) {
    throw new PierheadError(
      'ERR_BODY_NOT_REPLAYABLE',
      `${request.origin.href} answered ${status}, but a stream cannot be sent twice. ` +
        'Give the body as bytes or a Blob, or set followRedirects to false.',
    );
  }
  const method = withoutBody && request.method !== HttpMethod.HEAD ? HttpMethod.GET : request.method;
  // It drops the credentials if the origin changes, and the fields that describe a body if that is left out.
  const hop = request.with({ url, method, body: withoutBody ? null : undefined });
  // RFC 9110 section 10.1.3.
  if (leavesTls) hop.headers.remove(HttpHeader.REFERER);
  return hop;
}

function dropsBody(status: number, method: string): boolean {
  const redirect = redirectOf(status);
  return redirect === 'get' || (redirect === 'post-to-get' && method === HttpMethod.POST);
}

function locationOf(request: ClientRequest, { headers }: ClientResponse): URL {
  const [location = '', ...others] = headers.getAll(HttpHeader.LOCATION);
  const refusal = (problem: string): Error =>
    new PierheadError(
      'ERR_BAD_REDIRECT',
      `${request.origin.href} redirected to ${quote(redactMalformedUrl(location))}, ${problem}`,
    );
  if (others.some((other) => other !== location)) throw refusal('and to another place as well');
  // Servers do send raw UTF-8. As in a browser, each byte is passed on as it came.
  const encoded = escapeBytes(location);
  // The URL parser skips tabs, and control characters in front.
  const authority = AUTHORITY.exec(encoded.replaceAll('\t', '').replace(/^[^!-~]+/, ''))?.[1] ?? '';
  if (authority.length > MAX_AUTHORITY_LENGTH) throw refusal('whose host is too long');
  if (!URL.canParse(encoded, request.absoluteTarget)) throw refusal('which is not a valid URL');
  const url = new URL(encoded, request.absoluteTarget);
  if (url.protocol !== 'http:' && url.protocol !== 'https:') throw refusal('which is neither http: nor https:');
  if (url.hostname.length > MAX_HOST_LENGTH) throw refusal('whose host is too long');
  return url;
}
