// Generated from spec/http3.json by `npm run codegen`. Do not edit.

/** The identifiers in HTTP/3's SETTINGS frame. */
export enum Http3Setting {
  /**
   * The largest dynamic table that the sender keeps for decoding, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9204#section-5
   */
  QPACK_MAX_TABLE_CAPACITY = 1,
  /**
   * The largest head or trailers that the sender takes, in bytes.
   * @see https://www.rfc-editor.org/rfc/rfc9114#section-7.2.4.1
   */
  MAX_FIELD_SECTION_SIZE = 6,
  /**
   * How many streams may wait for table entries that have not reached the sender.
   * @see https://www.rfc-editor.org/rfc/rfc9204#section-5
   */
  QPACK_BLOCKED_STREAMS = 7,
  /**
   * Whether CONNECT may name a protocol, such as WebSocket.
   * @see https://www.rfc-editor.org/rfc/rfc9220#section-3
   */
  ENABLE_CONNECT_PROTOCOL = 8
}
