import type { BuiltInFrames, FrameInfo } from '../../../generated/http3-table.js';
import { InvalidArgumentError } from '../../base/errors.js';
import { checkOptions, is } from '../../base/options.js';
import type { ProjectHttp3Frames } from '../../constants/project-types.js';
import { type FieldValue, PayloadCodec, undescribedPayload } from '../../http/multiplex/payload-codec.js';
import { FIELD_TYPES, type FieldType } from '../../http/multiplex/payload-fields.js';
import { readVarint, varintLength, varintLengthAt, writeVarint } from '../../quic/varint.js';
import { frameError } from '../errors.js';
import { faultOfFrame, frameInfo, type Http3ExtensionFrame } from './frame.js';

type DescribedFrames = Omit<BuiltInFrames, keyof ProjectHttp3Frames> & ProjectHttp3Frames;

/** The fields of a frame type whose spec has a `payload`. */
export type Http3FrameFields<Type extends keyof DescribedFrames> = {
  [Name in keyof DescribedFrames[Type]]: FieldValue<DescribedFrames[Type][Name]>;
};

/** Turns the fields of one frame type into a frame, and back. */
export interface Http3FrameCodec<Fields> {
  readonly type: number;
  /** A frame for `session.sendExtension()`. Without `streamId` it is for the control stream. */
  encode(fields: Fields, header?: { streamId?: number }): Http3ExtensionFrame;
  /** Throws an `Http3Error` if the frame breaks its spec. Thrown from `onFrame`, that error goes to the peer. */
  decode(frame: Http3ExtensionFrame): Fields;
}

const VARINT: FieldType = {
  rule: is.integer(0),
  width: 0,
  widthAt: varintLengthAt,
  encode(value) {
    const bytes = Buffer.alloc(varintLength(value as number));
    writeVarint(bytes, 0, value as number);
    return bytes;
  },
  decode: (bytes) => readVarint(bytes, 0),
};
const TYPES = new Map([...FIELD_TYPES, ['varint', VARINT]]);

/**
 * The encoder and decoder of a frame type whose payload is described in a spec, Pierhead's or the project's.
 *
 * @example
 * const update = http3FrameCodec(Http3FrameType.PRIORITY_UPDATE);
 * session.sendExtension(update.encode({ prioritizedStreamId: 0, priorityFieldValue: 'u=0' }));
 */
export function http3FrameCodec<Type extends keyof DescribedFrames>(
  type: Type,
): Http3FrameCodec<Http3FrameFields<Type>> {
  const info = frameInfo(type);
  if (!info?.payload) throw undescribedPayload(type, info, 'spec/http3.json');
  const payloadCodec = payloadCodecOf<Http3FrameFields<Type>>(info);
  return {
    type: info.type,
    encode(fields, header = {}) {
      const payload = payloadCodec.encode(fields);
      checkOptions(`the header of a ${info.name} frame`, header, { streamId: is.integer(0) });
      const fault = faultOfFrame(info, header.streamId, payload.length);
      if (fault) throw new InvalidArgumentError(fault.message);
      return { type: info.type, streamId: header.streamId, payload };
    },
    decode(frame) {
      payloadCodec.checkFrame(frame);
      const fault = faultOfFrame(info, frame.streamId, frame.payload.length);
      if (fault) throw fault;
      return payloadCodec.decode(frame.payload);
    },
  };
}

export function payloadCodecOf<Fields>(info: FrameInfo): PayloadCodec<Fields> {
  return new PayloadCodec(info, TYPES, frameError);
}
