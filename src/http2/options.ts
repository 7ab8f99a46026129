import { FRAME_TABLE } from '../../generated/http2-table.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import { flowControlStrategies } from './flow/strategies.js';
import {
  DEFAULT_MAX_FRAME_SIZE,
  DEFAULT_WINDOW,
  type Http2ExtensionFrame,
  type Http2FrameHeader,
  type Http2GoAway,
  MAX_STREAM_ID,
  MAX_WINDOW,
} from './frames/frame.js';
import { DEFAULT_TABLE_SIZE, TABLE_SIZE_RULE } from './hpack/dynamic-table.js';
import type { Http2Session } from './session/session.js';
import type { Http2Settings } from './settings.js';
import type { Http2Stream } from './stream/stream.js';

const MEBIBYTE = 1024 * 1024;

/** The limits of a session. Servers and clients take them as their `http2` option. */
export interface Http2Options {
  /** How many streams the peer may have open at once. 128 unless given. */
  maxRemoteStreams?: number;
  /** How many streams this side opens at once, if the peer allows as many. */
  maxLocalStreams?: number;
  /** How many streams this side opens in all, before the session drains and closes. */
  maxTotalLocalStreams?: number;
  /** The receive window that each stream starts with. 1 MiB unless given. */
  initialWindowSize?: number;
  /** How many unread bytes all streams together may hold. 16 MiB unless given. */
  sessionWindowSize?: number;
  /** 'adaptive' (the default), 'buffering', 'simple', or a name given to `registerFlowControl`. */
  flowControl?: string;
  /** The largest frame payload that the peer may send. 16 KiB unless given. */
  maxFrameSize?: number;
  /** The size of the HPACK table for what the peer sends. 4 KiB unless given. */
  maxDecoderTableSize?: number;
  /** The size of the HPACK table for what is sent, if the peer allows as much. 4 KiB unless given. */
  maxEncoderTableSize?: number;
  /** How many bytes of content are batched before the transport has to take them. 512 KiB unless given. */
  writeThreshold?: number;
  /** How many frames that do no useful work the peer may send in a burst, and in each 10 s. 1,000 unless given. */
  maxWastedFrames?: number;
}

/** A handler for frames of a type that RFC 9113 does not define. */
export interface Http2Extension {
  readonly type: number;
  onFrame(frame: Http2ExtensionFrame, session: Http2Session): void;
}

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
  onFrameReceived?(frame: Http2FrameHeader, session: Http2Session): void;
  onFrameSent?(frame: Http2FrameHeader, session: Http2Session): void;
}

/** The role, limits and listeners of an `Http2Session`. Times are milliseconds. */
export interface Http2SessionOptions extends Http2Options, Http2SessionListeners {
  role: 'client' | 'server';
  /** The largest decoded head or trailers. Unless given, 16 KiB for a server and 64 KiB for a client. */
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

export type SessionConfig = Required<Omit<Http2SessionOptions, keyof Http2SessionListeners>> & Http2SessionListeners;

const LIMIT_RULES: Rules<Http2Options> = {
  maxRemoteStreams: is.integer(0, MAX_STREAM_ID),
  maxLocalStreams: is.limit,
  maxTotalLocalStreams: is.limit,
  initialWindowSize: is.integer(1, MAX_WINDOW),
  sessionWindowSize: is.integer(DEFAULT_WINDOW, MAX_WINDOW),
  flowControl: is.string,
  maxFrameSize: is.integer(DEFAULT_MAX_FRAME_SIZE, 2 ** 24 - 1),
  maxDecoderTableSize: TABLE_SIZE_RULE,
  maxEncoderTableSize: TABLE_SIZE_RULE,
  writeThreshold: is.integer(1),
  maxWastedFrames: is.limit,
};

export const EXTENSION_TYPE_RULE = is.integer(FRAME_TABLE.length, 0xff);

const EXTENSION_RULE = is.rule(`an object with onFrame, and a type from ${FRAME_TABLE.length} to 255`, (value) => {
  const extension = value as Partial<Http2Extension> | undefined;
  return EXTENSION_TYPE_RULE.test(extension?.type) && typeof extension?.onFrame === 'function';
});

const RULES: Rules<Http2SessionOptions> = {
  ...LIMIT_RULES,
  role: is.required(is.oneOf('client', 'server')),
  maxHeaderSize: is.limit,
  headTimeout: is.duration,
  idleTimeout: is.duration,
  streamIdleTimeout: is.duration,
  writeTimeout: is.duration,
  enableConnectProtocol: is.boolean,
  initialStreamId: is.integer(1, MAX_STREAM_ID),
  extensions: is.arrayOf(EXTENSION_RULE),
  onStream: is.function,
  onPush: is.function,
  onSettings: is.function,
  onPing: is.function,
  onGoAway: is.function,
  onDraining: is.function,
  onIdleTimeout: is.function,
  onClose: is.function,
  onFrameReceived: is.function,
  onFrameSent: is.function,
};

/** Lets a server or client refuse its `http2` option at construction, before any session is made. */
export function checkHttp2Options(owner: string, options: Http2Options): void {
  checkOptions(owner, options, LIMIT_RULES);
  if (options.flowControl !== undefined) flowControlStrategies.get(options.flowControl);
}

export function configure(options: Http2SessionOptions): SessionConfig {
  checkOptions('Http2Session', options, RULES);
  const isServer = options.role === 'server';
  const firstId = options.initialStreamId ?? 1;
  return {
    ...options,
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
