import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { BadMessageError } from '../../http/errors.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import type { ServerRequest } from '../../server/index.js';
import { acceptFor, checkAccepted, keyIn, newKey } from '../../websocket/handshake.js';
import type { UpstreamResponse } from './proxy-client.js';

export const { WEBSOCKET } = HttpHeaderValue;

/**
 * Joins the WebSocket handshakes on the two sides. An Upgrade has a key and its answer (RFC 6455 section 4), and an
 * extended CONNECT has neither (RFC 8441 section 5). Subprotocols and extensions are between the two ends.
 */
export class HandshakeBridge {
  readonly #key: string;
  readonly #isConnect: boolean;

  private constructor(key: string, isConnect: boolean) {
    this.#key = key;
    this.#isConnect = isConnect;
  }

  /** No other upgrade is passed on: through a tunnel of h2c, a client would bypass every rule of this server. */
  static of(request: ServerRequest): HandshakeBridge | undefined {
    if (!request.upgrades.includes(WEBSOCKET)) return undefined;
    if (request.connectProtocol !== undefined) return new HandshakeBridge(newKey(), true);
    if (request.unwrap().method !== HttpMethod.GET || request.hasContent) return undefined;
    return new HandshakeBridge(keyIn(request.headers), false);
  }

  /** Which version the upstream speaks is not known yet, and one of HTTP/2 ignores the key. */
  offer(fields: MutableHttpFields): void {
    fields.put(HttpHeader.SEC_WEBSOCKET_KEY, this.#key);
  }

  /** Throws for an answer that the client would wrongly take for an open WebSocket. */
  verify({ status, headers, tunnel }: UpstreamResponse): void {
    checkAccepted(status, headers, this.#key);
    if (tunnel === undefined && this.#isConnect && status < HttpStatus.MULTIPLE_CHOICES) {
      throw new BadMessageError(`Its ${status} response does not complete the WebSocket handshake`);
    }
  }

  accept(fields: MutableHttpFields): void {
    fields.put(HttpHeader.SEC_WEBSOCKET_ACCEPT, this.#isConnect ? undefined : acceptFor(this.#key));
  }
}
