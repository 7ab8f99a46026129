import { Http2Setting } from '../../generated/http2-setting.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import type { ProjectSettings } from '../constants/project-types.js';
import { flowControlStrategies } from './flow/strategies.js';
import {
  DEFAULT_WINDOW,
  FIRST_EXTENSION_TYPE,
  type Http2ExtensionFrame,
  type Http2FrameHeader,
  MAX_STREAM_ID,
  MAX_WINDOW,
  settingInfo,
} from './frames/frame.js';
import { TABLE_SIZE_RULE } from './hpack/format.js';
import type { Http2Session } from './session/session.js';
import { checkOwnSettings, type Http2Settings } from './settings.js';

/** A handler for frames of a type that RFC 9113 does not define. */
export interface Http2Extension {
  readonly type: number;
  onFrame(frame: Http2ExtensionFrame, session: Http2Session): void;
}

/** The limits and extensions of a session. Servers and clients take them as their `http2` option. */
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
  /** The values of a project's own settings, which are sent with the first SETTINGS frame. */
  settings?: Partial<ProjectSettings & Pick<Http2Settings, 'noRfc7540Priorities'>>;
  /** Handlers for frames of the types that RFC 9113 does not define. */
  extensions?: readonly Http2Extension[];
  /** The peer's settings have arrived or changed. The first call is the place to send a frame on a new session. */
  onSettings?(settings: Http2Settings, session: Http2Session): void;
  onFrameReceived?(frame: Http2FrameHeader, session: Http2Session): void;
  onFrameSent?(frame: Http2FrameHeader, session: Http2Session): void;
}

export const EXTENSION_TYPE_RULE = is.integer(FIRST_EXTENSION_TYPE, 0xff);

const EXTENSION_RULE = is.rule(`an object with onFrame, and a type from ${FIRST_EXTENSION_TYPE} to 255`, (value) => {
  const extension = value as Partial<Http2Extension> | undefined;
  return EXTENSION_TYPE_RULE.test(extension?.type) && typeof extension?.onFrame === 'function';
});

const FRAME_SIZE = settingInfo(Http2Setting.MAX_FRAME_SIZE);

export const HTTP2_RULES: Rules<Http2Options> = {
  maxRemoteStreams: is.integer(0, MAX_STREAM_ID),
  maxLocalStreams: is.limit,
  maxTotalLocalStreams: is.limit,
  initialWindowSize: is.integer(1, MAX_WINDOW),
  sessionWindowSize: is.integer(DEFAULT_WINDOW, MAX_WINDOW),
  flowControl: is.string,
  maxFrameSize: is.integer(FRAME_SIZE.min, FRAME_SIZE.max),
  maxDecoderTableSize: TABLE_SIZE_RULE,
  maxEncoderTableSize: TABLE_SIZE_RULE,
  writeThreshold: is.integer(1),
  maxWastedFrames: is.limit,
  settings: is.object,
  extensions: is.arrayOf(EXTENSION_RULE),
  onSettings: is.function,
  onFrameReceived: is.function,
  onFrameSent: is.function,
};

/** Lets a server or client refuse its `http2` option at construction, before any session is made. */
export function checkHttp2Options(owner: string, options: Http2Options): void {
  checkOptions(owner, options, HTTP2_RULES);
  if (options.settings) checkOwnSettings(`the settings in ${owner}`, options.settings);
  if (options.flowControl !== undefined) flowControlStrategies.get(options.flowControl);
}
