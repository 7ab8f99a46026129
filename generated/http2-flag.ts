// Generated from spec/http2.json by `npm run codegen`. Do not edit.

/** The bits of a frame's flags. What a bit means depends on the frame's type. */
export enum Http2Flag {
  /** The sender has nothing more for this stream. */
  END_STREAM = 1,
  /** Answers a SETTINGS or PING frame. */
  ACK = END_STREAM,
  /** The field block ends in this frame. */
  END_HEADERS = 4,
  /** The payload has a pad length and padding. */
  PADDED = 8,
  /** The payload has a stream dependency and a weight. */
  PRIORITY = 32
}
