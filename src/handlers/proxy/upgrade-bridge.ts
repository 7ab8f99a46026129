import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote } from '../../base/errors.js';
import type { ClientResponse } from '../../client/index.js';
import { BadMessageError } from '../../http/errors.js';
import type { MutableHttpFields } from '../../http/http-fields.js';
import { isToken } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/index.js';
import { acceptFor, checkAccepted, keyIn, newKey } from '../../websocket/handshake.js';
import { lengthOf } from './fields.js';

const { WEBSOCKET } = HttpHeaderValue;

/**
 * HTTP in any version or draft, TLS (RFC 2817), and the tunnels of RFC 9298 and its like. Through one of these, a
 * client could send the upstream requests that no rule of this server has seen.
 */
const CARRIES_HTTP = /^(?:h\d+c?|https?\d*|tls|ssl|connect)(?:$|[-.])/i;

/** The content of an upgrade is held in memory, since all of it must be read before the protocol changes. */
const MAX_CONTENT_LENGTH = 64 * 1024;

/** Whether `protocol` is a name with an optional version (RFC 9110 section 7.8), and is safe to pass on. */
export function mayTunnel(protocol: string): boolean {
  const parts = protocol.split('/');
  return parts.length <= 2 && parts.every(isToken) && !CARRIES_HTTP.test(parts[0] as string);
}

/**
 * Joins the handshakes that switch protocols on the two sides, each of which is an Upgrade or an extended CONNECT.
 * For WebSocket, the first has a key and its answer (RFC 6455 section 4), and the second has neither (RFC 8441
 * section 5). Subprotocols and extensions are between the two ends.
 */
export class UpgradeBridge {
  /** As the client spelt them. */
  readonly #protocols: readonly string[];
  readonly #isConnect: boolean;
  readonly #webSocketKey: string | undefined;

  private constructor(protocols: readonly string[], isConnect: boolean, webSocketKey?: string) {
    this.#protocols = protocols;
    this.#isConnect = isConnect;
    this.#webSocketKey = webSocketKey;
  }

  /** `undefined` if `request` is to go on as an ordinary one. */
  static of(request: ServerRequest): UpgradeBridge | undefined {
    const { upgrades, connectProtocol, headers } = request;
    if (upgrades.length === 0 || !upgrades.every(mayTunnel)) return undefined;
    const isConnect = connectProtocol !== undefined;
    if (upgrades.includes(WEBSOCKET)) {
      if (isConnect) return new UpgradeBridge([WEBSOCKET], true, newKey());
      const isHandshake = request.unwrap().method === HttpMethod.GET && !request.hasContent;
      return isHandshake ? new UpgradeBridge([WEBSOCKET], false, keyIn(headers)) : undefined;
    }
    if (isConnect) return new UpgradeBridge([connectProtocol], true);
    if (request.hasContent && !hasSmallContent(request)) return undefined;
    return new UpgradeBridge(request.unwrap().headers.getCSV(HttpHeader.UPGRADE), false);
  }

  /** The value of Upgrade for the upstream. */
  get offer(): string {
    return this.#protocols.join(', ');
  }

  get isWebSocket(): boolean {
    return this.#webSocketKey !== undefined;
  }

  /** Whether the client can also use an answer in the present protocol. */
  get isOptional(): boolean {
    return !this.#isConnect && !this.isWebSocket;
  }

  /** Which version the upstream speaks is not known yet, and one of HTTP/2 ignores the key. */
  addKey(fields: MutableHttpFields): void {
    if (this.#webSocketKey !== undefined) fields.put(HttpHeader.SEC_WEBSOCKET_KEY, this.#webSocketKey);
  }

  /** Throws for an answer that the client would wrongly take for the tunnel that it asked for. */
  verify(incoming: ClientResponse): void {
    const { status, headers, tunnel } = incoming;
    if (this.#webSocketKey !== undefined) checkAccepted(status, headers, this.#webSocketKey);
    if (tunnel) this.#chosenIn(incoming);
    else if (this.#isConnect && status < HttpStatus.MULTIPLE_CHOICES) {
      throw new BadMessageError(`Its ${status} response does not switch to ${quote(this.offer)}`);
    }
  }

  /** Completes the `fields` of the response to the client, and returns the protocol to switch to. */
  accept(incoming: ClientResponse, fields: MutableHttpFields): string {
    const key = this.#webSocketKey;
    if (key !== undefined) fields.put(HttpHeader.SEC_WEBSOCKET_ACCEPT, this.#isConnect ? undefined : acceptFor(key));
    return this.#chosenIn(incoming);
  }

  /** An extended CONNECT names one protocol, and its answer does not repeat it. */
  #chosenIn({ status, headers }: ClientResponse): string {
    const named =
      status === HttpStatus.SWITCHING_PROTOCOLS ? headers.getCSV(HttpHeader.UPGRADE).join(', ') : this.offer;
    const chosen = this.#protocols.find((each) => each.toLowerCase() === named.toLowerCase());
    if (chosen !== undefined) return chosen;
    throw new BadMessageError(`It switched to ${quote(named)}, though the request offered ${quote(this.offer)}`);
  }
}

/** A length that Connection names is for this hop alone, and so tells nothing of what goes on. */
function hasSmallContent({ headers, awaitsContinue }: ServerRequest): boolean {
  if (awaitsContinue || headers.contains(HttpHeader.CONNECTION, HttpHeader.CONTENT_LENGTH)) return false;
  return (lengthOf(headers) ?? Number.POSITIVE_INFINITY) <= MAX_CONTENT_LENGTH;
}
