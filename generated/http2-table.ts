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
  readonly payload?: readonly { readonly name: string; readonly type: string }[] | undefined;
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

const FRAMES: readonly FrameInfo[] = [
  { type: Http2FrameType.DATA, name: 'DATA', flags: 9, stream: 'required', minLength: 0, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'stream' },
  { type: Http2FrameType.HEADERS, name: 'HEADERS', flags: 45, stream: 'required', minLength: 0, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'connection' },
  { type: Http2FrameType.PRIORITY, name: 'PRIORITY', flags: 0, stream: 'required', minLength: 5, maxLength: 5, lengthMultiple: 1, lengthErrorScope: 'stream' },
  { type: Http2FrameType.PRIORITY_UPDATE, name: 'PRIORITY_UPDATE', flags: 0, stream: 'forbidden', minLength: 4, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'connection', payload: [{ name: 'prioritizedStreamId', type: 'uint31' }, { name: 'priorityFieldValue', type: 'latin1' }] },
  { type: Http2FrameType.RST_STREAM, name: 'RST_STREAM', flags: 0, stream: 'required', minLength: 4, maxLength: 4, lengthMultiple: 1, lengthErrorScope: 'connection', payload: [{ name: 'errorCode', type: 'uint32' }] },
  { type: Http2FrameType.SETTINGS, name: 'SETTINGS', flags: 1, stream: 'forbidden', minLength: 0, maxLength: Infinity, lengthMultiple: 6, lengthErrorScope: 'connection' },
  { type: Http2FrameType.PUSH_PROMISE, name: 'PUSH_PROMISE', flags: 12, stream: 'required', minLength: 4, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'connection' },
  { type: Http2FrameType.PING, name: 'PING', flags: 1, stream: 'forbidden', minLength: 8, maxLength: 8, lengthMultiple: 1, lengthErrorScope: 'connection', payload: [{ name: 'opaqueData', type: 'bytes' }] },
  { type: Http2FrameType.GOAWAY, name: 'GOAWAY', flags: 0, stream: 'forbidden', minLength: 8, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'connection', payload: [{ name: 'lastStreamId', type: 'uint31' }, { name: 'errorCode', type: 'uint32' }, { name: 'debugData', type: 'bytes' }] },
  { type: Http2FrameType.WINDOW_UPDATE, name: 'WINDOW_UPDATE', flags: 0, stream: 'either', minLength: 4, maxLength: 4, lengthMultiple: 1, lengthErrorScope: 'connection', payload: [{ name: 'increment', type: 'uint31' }] },
  { type: Http2FrameType.CONTINUATION, name: 'CONTINUATION', flags: 4, stream: 'required', minLength: 0, maxLength: Infinity, lengthMultiple: 1, lengthErrorScope: 'connection' },
];

/** Every known frame, indexed by its type. */
export const FRAME_TABLE: readonly (FrameInfo | undefined)[] = Array.from({ length: 256 }, (_, type) =>
  FRAMES.find((frame) => frame.type === type),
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
