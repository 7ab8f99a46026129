// Generated from spec/websocket.json by `npm run codegen`. Do not edit.

export const WEB_SOCKET_VERSION = '13';

export const WEB_SOCKET_KEY_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';

/** The kinds of frame (RFC 6455 section 5.2). */
export enum WebSocketOpcode {
  CONTINUATION = 0,
  TEXT = 1,
  BINARY = 2,
  CLOSE = 8,
  PING = 9,
  PONG = 10,
}
