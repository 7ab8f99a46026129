// Generated from spec/header-values.json by `npm run codegen`. Do not edit.

/** Common field values. */
export enum HttpHeaderValue {
  /** Connection: close after this exchange. */
  CLOSE = 'close',
  /** Connection: keep an HTTP/1.0 connection open. */
  KEEP_ALIVE = 'keep-alive',
  /** Connection: the Upgrade field applies to this hop. */
  UPGRADE = 'upgrade',
  /** Transfer-Encoding: the body is a series of sized chunks. */
  CHUNKED = 'chunked',
  /** Expect: the client waits for 100 before it sends the content. */
  CONTINUE = '100-continue',
  /** Expect: the client takes 102 responses. */
  PROCESSING = '102-processing',
  /** TE: the client reads trailers. */
  TRAILERS = 'trailers',
  /** Accept-Encoding: no coding. */
  IDENTITY = 'identity',
  /** The gzip content coding. */
  GZIP = 'gzip',
  /** The zlib content coding. */
  DEFLATE = 'deflate',
  /** The Brotli content coding. */
  BR = 'br',
  /** The Zstandard content coding. */
  ZSTD = 'zstd',
  /** The LZW content coding. */
  COMPRESS = 'compress',
  /** The range unit of bytes. */
  BYTES = 'bytes',
  /** Accept-Ranges: ranges are not supported. */
  NONE = 'none',
  /** Upgrade: the WebSocket protocol. */
  WEBSOCKET = 'websocket',
  /** Upgrade: HTTP/2 without TLS. */
  H2C = 'h2c',
  /** Cache-Control: validate before each reuse. */
  NO_CACHE = 'no-cache',
  /** Cache-Control: do not store. */
  NO_STORE = 'no-store',
  /** Cache-Control: intermediaries must not change the content. */
  NO_TRANSFORM = 'no-transform',
  /** Cache-Control: never serve stale. */
  MUST_REVALIDATE = 'must-revalidate',
  /** Cache-Control: any cache may store it. */
  PUBLIC = 'public',
  /** Cache-Control: shared caches must not store it. */
  PRIVATE = 'private',
  /** Cache-Control: it will not change while fresh. */
  IMMUTABLE = 'immutable',
  /** X-Content-Type-Options: trust Content-Type. */
  NOSNIFF = 'nosniff'
}
