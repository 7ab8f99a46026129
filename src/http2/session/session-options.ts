import { checkOptions, is, type Rules } from '../../base/options.js';
import {
  COMMON_SESSION_RULES,
  type CommonSessionListeners,
  type CommonSessionOptions,
  commonDefaults,
} from '../../http/multiplex/session-options.js';
import { DEFAULT_MAX_FRAME_SIZE, type Http2FrameHeader, type Http2GoAway, MAX_STREAM_ID } from '../frames/frame.js';
import { DEFAULT_TABLE_SIZE } from '../hpack/format.js';
import type { SessionLimits } from '../limits.js';
import { HTTP2_RULES, type Http2Extension, type Http2Options } from '../options.js';
import { checkOwnSettings, type Http2Settings } from '../settings.js';
import type { Http2Stream } from '../stream/stream.js';
import type { Http2Session } from './session.js';

const MEBIBYTE = 1024 * 1024;

/** A listener that throws closes the session with INTERNAL_ERROR; `onStream` and `onPush` reset just their stream. */
export interface Http2SessionListeners extends CommonSessionListeners<Http2Session, Http2Stream> {
  /** Client: the server promises a response to `pushed.request`. Without this listener, push is turned off. */
  onPush?(pushed: Http2Stream, parent: Http2Stream): void;
  /** The peer's settings have arrived or changed, and with them perhaps `maxLocalStreams`. */
  onSettings?(settings: Http2Settings, session: Http2Session): void;
  onPing?(payload: Uint8Array, session: Http2Session): void;
  onGoAway?(goAway: Http2GoAway, session: Http2Session): void;
  onFrameReceived?(frame: Http2FrameHeader, session: Http2Session): void;
  onFrameSent?(frame: Http2FrameHeader, session: Http2Session): void;
}

/** The role, limits and listeners of an `Http2Session`. Times are milliseconds. */
export interface Http2SessionOptions extends Http2Options, CommonSessionOptions, Http2SessionListeners {
  role: 'client' | 'server';
  /** How long the transport may take to accept one batch. 75 s unless given. */
  writeTimeout?: number;
  /** The lowest id that a local stream may have. */
  initialStreamId?: number;
  extensions?: readonly Http2Extension[];
}

export interface SessionConfig extends SessionLimits, Http2SessionListeners, Pick<Http2Options, 'settings'> {
  readonly extensions: readonly Http2Extension[];
}

const RULES: Rules<Http2SessionOptions> = {
  ...HTTP2_RULES,
  role: is.required(is.oneOf('client', 'server')),
  ...COMMON_SESSION_RULES,
  writeTimeout: is.duration,
  initialStreamId: is.integer(1, MAX_STREAM_ID),
  onPush: is.function,
  onPing: is.function,
  onGoAway: is.function,
};

export function configure(options: Http2SessionOptions): SessionConfig {
  checkOptions('Http2Session', options, RULES);
  if (options.settings) checkOwnSettings('the settings of Http2Session', options.settings);
  const isServer = options.role === 'server';
  const firstId = options.initialStreamId ?? 1;
  return {
    ...options,
    ...commonDefaults(options, options.role),
    maxRemoteStreams: options.maxRemoteStreams ?? 128,
    maxLocalStreams: options.maxLocalStreams ?? Number.POSITIVE_INFINITY,
    maxTotalLocalStreams: options.maxTotalLocalStreams ?? Number.POSITIVE_INFINITY,
    initialWindowSize: options.initialWindowSize ?? MEBIBYTE,
    sessionWindowSize: options.sessionWindowSize ?? 16 * MEBIBYTE,
    flowControl: options.flowControl ?? 'adaptive',
    maxFrameSize: options.maxFrameSize ?? DEFAULT_MAX_FRAME_SIZE,
    maxDecoderTableSize: options.maxDecoderTableSize ?? DEFAULT_TABLE_SIZE,
    maxEncoderTableSize: options.maxEncoderTableSize ?? DEFAULT_TABLE_SIZE,
    writeThreshold: options.writeThreshold ?? 512 * 1024,
    maxWastedFrames: options.maxWastedFrames ?? 1000,
    writeTimeout: options.writeTimeout ?? 75_000,
    initialStreamId: firstId % 2 === (isServer ? 0 : 1) ? firstId : firstId + 1,
    extensions: options.extensions ?? [],
  };
}
