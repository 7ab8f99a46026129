import type { CommonLimits } from '../http/multiplex/session-options.js';

/** The options of a session, with their defaults and without its listeners. `Http2SessionOptions` explains them. */
export interface SessionLimits extends CommonLimits {
  readonly role: 'client' | 'server';
  readonly maxRemoteStreams: number;
  readonly maxLocalStreams: number;
  readonly maxTotalLocalStreams: number;
  readonly initialWindowSize: number;
  readonly sessionWindowSize: number;
  readonly flowControl: string;
  readonly maxFrameSize: number;
  readonly maxDecoderTableSize: number;
  readonly maxEncoderTableSize: number;
  readonly writeThreshold: number;
  readonly maxWastedFrames: number;
  readonly writeTimeout: number;
  readonly initialStreamId: number;
}
