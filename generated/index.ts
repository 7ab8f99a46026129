// Generated from spec/ by `npm run codegen`. Do not edit.

export { ComplianceMode } from './compliance-mode.js';
export { ComplianceViolation } from './compliance-violation.js';
export { HttpHeader } from './http-header.js';
export { HttpHeaderValue } from './http-header-value.js';
export { HttpMethod } from './http-method.js';
export { HttpStatus } from './http-status.js';
export { HttpVersion } from './http-version.js';
export { Http2ErrorCode } from './http2-error-code.js';
export { Http2Flag } from './http2-flag.js';
export { Http2FrameType } from './http2-frame-type.js';
export { Http2Setting } from './http2-setting.js';
export { Http3ErrorCode } from './http3-error-code.js';
export { Http3FrameType } from './http3-frame-type.js';
export { Http3Setting } from './http3-setting.js';
export { PoolStrategyName, type BuiltInPoolStrategyOptions } from './pool-strategy.js';
export { WebSocketCloseCode } from './websocket-close-code.js';
