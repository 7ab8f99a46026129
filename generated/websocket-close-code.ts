// Generated from spec/websocket.json by `npm run codegen`. Do not edit.

/** Why a WebSocket closed. 4000 to 4999 are free for applications. */
export enum WebSocketCloseCode {
  /**
   * The connection has served its purpose.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  NORMAL = 1000,
  /**
   * The server is stopping, or the client is leaving.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  GOING_AWAY = 1001,
  /**
   * A frame broke the protocol.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  PROTOCOL_ERROR = 1002,
  /**
   * A message was of a kind that the receiver does not take.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  UNSUPPORTED_DATA = 1003,
  /**
   * The close frame had no code. Never sent.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  NO_STATUS = 1005,
  /**
   * The connection ended without a close frame. Never sent.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  ABNORMAL = 1006,
  /**
   * A message did not fit its type, as text that is not UTF-8.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  INVALID_DATA = 1007,
  /**
   * A message broke a rule of the receiver.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  POLICY_VIOLATION = 1008,
  /**
   * A message was over the limit of the receiver.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  MESSAGE_TOO_BIG = 1009,
  /**
   * The client needs an extension that the server did not agree to.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  MANDATORY_EXTENSION = 1010,
  /**
   * The receiver failed.
   * @see https://www.rfc-editor.org/rfc/rfc6455#section-7.4.1
   */
  INTERNAL_ERROR = 1011
}
