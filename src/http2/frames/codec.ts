import { type BuiltInFrames, FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is } from '../../base/options.js';
import type { ProjectFrames } from '../../constants/project-types.js';
import { type FieldValue, PayloadCodec, undescribedPayload } from '../../http/multiplex/payload-codec.js';
import { FIELD_TYPES } from '../../http/multiplex/payload-fields.js';
import { protocolError } from '../errors.js';
import { type Http2ExtensionFrame, MAX_STREAM_ID } from './frame.js';
import { faultOfFrame, PROJECT_FRAMES } from './frame-rules.js';

type DescribedFrames = Omit<BuiltInFrames, keyof ProjectFrames> & ProjectFrames;

/** The fields of a frame type whose spec has a `payload`. */
export type FrameFields<Type extends keyof DescribedFrames> = {
  [Name in keyof DescribedFrames[Type]]: FieldValue<DescribedFrames[Type][Name]>;
};

/** Turns the fields of one frame type into a frame, and back. */
export interface FrameCodec<Fields> {
  readonly type: number;
  /** A frame for `session.sendExtension()`. `streamId` and `flags` are 0 unless given. */
  encode(fields: Fields, header?: { streamId?: number; flags?: number }): Http2ExtensionFrame;
  /** Throws an `Http2Error` if the frame breaks its spec. Thrown from `onFrame`, that error goes to the peer. */
  decode(frame: Http2ExtensionFrame): Fields;
}

const HEADER_RULES = { streamId: is.integer(0, MAX_STREAM_ID), flags: is.integer(0, 0xff) };

/**
 * The encoder and decoder of a frame type whose payload is described in a spec, Pierhead's or the project's.
 *
 * @example
 * const update = frameCodec(Http2FrameType.PRIORITY_UPDATE);
 * session.sendExtension(update.encode({ prioritizedStreamId: 1, priorityFieldValue: 'u=0' }));
 */
export function frameCodec<Type extends keyof DescribedFrames>(type: Type): FrameCodec<FrameFields<Type>> {
  const info = PROJECT_FRAMES.current?.get(type) ?? FRAME_TABLE[type];
  if (info?.payload) return codecOf(info);
  throw undescribedPayload(type, info, 'spec/http2.json');
}

export function codecOf<Fields>(info: FrameInfo): FrameCodec<Fields> {
  const payloadCodec = new PayloadCodec<Fields>(info, FIELD_TYPES, protocolError);
  return {
    type: info.type,
    encode(fields, header = {}) {
      const payload = payloadCodec.encode(fields);
      checkOptions(`the header of a ${info.name} frame`, header, HEADER_RULES);
      const { streamId = 0, flags = 0 } = header;
      if (flags & ~info.flags) throw new InvalidArgumentError(`${info.name} has no flag ${flags & ~info.flags}`);
      const frame = { type: info.type, flags, streamId, payload };
      const fault = faultOfFrame(info, frame);
      if (fault) throw new InvalidArgumentError(fault.message);
      return frame;
    },
    decode(frame) {
      payloadCodec.checkFrame(frame);
      const fault = faultOfFrame(info, frame);
      if (fault) throw fault;
      return payloadCodec.decode(frame.payload);
    },
  };
}
