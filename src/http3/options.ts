import { checkOptions, is, type Rules } from '../base/options.js';
import type { ProjectHttp3Settings } from '../constants/project-types.js';
import { DEFAULT_OPTIONS, type QuicOptions } from '../quic/options.js';
import type { Http3ExtensionFrame, Http3FrameHeader } from './frames/frame.js';
import { EXTENSION_TYPE_RULE } from './frames/frame-types.js';
import { TABLE_SIZE_RULE } from './qpack/format.js';
import type { Http3Session } from './session/session.js';
import { checkOwnSettings, type Http3Settings } from './settings.js';

/** A handler for frames of a type that RFC 9114 does not define. */
export interface Http3Extension {
  readonly type: number;
  onFrame(frame: Http3ExtensionFrame, session: Http3Session): void;
}

/** The limits and extensions of a session. */
export interface Http3LayerOptions {
  /** Server: how many requests a client may have open at once. 128 unless given. */
  maxRemoteStreams?: number;
  /** The largest frame that the peer may send, other than DATA, HEADERS and unknown ones. 16 KiB unless given. */
  maxFrameSize?: number;
  /** The size of the QPACK table for what the peer sends. 4 KiB unless given. */
  maxDecoderTableSize?: number;
  /** The size of the QPACK table for what is sent, if the peer allows as much. 4 KiB unless given. */
  maxEncoderTableSize?: number;
  /** How many streams may wait for QPACK entries that have not arrived. 16 unless given. */
  maxBlockedStreams?: number;
  /** How many frames and streams that do no useful work the peer may send in a burst, and in each 10 s. 1,000 unless given. */
  maxWastedFrames?: number;
  /** The values of a project's own settings. */
  settings?: Partial<ProjectHttp3Settings>;
  /** Handlers for frames of the types that RFC 9114 does not define. */
  extensions?: readonly Http3Extension[];
  /** The peer's settings have arrived, which they do once. This is the place to send a frame on a new session. */
  onSettings?(settings: Http3Settings, session: Http3Session): void;
  onFrameReceived?(frame: Http3FrameHeader, session: Http3Session): void;
  onFrameSent?(frame: Http3FrameHeader, session: Http3Session): void;
}

/** The `http3` option of a client, and most of a server's: the options of a session, and of QUIC beneath it. */
export interface Http3Options extends Http3LayerOptions {
  /** The receive window that each stream starts with. 1 MiB unless given. */
  initialWindowSize?: number;
  /** How many unread bytes all streams together may hold. 16 MiB unless given. */
  sessionWindowSize?: number;
  /** The largest UDP payload that path MTU discovery tries. 1,452 unless given; 1,200 turns discovery off. */
  maxDatagramSize?: number;
}

export const DEFAULT_REMOTE_STREAMS = 128;
const MEBIBYTE = 1024 * 1024;
/** Room for the settings of any peer, and for a head. */
const MIN_SIZE = 1024;
/** QUIC outlasts the session's own timeout by this, so that the peer gets a GOAWAY rather than silence. */
const IDLE_MARGIN = 5000;

const EXTENSION_RULE = is.rule(`an object with onFrame, and as its type ${EXTENSION_TYPE_RULE.expected}`, (value) => {
  const extension = value as Partial<Http3Extension> | undefined;
  return EXTENSION_TYPE_RULE.test(extension?.type) && typeof extension?.onFrame === 'function';
});

export const LAYER_RULES: Rules<Http3LayerOptions> = {
  maxRemoteStreams: is.integer(1, 2 ** 31 - 1),
  maxFrameSize: is.integer(MIN_SIZE, 2 ** 24 - 1),
  maxDecoderTableSize: TABLE_SIZE_RULE,
  maxEncoderTableSize: TABLE_SIZE_RULE,
  maxBlockedStreams: is.integer(0, 2 ** 16 - 1),
  maxWastedFrames: is.limit,
  settings: is.object,
  extensions: is.arrayOf(EXTENSION_RULE),
  onSettings: is.function,
  onFrameReceived: is.function,
  onFrameSent: is.function,
};

export const HTTP3_RULES: Rules<Http3Options> = {
  ...LAYER_RULES,
  initialWindowSize: is.integer(MIN_SIZE, 2 ** 31 - 1),
  sessionWindowSize: is.integer(MIN_SIZE, 2 ** 31 - 1),
  maxDatagramSize: is.integer(1200, 65_527),
};

/** Checks the `http3` option of a server or client, and divides it between the two layers. */
export function splitHttp3Options(
  owner: string,
  options: Http3Options,
  role: 'client' | 'server',
  idleTimeout: number,
): { session: Http3LayerOptions; quic: Partial<QuicOptions> } {
  checkOptions(owner, options, HTTP3_RULES);
  const { initialWindowSize = MEBIBYTE, sessionWindowSize = 16 * MEBIBYTE, maxDatagramSize, ...session } = options;
  if (session.settings) checkOwnSettings(`the settings in ${owner}`, session.settings);
  const quic: Partial<QuicOptions> = {
    idleTimeout: Number.isFinite(idleTimeout) ? idleTimeout && Math.ceil(idleTimeout) + IDLE_MARGIN : 0,
    maxBidirectionalStreams: role === 'client' ? 0 : (session.maxRemoteStreams ?? DEFAULT_REMOTE_STREAMS),
    initialStreamWindow: initialWindowSize,
    // One stream that is read fast and then no more must leave room for the others.
    maxStreamWindow: Math.max(initialWindowSize, Math.floor(sessionWindowSize / 2)),
    initialConnectionWindow: sessionWindowSize,
    maxConnectionWindow: sessionWindowSize,
    maxDatagramSize: maxDatagramSize ?? DEFAULT_OPTIONS.maxDatagramSize,
  };
  return { session, quic };
}
