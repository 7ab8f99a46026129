// Generated from spec/http2.json by `npm run codegen`. Do not edit.

/** HTTP/2 frame types. */
export enum Http2FrameType {
  /**
   * Carries content.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.1
   */
  DATA = 0,
  /**
   * Opens a stream or carries a field block on one.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.2
   */
  HEADERS = 1,
  /**
   * The deprecated priority signal.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.3
   */
  PRIORITY = 2,
  /**
   * Changes the priority of a response.
   * @see https://www.rfc-editor.org/rfc/rfc9218#section-7.1
   */
  PRIORITY_UPDATE = 16,
  /**
   * Ends a stream at once.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.4
   */
  RST_STREAM = 3,
  /**
   * Announces or acknowledges settings.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5
   */
  SETTINGS = 4,
  /**
   * Reserves a stream for a pushed response.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.6
   */
  PUSH_PROMISE = 5,
  /**
   * Measures a round trip or tests the connection.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.7
   */
  PING = 6,
  /**
   * Starts to shut the connection down.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.8
   */
  GOAWAY = 7,
  /**
   * Grants flow-control credit.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.9
   */
  WINDOW_UPDATE = 8,
  /**
   * Continues a field block.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.10
   */
  CONTINUATION = 9
}
