// Generated from spec/http2.json by `npm run codegen`. Do not edit.

/** The identifiers in a SETTINGS frame. */
export enum Http2Setting {
  /**
   * The largest HPACK table that the sender will decode with, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  HEADER_TABLE_SIZE = 1,
  /**
   * Whether the server may push.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  ENABLE_PUSH = 2,
  /**
   * How many streams the receiver may have open.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  MAX_CONCURRENT_STREAMS = 3,
  /**
   * The flow-control window of a new stream, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  INITIAL_WINDOW_SIZE = 4,
  /**
   * The largest payload that the sender takes, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  MAX_FRAME_SIZE = 5,
  /**
   * The largest field section that the sender takes, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9113#section-6.5.2
   */
  MAX_HEADER_LIST_SIZE = 6,
  /**
   * Whether CONNECT may carry :protocol.
   * @see https://www.rfc-editor.org/rfc/rfc8441#section-3
   */
  ENABLE_CONNECT_PROTOCOL = 8,
  /**
   * Whether the sender ignores the priority signals of RFC 7540.
   * @see https://www.rfc-editor.org/rfc/rfc9218#section-2.1
   */
  NO_RFC7540_PRIORITIES = 9
}
