import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { WEB_SOCKET_VERSION } from '../../generated/websocket-table.js';
import { PierheadError, quote, toError } from '../base/errors.js';
import { checkOptions, type Rules } from '../base/options.js';
import { HttpFields } from '../http/http-fields.js';
import { WebSocketConnection } from '../websocket/connection.js';
import { DEFLATE, type Deflate, type Framing, loadFraming } from '../websocket/framing.js';
import { acceptFor, extensionsIn, newKey } from '../websocket/handshake.js';
import { WEB_SOCKET_RULES, type WebSocketOptions, withDefaults } from '../websocket/options.js';
import type { ClientResponse } from './client-response.js';
import { REQUEST_RULES, type RequestOptions } from './request-options.js';

/** `headers`, `timeout` and `signal` are for the handshake. */
export interface WebSocketRequestOptions
  extends WebSocketOptions,
    Pick<RequestOptions, 'headers' | 'timeout' | 'signal'> {}

const RULES: Rules<WebSocketRequestOptions> = {
  ...WEB_SOCKET_RULES,
  headers: REQUEST_RULES.headers,
  timeout: REQUEST_RULES.timeout,
  signal: REQUEST_RULES.signal,
};

/** The server did not agree to a WebSocket. */
export class WebSocketHandshakeError extends PierheadError {
  readonly status: number;
  readonly headers: HttpFields;

  /** @internal */
  constructor({ status, headers }: ClientResponse, cause: Error) {
    super('ERR_WEBSOCKET_HANDSHAKE', `The WebSocket handshake failed: ${cause.message}`);
    this.status = status;
    this.headers = headers;
  }
}

/** Opens the WebSockets of one client, and closes them with it. */
export class ClientWebSockets {
  readonly #request: (url: string | URL, options: RequestOptions) => Promise<ClientResponse>;
  readonly #open = new Set<WebSocketConnection>();
  #isClosed = false;

  constructor(request: (url: string | URL, options: RequestOptions) => Promise<ClientResponse>) {
    this.#request = request;
  }

  async open(url: string | URL, options: WebSocketRequestOptions): Promise<WebSocketConnection> {
    checkOptions('HttpClient.webSocket', options, RULES);
    const settings = withDefaults(options);
    const framing = await loadFraming();
    const key = newKey();
    const offer = settings.compress
      ? new framing.PerMessageDeflate({ isServer: false, maxPayload: settings.maxMessageSize })
      : undefined;
    const headers = HttpFields.build(options.headers)
      .put(HttpHeader.SEC_WEBSOCKET_VERSION, WEB_SOCKET_VERSION)
      .put(HttpHeader.SEC_WEBSOCKET_KEY, key)
      .put(HttpHeader.SEC_WEBSOCKET_PROTOCOL, settings.subprotocols.join(', ') || undefined)
      .put(HttpHeader.SEC_WEBSOCKET_EXTENSIONS, offer && framing.extension.format({ [DEFLATE]: offer.offer() }));
    const { timeout, signal } = options;
    const response = await this.#request(url, { upgrade: HttpHeaderValue.WEBSOCKET, headers, timeout, signal });
    try {
      if (!response.tunnel) throw new Error(`the server answered ${response.status}`);
      // An extended CONNECT is answered with 200, and without proof of the key (RFC 8441 section 5).
      if (response.status === HttpStatus.SWITCHING_PROTOCOLS) checkAccept(response.headers, key);
      const subprotocol = agreedSubprotocol(response.headers, settings.subprotocols);
      const deflate = agreedDeflate(response.headers, framing, offer);
      return this.#track(
        new WebSocketConnection(response.tunnel, { framing, isServer: false, subprotocol, deflate, settings }),
      );
    } catch (thrown) {
      response.discard();
      throw new WebSocketHandshakeError(response, toError(thrown));
    }
  }

  /** Resolves when each has closed. One whose handshake is still under way closes as soon as it opens. */
  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#open].map((socket) => socket.close(WebSocketCloseCode.GOING_AWAY)));
  }

  abort(error: Error): void {
    for (const socket of this.#open) socket.abort(error);
  }

  #track(socket: WebSocketConnection): WebSocketConnection {
    this.#open.add(socket);
    socket.closed.then(() => this.#open.delete(socket));
    if (this.#isClosed) socket.close(WebSocketCloseCode.GOING_AWAY);
    return socket;
  }
}

// The checks of RFC 6455 section 4.1.

function checkAccept(headers: HttpFields, key: string): void {
  if (!headers.contains(HttpHeader.UPGRADE, HttpHeaderValue.WEBSOCKET)) throw new Error('Upgrade is not websocket');
  if (!headers.contains(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE)) throw new Error('Connection is not upgrade');
  if (headers.get(HttpHeader.SEC_WEBSOCKET_ACCEPT) !== acceptFor(key))
    throw new Error('Sec-WebSocket-Accept does not fit the key');
}

function agreedSubprotocol(headers: HttpFields, offered: readonly string[]): string | undefined {
  const chosen = headers.getAll(HttpHeader.SEC_WEBSOCKET_PROTOCOL).join(', ') || undefined;
  if (chosen === undefined ? offered.length === 0 : offered.includes(chosen)) return chosen;
  throw new Error(chosen ? `the subprotocol ${quote(chosen)} was not offered` : 'the server chose no subprotocol');
}

function agreedDeflate(headers: HttpFields, framing: Framing, offer: Deflate | undefined): Deflate | undefined {
  const extensions = extensionsIn(headers, framing);
  const unasked = Object.keys(extensions).find((name) => !offer || name !== DEFLATE);
  if (unasked) throw new Error(`the extension ${quote(unasked)} was not offered`);
  const terms = extensions[DEFLATE];
  if (terms) offer?.accept(terms);
  return terms && offer;
}
