import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { WebSocketCloseCode } from '../../generated/websocket-close-code.js';
import { WEB_SOCKET_VERSION } from '../../generated/websocket-table.js';
import { PierheadError, quote, toError } from '../base/errors.js';
import { checkOptions, type Rules } from '../base/options.js';
import { HttpFields } from '../http/http-fields.js';
import { WebSocketConnection } from '../websocket/connection.js';
import { DEFLATE_OFFER, readDeflateAnswer } from '../websocket/deflate-negotiation.js';
import { checkAccepted, newKey } from '../websocket/handshake.js';
import { WEB_SOCKET_RULES, type WebSocketOptions, withDefaults } from '../websocket/options.js';
import { REQUEST_RULES, type RequestOptions } from './request/request-options.js';
import type { ClientResponse } from './response/client-response.js';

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
    const key = newKey();
    const headers = HttpFields.build(options.headers)
      .put(HttpHeader.SEC_WEBSOCKET_VERSION, WEB_SOCKET_VERSION)
      .put(HttpHeader.SEC_WEBSOCKET_KEY, key)
      .put(HttpHeader.SEC_WEBSOCKET_PROTOCOL, settings.subprotocols.join(', ') || undefined)
      .put(HttpHeader.SEC_WEBSOCKET_EXTENSIONS, settings.compress ? DEFLATE_OFFER : undefined);
    const { timeout, signal } = options;
    const upgrade = HttpHeaderValue.WEBSOCKET;
    const response = await this.#request(url, { upgrade, headers, timeout, signal, throwOnError: false });
    try {
      if (!response.tunnel) throw new Error(`the server answered ${response.status}`);
      checkAccepted(response.status, response.headers, key);
      const subprotocol = agreedSubprotocol(response.headers, settings.subprotocols);
      const deflate = readDeflateAnswer(response.headers, 'client', settings.compress);
      return this.#track(new WebSocketConnection(response.tunnel, { isServer: false, subprotocol, deflate, settings }));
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

/** RFC 6455 section 4.1. */
function agreedSubprotocol(headers: HttpFields, offered: readonly string[]): string | undefined {
  const chosen = headers.getAll(HttpHeader.SEC_WEBSOCKET_PROTOCOL).join(', ') || undefined;
  if (chosen === undefined ? offered.length === 0 : offered.includes(chosen)) return chosen;
  throw new Error(chosen ? `the subprotocol ${quote(chosen)} was not offered` : 'the server chose no subprotocol');
}
