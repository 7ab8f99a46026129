import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { WEB_SOCKET_VERSION } from '../../../generated/websocket-table.js';
import { quote } from '../../base/errors.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import type { ServerRequest } from '../../server/request/request.js';
import type { ServerResponse } from '../../server/response/response.js';
import { acceptDeflateOffer } from '../../websocket/deflate-negotiation.js';
import { type Agreement, acceptFor, keyIn } from '../../websocket/handshake.js';
import type { WebSocketSettings } from '../../websocket/options.js';

export type OriginPolicy = readonly string[] | ((origin: string, request: ServerRequest) => boolean | Promise<boolean>);

/** Answers a client of another version with the one that is spoken here (RFC 6455 section 4.4). */
export function checkVersion(request: ServerRequest, response: ServerResponse): boolean {
  if (request.headers.get(HttpHeader.SEC_WEBSOCKET_VERSION) === WEB_SOCKET_VERSION) return true;
  response.headers.put(HttpHeader.SEC_WEBSOCKET_VERSION, WEB_SOCKET_VERSION);
  response.sendError(HttpStatus.UPGRADE_REQUIRED, `Sec-WebSocket-Version must be ${WEB_SOCKET_VERSION}`);
  return false;
}

/** RFC 6455 section 10.2. */
export async function checkOrigin(request: ServerRequest, policy: OriginPolicy | undefined): Promise<void> {
  for (const origin of request.headers.getAll(HttpHeader.ORIGIN)) {
    const isAllowed =
      typeof policy === 'function'
        ? await policy(origin, request)
        : (policy?.includes(origin) ?? isOwn(origin, request));
    if (!isAllowed) {
      throw new HttpError(
        HttpStatus.FORBIDDEN,
        `The origin ${quote(origin)} is not among the origins of this WebSocket`,
      );
    }
  }
}

/** Behind a proxy that ends TLS, a page's https may look like http here. */
function isOwn(origin: string, request: ServerRequest): boolean {
  return origin === request.origin || origin === request.origin.replace(/^http:/, 'https:');
}

/** Settles the terms, and puts them into the response's headers. */
export function agree(request: ServerRequest, response: ServerResponse, settings: WebSocketSettings): Agreement {
  const { headers } = response;
  // An extended CONNECT has no key (RFC 8441 section 5).
  if (request.exchange.head.protocol === undefined) {
    if (request.method !== HttpMethod.GET || request.exchange.content) {
      throw new BadMessageError('A WebSocket opens with a GET that has no content');
    }
    headers.put(HttpHeader.SEC_WEBSOCKET_ACCEPT, acceptFor(keyIn(request.headers)));
  }
  const offered = request.headers.getCSV(HttpHeader.SEC_WEBSOCKET_PROTOCOL);
  const subprotocol = settings.subprotocols.find((each) => offered.includes(each));
  headers.put(HttpHeader.SEC_WEBSOCKET_PROTOCOL, subprotocol);
  const deflate = settings.compress ? acceptDeflateOffer(request.headers) : undefined;
  if (deflate) headers.put(HttpHeader.SEC_WEBSOCKET_EXTENSIONS, deflate.answer);
  return { isServer: true, subprotocol, deflate: deflate?.terms, settings };
}
