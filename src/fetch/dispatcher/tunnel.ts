import { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { ClientResponse } from '../../client/index.js';
import { HttpFields } from '../../http/http-fields.js';
import { acceptFor } from '../../websocket/handshake.js';

/** What a handler's `onRequestUpgrade` is given. */
export interface Tunnel {
  readonly status: number;
  readonly headers: HttpFields;
  readonly socket: Duplex;
}

/** `undefined` for an ordinary response. */
export function tunnelOf(response: ClientResponse): Tunnel | undefined {
  const { status, headers, request, tunnel: socket } = response;
  if (request.method === HttpMethod.CONNECT) return { status, headers, socket: socket ?? refusalOf(response) };
  if (!socket) return undefined;
  const isUpgrade = status === HttpStatus.SWITCHING_PROTOCOLS;
  return { status: HttpStatus.SWITCHING_PROTOCOLS, headers: isUpgrade ? headers : asUpgrade(response), socket };
}

/** undici hands over a socket whatever the status of a CONNECT. This one has the content of the refusal. */
function refusalOf({ body }: ClientResponse): Duplex {
  return Duplex.from(body).once('close', () => body.cancel());
}

/** Callers check for the 101 of HTTP/1.1, so that is what an extended CONNECT (RFC 8441) is made to look like. */
function asUpgrade({ headers, request }: ClientResponse): HttpFields {
  const key = request.headers.get(HttpHeader.SEC_WEBSOCKET_KEY);
  const fields = HttpFields.build(headers)
    .put(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)
    .put(HttpHeader.UPGRADE, request.options.upgrade);
  return key === undefined ? fields : fields.put(HttpHeader.SEC_WEBSOCKET_ACCEPT, acceptFor(key));
}
