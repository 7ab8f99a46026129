import { Http2FrameType } from '../../../generated/http2-frame-type.js';
import { Http2Setting } from '../../../generated/http2-setting.js';
import { FRAME_TABLE, type FrameInfo, SETTING_TABLE, type SettingInfo } from '../../../generated/http2-table.js';

export {
  CONNECTION_WINDOW as DEFAULT_WINDOW,
  FRAME_HEADER_LENGTH,
  MAX_STREAM_ID,
} from '../../../generated/http2-table.js';

export const settingInfo = (setting: Http2Setting): SettingInfo => SETTING_TABLE.get(setting) as SettingInfo;

export const PRIORITY_LENGTH = (FRAME_TABLE[Http2FrameType.PRIORITY] as FrameInfo).minLength;
export const SETTING_LENGTH = (FRAME_TABLE[Http2FrameType.SETTINGS] as FrameInfo).lengthMultiple;
export const DEFAULT_MAX_FRAME_SIZE = settingInfo(Http2Setting.MAX_FRAME_SIZE).initial;
export const MAX_WINDOW = settingInfo(Http2Setting.INITIAL_WINDOW_SIZE).max;
/** RFC 9113 defines the types below this one. */
export const FIRST_EXTENSION_TYPE = Http2FrameType.CONTINUATION + 1;

/** The nine bytes that every frame begins with (RFC 9113 section 4.1). */
export interface Http2FrameHeader {
  readonly type: Http2FrameType | number;
  readonly flags: number;
  readonly streamId: number;
  /** Of the payload, with any padding. */
  readonly length: number;
}

/** A frame of a type that RFC 9113 does not define. */
export interface Http2ExtensionFrame {
  readonly type: number;
  readonly flags: number;
  readonly streamId: number;
  readonly payload: Uint8Array;
}

/** The priority signal of RFC 7540 section 5.3. */
export interface Http2Priority {
  /** The stream that this one depends on, or 0. */
  readonly parentId: number;
  /** From 1 to 256. */
  readonly weight: number;
  readonly exclusive: boolean;
}

/** What a GOAWAY frame says. */
export interface Http2GoAway {
  /** Streams with a higher id were not processed. */
  readonly lastStreamId: number;
  readonly errorCode: number;
  readonly debugData: Uint8Array;
}

export type SettingEntry = readonly [identifier: number, value: number];
