import { checkOptions, is, type Rules } from '../../base/options.js';
import {
  COMMON_SESSION_RULES,
  type CommonSessionListeners,
  type CommonSessionOptions,
  commonDefaults,
} from '../../http/multiplex/session-options.js';
import { DEFAULT_REMOTE_STREAMS, type Http3LayerOptions, LAYER_RULES } from '../options.js';
import { DEFAULT_BLOCKED_STREAMS, DEFAULT_TABLE_SIZE } from '../qpack/format.js';
import { checkOwnSettings, type Http3Settings } from '../settings.js';
import type { Http3Stream } from '../stream/stream.js';
import type { SessionLimits } from './context.js';
import type { Http3Session } from './session.js';

/** A listener that throws closes the session with INTERNAL_ERROR; `onStream` resets just its stream. */
export interface Http3SessionListeners extends CommonSessionListeners<Http3Session, Http3Stream> {
  /** Client: the server allows more streams, so `canOpenStream` may have become true. */
  onStreamsAvailable?(session: Http3Session): void;
  /** From a server, `id` is the first stream that it will not process. */
  onGoAway?(id: number, session: Http3Session): void;
}

/** The limits and listeners of an `Http3Session`. Times are milliseconds. */
export interface Http3SessionOptions extends Http3LayerOptions, CommonSessionOptions, Http3SessionListeners {
  /** @internal Has the driver of the socket send now what is waiting. */
  flush?(): void;
  /** @internal `isUnused` has become true. */
  onUnused?(): void;
}

export type SessionConfig = SessionLimits & Omit<Http3SessionOptions, keyof SessionLimits>;

const RULES: Rules<Http3SessionOptions> = {
  ...LAYER_RULES,
  ...COMMON_SESSION_RULES,
  onStreamsAvailable: is.function,
  onGoAway: is.function,
  flush: is.function,
  onUnused: is.function,
};

export function configure(options: Http3SessionOptions, role: 'client' | 'server'): SessionConfig {
  checkOptions('Http3Session', options, RULES);
  if (options.settings) checkOwnSettings('the settings of Http3Session', options.settings);
  return {
    ...options,
    ...commonDefaults(options, role),
    role,
    maxRemoteStreams: options.maxRemoteStreams ?? DEFAULT_REMOTE_STREAMS,
    maxFrameSize: options.maxFrameSize ?? 16 * 1024,
    maxDecoderTableSize: options.maxDecoderTableSize ?? DEFAULT_TABLE_SIZE,
    maxEncoderTableSize: options.maxEncoderTableSize ?? DEFAULT_TABLE_SIZE,
    maxBlockedStreams: options.maxBlockedStreams ?? DEFAULT_BLOCKED_STREAMS,
    maxWastedFrames: options.maxWastedFrames ?? 1000,
  };
}

export function settingsOf(config: SessionConfig): Http3Settings {
  return Object.freeze({
    ...config.settings,
    qpackMaxTableCapacity: config.maxDecoderTableSize,
    maxFieldSectionSize: config.maxHeaderSize,
    qpackBlockedStreams: config.maxBlockedStreams,
    enableConnectProtocol: config.enableConnectProtocol ? 1 : 0,
  });
}
