// Generated from spec/compliance.json by `npm run codegen`. Do not edit.

/** The named sets of allowed violations. */
export enum ComplianceMode {
  /**
   * Allows no violation.
   * @see https://www.rfc-editor.org/rfc/rfc9112
   */
  RFC9112 = 'RFC9112',
  /**
   * Takes a bare LF as the end of a line in the head.
   * @see https://www.rfc-editor.org/rfc/rfc7230
   */
  RFC7230 = 'RFC7230',
  /**
   * Takes bare LFs in the head, HTTP/0.9 and folded field values.
   * @see https://www.rfc-editor.org/rfc/rfc2616
   */
  RFC2616 = 'RFC2616',
  /**
   * The server's default: refuses ambiguous framing, and allows what is harmless and common in requests.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-2.4
   */
  SERVER_DEFAULT = 'SERVER_DEFAULT',
  /**
   * The client's default: refuses ambiguous framing, and allows what is harmless and common in responses.
   * @see https://www.rfc-editor.org/rfc/rfc9110#section-2.4
   */
  CLIENT_DEFAULT = 'CLIENT_DEFAULT',
  /**
   * For old peers that you trust: takes irregular field lines, line ends, lengths and Host fields, but no ambiguous path.
   * @see https://www.rfc-editor.org/rfc/rfc2616#section-19.3
   */
  LEGACY = 'LEGACY'
}
