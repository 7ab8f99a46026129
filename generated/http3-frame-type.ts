// Generated from spec/http3.json by `npm run codegen`. Do not edit.

/** HTTP/3 frame types. */
export enum Http3FrameType {
  /**
   * Carries content.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.1
   */
  DATA = 0,
  /**
   * Carries a head or trailers, compressed with QPACK.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.2
   */
  HEADERS = 1,
  /**
   * Withdraws or declines a push.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.3
   */
  CANCEL_PUSH = 3,
  /**
   * States the sender's settings, once, as the first frame of its control stream.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.4
   */
  SETTINGS = 4,
  /**
   * Announces a response that the client has not asked for.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.5
   */
  PUSH_PROMISE = 5,
  /**
   * Begins a graceful close.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.6
   */
  GOAWAY = 7,
  /**
   * Lets the server push.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.7
   */
  MAX_PUSH_ID = 13,
  /**
   * Changes the priority of a response.
   * @see https://www.rfc-editor.org/rfc/rfc9218#section-7.2
   */
  PRIORITY_UPDATE = 984832,
  /**
   * Changes the priority of a push.
   * @see https://www.rfc-editor.org/rfc/rfc9218#section-7.2
   */
  PUSH_PRIORITY_UPDATE = 984833
}
