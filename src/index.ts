export {
  ComplianceMode,
  ComplianceViolation,
  HttpHeader,
  HttpHeaderValue,
  HttpMethod,
  HttpStatus,
  HttpVersion,
  WebSocketCloseCode,
} from '../generated/index.js';
export { type AwaitableCallback, Callback } from './base/callback.js';
export type { Dumpable } from './base/dump.js';
export {
  type ErrorCode,
  InvalidArgumentError,
  InvalidStateError,
  PierheadError,
  type RequestPhase,
  TimeoutError,
} from './base/errors.js';
export { IteratingCallback, type IterationStep } from './base/iterating-callback.js';
export { type Component, LifeCycle, type LifeCycleListener, type LifeCycleState } from './base/life-cycle.js';
export * from './client/index.js';
export { type Config, defineConfig } from './command-config.js';
export { createDispatcher, fetchHandler } from './fetch/index.js';
export { cache, compress, router, sequence, staticFiles, webSocket } from './handlers/index.js';
export * from './http/index.js';
export { HttpGenerator, HttpParser } from './http1/index.js';
export { Http2Error, Http2Session } from './http2/index.js';
export * from './pool/index.js';
export * from './server/index.js';
