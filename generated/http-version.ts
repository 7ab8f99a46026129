// Generated from spec/versions.json by `npm run codegen`. Do not edit.

/** Versions of HTTP. */
export enum HttpVersion {
  /**
   * A request line without a version, answered by a bare body.
   * @see https://www.rfc-editor.org/rfc/rfc1945#section-4.1
   */
  HTTP_0_9 = 'HTTP/0.9',
  /**
   * Text messages, one exchange a connection unless kept alive.
   * @see https://www.rfc-editor.org/rfc/rfc1945
   */
  HTTP_1_0 = 'HTTP/1.0',
  /**
   * Text messages on persistent connections.
   * @see https://www.rfc-editor.org/rfc/rfc9112
   */
  HTTP_1_1 = 'HTTP/1.1',
  /**
   * Binary frames, many streams a connection.
   * @see https://www.rfc-editor.org/rfc/rfc9113
   */
  HTTP_2 = 'HTTP/2.0',
  /**
   * Binary frames on the streams of QUIC, over UDP.
   * @see https://www.rfc-editor.org/rfc/rfc9114
   */
  HTTP_3 = 'HTTP/3.0'
}
