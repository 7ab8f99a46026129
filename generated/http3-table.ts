// Generated from spec/http3.json by `npm run codegen`. Do not edit.

import { Http3ErrorCode } from './http3-error-code.js';
import { Http3FrameType } from './http3-frame-type.js';
import { Http3Setting } from './http3-setting.js';

/** The rules that a frame must meet. */
export interface FrameInfo {
  readonly type: Http3FrameType;
  readonly name: string;
  /** Where it may be sent. */
  readonly stream: 'control' | 'request' | 'either';
  readonly minLength: number;
  readonly maxLength: number;
  readonly lengthMultiple: number;
  /** The fields of the payload in order, if the spec describes them. */
  readonly payload?: readonly { readonly name: string; readonly type: string; readonly lengthPrefix?: string }[] | undefined;
}

/** The `type` of each payload field of the built-in frames, by frame type and field name. */
export interface BuiltInFrames {
  3: { pushId: 'varint'; };
  7: { id: 'varint'; };
  13: { pushId: 'varint'; };
  984832: { prioritizedStreamId: 'varint'; priorityFieldValue: 'latin1'; };
}

/** The rules for a setting's value. */
export interface SettingInfo {
  readonly setting: Http3Setting;
  readonly name:
    | 'qpackMaxTableCapacity'
    | 'maxFieldSectionSize'
    | 'qpackBlockedStreams'
    | 'enableConnectProtocol';
  /** The value unless SETTINGS has another; Infinity if unlimited. */
  readonly initial: number;
  readonly min: number;
  readonly max: number;
  /** The connection error for a value out of range. */
  readonly error: Http3ErrorCode;
}

/** What a unidirectional stream begins with. */
export enum StreamType {
  CONTROL = 0,
  PUSH = 1,
  QPACK_ENCODER = 2,
  QPACK_DECODER = 3,
}

/** What HTTP/2 has and HTTP/3 forbids. */
export const RESERVED_FRAMES: readonly number[] = [2, 6, 8, 9];
export const RESERVED_SETTINGS: readonly number[] = [0, 2, 3, 4, 5];

/** These numbers never get a meaning: the first, and each that is a number of steps above it. */
export const FIRST_GREASE: number = 33;
export const GREASE_STEP: number = 31;

/** Every known frame, by its type. */
export const FRAME_TABLE: ReadonlyMap<number, FrameInfo> = new Map<number, FrameInfo>([
  [0, { type: Http3FrameType.DATA, name: 'DATA', stream: 'request', minLength: 0, maxLength: Infinity, lengthMultiple: 1 }],
  [1, { type: Http3FrameType.HEADERS, name: 'HEADERS', stream: 'request', minLength: 0, maxLength: Infinity, lengthMultiple: 1 }],
  [3, { type: Http3FrameType.CANCEL_PUSH, name: 'CANCEL_PUSH', stream: 'control', minLength: 1, maxLength: 8, lengthMultiple: 1, payload: [{ name: 'pushId', type: 'varint' }] }],
  [4, { type: Http3FrameType.SETTINGS, name: 'SETTINGS', stream: 'control', minLength: 0, maxLength: Infinity, lengthMultiple: 1 }],
  [5, { type: Http3FrameType.PUSH_PROMISE, name: 'PUSH_PROMISE', stream: 'request', minLength: 0, maxLength: Infinity, lengthMultiple: 1 }],
  [7, { type: Http3FrameType.GOAWAY, name: 'GOAWAY', stream: 'control', minLength: 1, maxLength: 8, lengthMultiple: 1, payload: [{ name: 'id', type: 'varint' }] }],
  [13, { type: Http3FrameType.MAX_PUSH_ID, name: 'MAX_PUSH_ID', stream: 'control', minLength: 1, maxLength: 8, lengthMultiple: 1, payload: [{ name: 'pushId', type: 'varint' }] }],
  [984832, { type: Http3FrameType.PRIORITY_UPDATE, name: 'PRIORITY_UPDATE', stream: 'control', minLength: 1, maxLength: Infinity, lengthMultiple: 1, payload: [{ name: 'prioritizedStreamId', type: 'varint' }, { name: 'priorityFieldValue', type: 'latin1' }] }],
  [984833, { type: Http3FrameType.PUSH_PRIORITY_UPDATE, name: 'PUSH_PRIORITY_UPDATE', stream: 'control', minLength: 0, maxLength: Infinity, lengthMultiple: 1 }],
]);

/** Every known setting, by its identifier. */
export const SETTING_TABLE: ReadonlyMap<number, SettingInfo> = new Map<number, SettingInfo>([
  [1, { setting: Http3Setting.QPACK_MAX_TABLE_CAPACITY, name: 'qpackMaxTableCapacity', initial: 0, min: 0, max: Infinity, error: Http3ErrorCode.SETTINGS_ERROR }],
  [6, { setting: Http3Setting.MAX_FIELD_SECTION_SIZE, name: 'maxFieldSectionSize', initial: Infinity, min: 0, max: Infinity, error: Http3ErrorCode.SETTINGS_ERROR }],
  [7, { setting: Http3Setting.QPACK_BLOCKED_STREAMS, name: 'qpackBlockedStreams', initial: 0, min: 0, max: Infinity, error: Http3ErrorCode.SETTINGS_ERROR }],
  [8, { setting: Http3Setting.ENABLE_CONNECT_PROTOCOL, name: 'enableConnectProtocol', initial: 0, min: 0, max: 1, error: Http3ErrorCode.SETTINGS_ERROR }],
]);
