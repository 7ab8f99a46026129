// Generated from spec/http3.json by `npm run codegen`. Do not edit.

/** Why an HTTP/3 stream or connection ends (RFC 9114 8.1, RFC 9204 6). */
export enum Http3ErrorCode {
  /** Nothing is wrong. */
  NO_ERROR = 256,
  /** The peer broke a rule that has no code of its own. */
  GENERAL_PROTOCOL_ERROR = 257,
  /** The sender has failed. */
  INTERNAL_ERROR = 258,
  /** The peer opened a stream that is not accepted. */
  STREAM_CREATION_ERROR = 259,
  /** A control stream or a QPACK stream was closed. */
  CLOSED_CRITICAL_STREAM = 260,
  /** A frame came at the wrong time or on the wrong stream. */
  FRAME_UNEXPECTED = 261,
  /** A frame has the wrong layout or length. */
  FRAME_ERROR = 262,
  /** The peer causes too much work. */
  EXCESSIVE_LOAD = 263,
  /** A stream id or a push id was misused. */
  ID_ERROR = 264,
  /** A SETTINGS frame holds what it may not. */
  SETTINGS_ERROR = 265,
  /** The control stream did not begin with SETTINGS. */
  MISSING_SETTINGS = 266,
  /** The server has not acted on the request, so it may be sent again. */
  REQUEST_REJECTED = 267,
  /** The request or its response is no longer wanted. */
  REQUEST_CANCELLED = 268,
  /** The stream ended without a whole request. */
  REQUEST_INCOMPLETE = 269,
  /** A message is malformed. */
  MESSAGE_ERROR = 270,
  /** The connection behind a CONNECT has failed. */
  CONNECT_ERROR = 271,
  /** The request must be sent again over HTTP/1.1. */
  VERSION_FALLBACK = 272,
  /** A field section cannot be decoded. */
  QPACK_DECOMPRESSION_FAILED = 512,
  /** An instruction on the encoder stream is invalid. */
  QPACK_ENCODER_STREAM_ERROR = 513,
  /** An instruction on the decoder stream is invalid. */
  QPACK_DECODER_STREAM_ERROR = 514
}
