import type { Http2FrameType } from '../../../generated/http2-frame-type.js';

export const FRAME_HEADER_LENGTH = 9;
export const PRIORITY_LENGTH = 5;
export const SETTING_LENGTH = 6;
export const DEFAULT_MAX_FRAME_SIZE = 16_384;
export const MAX_STREAM_ID = 2 ** 31 - 1;
export const MAX_WINDOW = 2 ** 31 - 1;
/** Where every connection's window starts, whatever the settings (RFC 9113 section 6.9.2). */
export const DEFAULT_WINDOW = 65_535;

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
