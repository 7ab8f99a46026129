// Generated from spec/http2.json by `npm run codegen`. Do not edit.

/** The reasons that RST_STREAM and GOAWAY give (RFC 9113 7). */
export enum Http2ErrorCode {
  /** Nothing went wrong, as in a graceful shutdown. */
  NO_ERROR = 0,
  /** The peer broke a rule that has no code of its own. */
  PROTOCOL_ERROR = 1,
  /** The sender failed. */
  INTERNAL_ERROR = 2,
  /** The peer overran or overflowed a window. */
  FLOW_CONTROL_ERROR = 3,
  /** SETTINGS was not acknowledged in time. */
  SETTINGS_TIMEOUT = 4,
  /** A frame came after its stream was half closed. */
  STREAM_CLOSED = 5,
  /** A frame has the wrong length. */
  FRAME_SIZE_ERROR = 6,
  /** The stream was not processed and may be retried. */
  REFUSED_STREAM = 7,
  /** The stream is no longer wanted. */
  CANCEL = 8,
  /** The HPACK state is lost. */
  COMPRESSION_ERROR = 9,
  /** The connection behind a tunnel failed. */
  CONNECT_ERROR = 10,
  /** The peer causes too much load. */
  ENHANCE_YOUR_CALM = 11,
  /** The TLS version or cipher is too weak. */
  INADEQUATE_SECURITY = 12,
  /** The request must be made over HTTP/1.1. */
  HTTP_1_1_REQUIRED = 13
}
