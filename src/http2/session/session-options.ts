import { checkOptions, is, type Rules } from '../../base/options.js';
import { COMPLIANCE_RULE, HttpCompliance, type ViolationReport } from '../../http/compliance.js';
import type { HttpError } from '../../http/errors.js';
import type { PartialHead } from '../../http/meta-data.js';
import { DEFAULT_MAX_FRAME_SIZE, type Http2FrameHeader, type Http2GoAway, MAX_STREAM_ID } from '../frames/frame.js';
import { DEFAULT_TABLE_SIZE } from '../hpack/format.js';
import type { SessionLimits } from '../limits.js';
import { HTTP2_RULES, type Http2Extension, type Http2Options } from '../options.js';
import { checkOwnSettings, type Http2Settings } from '../settings.js';
import type { Http2Stream } from '../stream/stream.js';
import type { Http2Session } from './session.js';

const MEBIBYTE = 1024 * 1024;

/** A listener that throws closes the session with INTERNAL_ERROR; `onStream` and `onPush` reset just their stream. */
export interface Http2SessionListeners {
  /** Server: a request has arrived. Without this listener, requests are refused. */
  onStream?(stream: Http2Stream): void;
  /** Client: the server promises a response to `pushed.request`. Without this listener, push is turned off. */
  onPush?(pushed: Http2Stream, parent: Http2Stream): void;
  /** The peer's settings have arrived or changed, and with them perhaps `maxLocalStreams`. */
  onSettings?(settings: Http2Settings, session: Http2Session): void;
  onPing?(payload: Uint8Array, session: Http2Session): void;
  onGoAway?(goAway: Http2GoAway, session: Http2Session): void;
  /** Called once, when the session stops opening streams for whatever reason, and before that fails any stream. */
  onDraining?(session: Http2Session): void;
  /** Return `false` to keep the session open. */
  onIdleTimeout?(session: Http2Session): unknown;
  /** Called once, when the transport has closed. */
  onClose?(error: Error | undefined, session: Http2Session): void;
  /** The peer broke a rule, whether `compliance` allows that or not. A request has no `stream` until it is accepted. */
  onViolation?: ((report: ViolationReport, stream: Http2Stream | undefined) => void) | undefined;
  /** @internal Server: a request is refused before `onStream`, or with no `head` the whole connection. */
  onRefused?(error: HttpError, head?: PartialHead, content?: string): void;
  onFrameReceived?(frame: Http2FrameHeader, session: Http2Session): void;
  onFrameSent?(frame: Http2FrameHeader, session: Http2Session): void;
}

/** The role, limits and listeners of an `Http2Session`. Times are milliseconds. */
export interface Http2SessionOptions extends Http2Options, Http2SessionListeners {
  role: 'client' | 'server';
  /** The violations to allow, as for a `Server`. None unless given. */
  compliance?: string | HttpCompliance | undefined;
  /** The largest head or trailers, counted as in HTTP/1.1. Unless given, 16 KiB for a server and 64 KiB for a client. */
  maxHeaderSize?: number;
  /** How long a field block may take to arrive. 30 s unless given. */
  headTimeout?: number;
  /** How long the session may have no stream and receive no frame. 75 s unless given. */
  idleTimeout?: number;
  /** The `idleTimeout` that each stream starts with. Never, unless given. */
  streamIdleTimeout?: number;
  /** How long the transport may take to accept one batch. 75 s unless given. */
  writeTimeout?: number;
  /** Server: whether CONNECT may name a protocol (RFC 8441). False unless given. */
  enableConnectProtocol?: boolean;
  /** The lowest id that a local stream may have. */
  initialStreamId?: number;
  extensions?: readonly Http2Extension[];
}

export interface SessionConfig extends SessionLimits, Http2SessionListeners, Pick<Http2Options, 'settings'> {
  readonly compliance: HttpCompliance;
  readonly extensions: readonly Http2Extension[];
}

const RULES: Rules<Http2SessionOptions> = {
  ...HTTP2_RULES,
  role: is.required(is.oneOf('client', 'server')),
  compliance: COMPLIANCE_RULE,
  maxHeaderSize: is.limit,
  headTimeout: is.duration,
  idleTimeout: is.duration,
  streamIdleTimeout: is.duration,
  writeTimeout: is.duration,
  enableConnectProtocol: is.boolean,
  initialStreamId: is.integer(1, MAX_STREAM_ID),
  onStream: is.function,
  onPush: is.function,
  onPing: is.function,
  onGoAway: is.function,
  onDraining: is.function,
  onIdleTimeout: is.function,
  onClose: is.function,
  onViolation: is.function,
  onRefused: is.function,
};

export function configure(options: Http2SessionOptions): SessionConfig {
  checkOptions('Http2Session', options, RULES);
  if (options.settings) checkOwnSettings('the settings of Http2Session', options.settings);
  const isServer = options.role === 'server';
  const firstId = options.initialStreamId ?? 1;
  return {
    ...options,
    compliance: HttpCompliance.from(options.compliance),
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
    maxHeaderSize: options.maxHeaderSize ?? (isServer ? 16 : 64) * 1024,
    headTimeout: options.headTimeout ?? 30_000,
    idleTimeout: options.idleTimeout ?? 75_000,
    streamIdleTimeout: options.streamIdleTimeout ?? 0,
    writeTimeout: options.writeTimeout ?? 75_000,
    enableConnectProtocol: isServer && (options.enableConnectProtocol ?? false),
    initialStreamId: firstId % 2 === (isServer ? 0 : 1) ? firstId : firstId + 1,
    extensions: options.extensions ?? [],
  };
}
