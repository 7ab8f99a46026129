// What the parts of a session share. It names no part, so that they do not all import each other.
import type { FloodGuard } from '../../http/multiplex/flood-guard.js';
import type { CommonLimits } from '../../http/multiplex/session-options.js';
import type { Http3ExtensionFrame } from '../frames/frame.js';
import type { FrameTrace } from '../frames/frame-trace.js';

/** The options of a session, with their defaults and without its listeners. `Http3SessionOptions` explains them. */
export interface SessionLimits extends CommonLimits {
  readonly role: 'client' | 'server';
  readonly maxRemoteStreams: number;
  readonly maxFrameSize: number;
  readonly maxDecoderTableSize: number;
  readonly maxEncoderTableSize: number;
  readonly maxBlockedStreams: number;
  readonly maxWastedFrames: number;
}

/** The application's listeners for frames. `streamId` is `undefined` for the control stream. */
export interface FrameHooks {
  /** Each is absent if nobody listens. */
  readonly onReceived: ((type: number, streamId: number | undefined, length: number) => void) | undefined;
  readonly onSent: ((type: number, streamId: number | undefined, length: number) => void) | undefined;
  readonly trace: FrameTrace | undefined;
  handles(type: number): boolean;
  onExtension(frame: Http3ExtensionFrame): void;
}

export interface SessionContext {
  readonly limits: SessionLimits;
  readonly guard: FloodGuard;
  readonly hooks: FrameHooks;
  /** After each input from the peer: sends what QPACK owes it. Throws a connection error. */
  afterInput(): void;
  /** Closes the session for a connection error, or for what a listener has thrown. */
  fail(thrown: unknown): void;
}
