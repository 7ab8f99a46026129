// Generated from spec/http2.json by `npm run codegen`. Do not edit.

import { Http2ErrorCode } from './http2-error-code.js';
import { Http2FrameType } from './http2-frame-type.js';
import { Http2Setting } from './http2-setting.js';

/** The rules that a frame's header must meet. */
export interface FrameInfo {
  readonly type: Http2FrameType;
  readonly name: string;
  /** The mask of the flags defined for this type. */
  readonly flags: number;
  /** Whether the frame has a stream identifier other than 0. */
  readonly stream: 'required' | 'forbidden' | 'either';
  /** The shortest payload, without the parts that flags add. */
  readonly minLength: number;
  /** Infinity if only the frame size limits it. */
  readonly maxLength: number;
  readonly lengthMultiple: number;
  /** What a wrong length ends. */
  readonly lengthErrorScope: 'stream' | 'connection';
  /** The fields of the payload in order, if the spec describes them. */
  readonly payload?: readonly { readonly name: string; readonly type: string; readonly lengthPrefix?: string }[] | undefined;
}

/** The `type` of each payload field of the built-in frames, by frame type and field name. */
export interface BuiltInFrames {
  16: { prioritizedStreamId: 'uint31'; priorityFieldValue: 'latin1'; };
  3: { errorCode: 'uint32'; };
  6: { opaqueData: 'bytes'; };
  7: { lastStreamId: 'uint31'; errorCode: 'uint32'; debugData: 'bytes'; };
  8: { increment: 'uint31'; };
}

/** The rules for a setting's value. */
export interface SettingInfo {
  readonly setting: Http2Setting;
  readonly name:
    | 'headerTableSize'
    | 'enablePush'
    | 'maxConcurrentStreams'
    | 'initialWindowSize'
    | 'maxFrameSize'
    | 'maxHeaderListSize'
    | 'enableConnectProtocol'
    | 'noRfc7540Priorities';
  /** The value until a SETTINGS frame changes it; Infinity if unlimited. */
  readonly initial: number;
  readonly min: number;
  readonly max: number;
  /** The connection error for a value out of range. */
  readonly error: Http2ErrorCode;
}

/** What a client sends first (RFC 9113 3.4). */
export const CONNECTION_PREFACE: string = 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n';

export const FRAME_HEADER_LENGTH: number = 9;
export const MAX_STREAM_ID: number = 2147483647;
export const CONNECTION_WINDOW: number = 65535;
export const DEFAULT_URGENCY: number = 3;
export const MAX_URGENCY: number = 7;

function frame(
  type: Http2FrameType,
  name: string,
  flags: number,
  stream: FrameInfo['stream'],
  minLength: number,
  maxLength: number,
  lengthMultiple: number,
  lengthErrorScope: FrameInfo['lengthErrorScope'],
  payload?: FrameInfo['payload'],
): FrameInfo {
  return { type, name, flags, stream, minLength, maxLength, lengthMultiple, lengthErrorScope, payload };
}

const FRAMES: readonly FrameInfo[] = [
  frame(Http2FrameType.DATA, 'DATA', 9, 'required', 0, Infinity, 1, 'stream'),
  frame(Http2FrameType.HEADERS, 'HEADERS', 45, 'required', 0, Infinity, 1, 'connection'),
  frame(Http2FrameType.PRIORITY, 'PRIORITY', 0, 'required', 5, 5, 1, 'stream'),
  frame(Http2FrameType.PRIORITY_UPDATE, 'PRIORITY_UPDATE', 0, 'forbidden', 4, Infinity, 1, 'connection', [{ name: 'prioritizedStreamId', type: 'uint31' }, { name: 'priorityFieldValue', type: 'latin1' }]),
  frame(Http2FrameType.RST_STREAM, 'RST_STREAM', 0, 'required', 4, 4, 1, 'connection', [{ name: 'errorCode', type: 'uint32' }]),
  frame(Http2FrameType.SETTINGS, 'SETTINGS', 1, 'forbidden', 0, Infinity, 6, 'connection'),
  frame(Http2FrameType.PUSH_PROMISE, 'PUSH_PROMISE', 12, 'required', 4, Infinity, 1, 'connection'),
  frame(Http2FrameType.PING, 'PING', 1, 'forbidden', 8, 8, 1, 'connection', [{ name: 'opaqueData', type: 'bytes' }]),
  frame(Http2FrameType.GOAWAY, 'GOAWAY', 0, 'forbidden', 8, Infinity, 1, 'connection', [{ name: 'lastStreamId', type: 'uint31' }, { name: 'errorCode', type: 'uint32' }, { name: 'debugData', type: 'bytes' }]),
  frame(Http2FrameType.WINDOW_UPDATE, 'WINDOW_UPDATE', 0, 'either', 4, 4, 1, 'connection', [{ name: 'increment', type: 'uint31' }]),
  frame(Http2FrameType.CONTINUATION, 'CONTINUATION', 4, 'required', 0, Infinity, 1, 'connection'),
];

/** Every known frame, indexed by its type. */
export const FRAME_TABLE: readonly (FrameInfo | undefined)[] = Array.from({ length: 256 }, (_, type) =>
  FRAMES.find((each) => each.type === type),
);

/** Every known setting, by its identifier. */
export const SETTING_TABLE: ReadonlyMap<number, SettingInfo> = new Map<number, SettingInfo>([
  [1, { setting: Http2Setting.HEADER_TABLE_SIZE, name: 'headerTableSize', initial: 4096, min: 0, max: 4294967295, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [2, { setting: Http2Setting.ENABLE_PUSH, name: 'enablePush', initial: 1, min: 0, max: 1, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [3, { setting: Http2Setting.MAX_CONCURRENT_STREAMS, name: 'maxConcurrentStreams', initial: Infinity, min: 0, max: 4294967295, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [4, { setting: Http2Setting.INITIAL_WINDOW_SIZE, name: 'initialWindowSize', initial: 65535, min: 0, max: 2147483647, error: Http2ErrorCode.FLOW_CONTROL_ERROR }],
  [5, { setting: Http2Setting.MAX_FRAME_SIZE, name: 'maxFrameSize', initial: 16384, min: 16384, max: 16777215, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [6, { setting: Http2Setting.MAX_HEADER_LIST_SIZE, name: 'maxHeaderListSize', initial: Infinity, min: 0, max: 4294967295, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [8, { setting: Http2Setting.ENABLE_CONNECT_PROTOCOL, name: 'enableConnectProtocol', initial: 0, min: 0, max: 1, error: Http2ErrorCode.PROTOCOL_ERROR }],
  [9, { setting: Http2Setting.NO_RFC7540_PRIORITIES, name: 'noRfc7540Priorities', initial: 0, min: 0, max: 1, error: Http2ErrorCode.PROTOCOL_ERROR }],
]);
