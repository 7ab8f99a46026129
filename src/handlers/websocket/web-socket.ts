import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { WebSocketCloseCode } from '../../../generated/websocket-close-code.js';
import { PierheadError } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { guard } from '../../base/results.js';
import type { HandlerFunction, ServerRequest } from '../../server/index.js';
import { type WebSocketConnection, webSocketFromStream } from '../../websocket/index.js';
import { WEB_SOCKET_RULES, type WebSocketOptions } from '../../websocket/options.js';
import { beforeUpgrade } from '../before-upgrade.js';
import { checkOrigin, checkVersion, negotiate, type OriginPolicy } from './handshake.js';

/** What `webSocket()` accepts. */
export interface WebSocketHandlerOptions extends WebSocketOptions {
  /**
   * The pages that may connect: origins such as `https://app.example`, or a test for one. By default only those of
   * the server's own host, since a browser sends its cookies whichever page asks. A client without Origin is let in.
   */
  origins?: OriginPolicy | undefined;
}

/** Is given each accepted socket, which stays open when this returns. Throwing or rejecting closes it with 1011. */
export type WebSocketListener<Extra = unknown> = (
  socket: WebSocketConnection,
  request: ServerRequest & Extra,
) => unknown;

const ORIGIN = is.rule(
  'an origin such as "https://app.example"',
  (value) => typeof value === 'string' && /^[a-z][a-z\d+.-]*:\/\/[^/?#*]+$/i.test(value),
);

const RULES: Rules<WebSocketHandlerOptions> = {
  ...WEB_SOCKET_RULES,
  origins: is.either(is.arrayOf(ORIGIN), is.function),
};

/**
 * Accepts WebSockets, over HTTP/1.1 and HTTP/2, and declines every other request.
 *
 * @example
 * webSocket({ subprotocols: ['echo'] }, async (socket) => {
 *   for await (const message of socket) await socket.send(message);
 * });
 */
export function webSocket<Extra = unknown>(
  options: WebSocketHandlerOptions,
  listener: WebSocketListener<Extra>,
): HandlerFunction<Extra> {
  checkOptions('webSocket', options, RULES);
  checkValue('The listener of webSocket', listener, is.function);
  const { origins, subprotocols, compress, ...limits } = options;

  const accept: HandlerFunction<Extra> = async (request, response) => {
    if (!checkVersion(request, response)) return;
    await checkOrigin(request, origins);
    await beforeUpgrade(request);
    negotiate(request, response, { subprotocols, compress });
    const stream = response.upgrade(HttpHeaderValue.WEBSOCKET);
    const socket = webSocketFromStream(stream, { ...limits, role: 'server', responseHeaders: response.headers });
    request.addShutdownListener(() => void socket.close(WebSocketCloseCode.GOING_AWAY));
    guard(
      () => listener(socket, request),
      (thrown) => {
        // A send that failed because the socket closed is not the listener's fault.
        const isCausedByClose =
          !socket.isOpen && thrown instanceof PierheadError && thrown.code === 'ERR_WEBSOCKET_CLOSED';
        if (!isCausedByClose) request.reportError(thrown);
        socket.close(WebSocketCloseCode.INTERNAL_ERROR);
      },
    );
  };
  return (request, response) => request.upgrades.includes(HttpHeaderValue.WEBSOCKET) && accept(request, response);
}
