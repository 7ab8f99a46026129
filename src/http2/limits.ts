/** The options of a session, with their defaults and without its listeners. `Http2SessionOptions` explains them. */
export interface SessionLimits {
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
  readonly maxHeaderSize: number;
  readonly headTimeout: number;
  readonly idleTimeout: number;
  readonly streamIdleTimeout: number;
  readonly writeTimeout: number;
  readonly enableConnectProtocol: boolean;
  readonly initialStreamId: number;
}
