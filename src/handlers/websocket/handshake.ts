import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { WEB_SOCKET_VERSION } from '../../../generated/websocket-table.js';
import { quote } from '../../base/errors.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import { isOwnOrigin, isSameOrigin } from '../../http/origin.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { acceptDeflateOffer } from '../../websocket/deflate-negotiation.js';
import { acceptFor, keyIn } from '../../websocket/handshake.js';
import type { WebSocketOptions } from '../../websocket/options.js';

export type OriginPolicy = readonly string[] | ((origin: string, request: ServerRequest) => boolean | Promise<boolean>);

/** Answers a client of another version with the supported one (RFC 6455 section 4.4). */
export function checkVersion(request: ServerRequest, response: ServerResponse): boolean {
  if (request.headers.get(HttpHeader.SEC_WEBSOCKET_VERSION) === WEB_SOCKET_VERSION) return true;
  response.headers.put(HttpHeader.SEC_WEBSOCKET_VERSION, WEB_SOCKET_VERSION);
  // RFC 9110 section 15.5.22. An extended CONNECT has no Upgrade field, in the request or the response.
  if (request.connectProtocol === undefined) {
    response.headers
      .put(HttpHeader.UPGRADE, HttpHeaderValue.WEBSOCKET)
      .ensureField(new HttpField(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE));
  }
  response.sendError(HttpStatus.UPGRADE_REQUIRED, `Sec-WebSocket-Version must be ${WEB_SOCKET_VERSION}`);
  return false;
}

/** RFC 6455 section 10.2. */
export async function checkOrigin(request: ServerRequest, policy: OriginPolicy | undefined): Promise<void> {
  for (const origin of request.headers.getAll(HttpHeader.ORIGIN)) {
    const isAllowed =
      typeof policy === 'function'
        ? await policy(origin, request)
        : spellingsOf(origin).some(
            (page) => policy?.some((each) => isSameOrigin(each, page)) ?? isOwnOrigin(page, request.origin),
          );
    if (!isAllowed) {
      throw new HttpError(
        HttpStatus.FORBIDDEN,
        `The origin ${quote(origin)} is not among the origins of this WebSocket`,
      );
    }
  }
}

/** Some libraries send the URL of the socket as their origin. A browser never does, so it cannot be another page's. */
function spellingsOf(origin: string): string[] {
  return [origin, origin.replace(/^ws(s?):/i, 'http$1:'), origin.replace(/^ws:/i, 'https:')];
}

/** Chooses the subprotocol and the compression, and puts the answer to the handshake into the response's headers. */
export function negotiate(
  request: ServerRequest,
  response: ServerResponse,
  { subprotocols, compress }: WebSocketOptions,
): void {
  const { headers } = response;
  // An extended CONNECT has no key (RFC 8441 section 5).
  if (request.connectProtocol === undefined) {
    if (request.method !== HttpMethod.GET || request.hasContent) {
      throw new BadMessageError('A WebSocket opens with a GET that has no content');
    }
    headers.put(HttpHeader.SEC_WEBSOCKET_ACCEPT, acceptFor(keyIn(request.headers)));
  }
  const offered = request.headers.getCSV(HttpHeader.SEC_WEBSOCKET_PROTOCOL);
  headers.put(
    HttpHeader.SEC_WEBSOCKET_PROTOCOL,
    subprotocols?.find((each) => offered.includes(each)),
  );
  headers.put(HttpHeader.SEC_WEBSOCKET_EXTENSIONS, compress ? acceptDeflateOffer(request.headers) : undefined);
}
