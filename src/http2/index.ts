export { Http2Error } from './errors.js';
export {
  type FlowControl,
  type FlowControlContext,
  type FlowControlStrategy,
  registerFlowControl,
  unregisterFlowControl,
} from './flow/strategies.js';
export { type FrameCodec, type FrameFields, frameCodec } from './frames/codec.js';
export type { Http2ExtensionFrame, Http2FrameHeader, Http2GoAway, Http2Priority } from './frames/frame.js';
export { HpackDecoder, type HpackDecoderOptions } from './hpack/decoder.js';
export { HpackEncoder, type HpackEncoderOptions, type HpackField } from './hpack/encoder.js';
export type { Http2Extension, Http2Options } from './options.js';
export { Http2Session } from './session/session.js';
export type { Http2SessionListeners, Http2SessionOptions } from './session/session-options.js';
export type { Http2Settings } from './settings.js';
export { Http2Stream, type Http2StreamListener } from './stream/stream.js';
