import { type BuiltInFrames, FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { asBuffer } from '../../base/bytes.js';
import { describeValue, InvalidArgumentError, quote } from '../../base/errors.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { takesTheRest } from '../../constants/payload-types.js';
import type { ProjectFrames } from '../../constants/project-types.js';
import { protocolError } from '../errors.js';
import { type Http2ExtensionFrame, MAX_STREAM_ID } from './frame.js';
import { faultOfFrame, PROJECT_FRAMES } from './frame-rules.js';
import { FIELD_TYPES, type FieldType } from './payload-fields.js';

type DescribedFrames = Omit<BuiltInFrames, keyof ProjectFrames> & ProjectFrames;

type FieldValue<Type> = Type extends 'uint64' | 'int64'
  ? bigint
  : Type extends 'bytes'
    ? Uint8Array
    : Type extends 'latin1' | 'utf8'
      ? string
      : number;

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

interface Field {
  readonly name: string;
  readonly fieldType: FieldType;
  /** The type of the length that comes before the value. */
  readonly prefix: FieldType | undefined;
}

const HEADER_RULES = { streamId: is.integer(0, MAX_STREAM_ID), flags: is.integer(0, 0xff) };
const FRAME_RULE = is.rule(
  'a frame, with a Uint8Array as its payload',
  (frame) => (frame as Partial<Http2ExtensionFrame> | undefined)?.payload instanceof Uint8Array,
);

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
  const advice = info
    ? `Give ${info.name} a "payload" in its spec.`
    : 'Declare it in spec/http2.json, and import the generated module first.';
  throw new InvalidArgumentError(`No spec describes the payload of frame type ${describeValue(type)}. ${advice}`);
}

export function codecOf<Fields>(info: FrameInfo): FrameCodec<Fields> {
  const layout = (info.payload ?? []).map((field, index, all): Field => {
    const { name, type, lengthPrefix = '' } = field;
    const fieldType = FIELD_TYPES.get(type);
    const prefix = FIELD_TYPES.get(lengthPrefix);
    if (fieldType && (!takesTheRest(field) || index === all.length - 1)) return { name, fieldType, prefix };
    throw new InvalidArgumentError(`The field ${quote(name)} of ${info.name} cannot have the type ${quote(type)}`);
  });
  const rules = Object.fromEntries(layout.map(({ name, fieldType }) => [name, is.required(fieldType.rule)]));
  return {
    type: info.type,
    encode(fields, header = {}) {
      const values = fields as Record<string, unknown>;
      checkOptions(`a ${info.name} frame`, values, rules);
      checkOptions(`the header of a ${info.name} frame`, header, HEADER_RULES);
      const { streamId = 0, flags = 0 } = header;
      if (flags & ~info.flags) throw new InvalidArgumentError(`${info.name} has no flag ${flags & ~info.flags}`);
      const payload = Buffer.concat(layout.flatMap((field) => encodeField(field, values[field.name], info)));
      const frame = { type: info.type, flags, streamId, payload };
      const fault = faultOfFrame(info, frame);
      if (fault) throw new InvalidArgumentError(fault.message);
      return frame;
    },
    decode(frame) {
      checkValue(`What ${info.name} is decoded from`, frame, FRAME_RULE);
      checkValue(`The type of a ${info.name} frame`, frame.type, is.oneOf(info.type));
      const fault = faultOfFrame(info, frame);
      if (fault) throw fault;
      return decodeFields(layout, asBuffer(frame.payload), info) as Fields;
    },
  };
}

function encodeField({ name, fieldType, prefix }: Field, value: unknown, info: FrameInfo): Uint8Array[] {
  const bytes = fieldType.encode(value);
  if (!prefix) return [bytes];
  checkValue(`The length in bytes of ${name} in a ${info.name} frame`, bytes.length, prefix.rule);
  return [prefix.encode(bytes.length), bytes];
}

function decodeFields(layout: readonly Field[], payload: Buffer, info: FrameInfo): object {
  let offset = 0;
  const entries = layout.map(({ name, fieldType, prefix }) => {
    const take = (type: FieldType, length: number): unknown => {
      const start = offset;
      offset += length;
      const value = offset <= payload.length ? type.decode(payload.subarray(start, offset)) : undefined;
      if (value === undefined) throw protocolError(`The field ${name} of ${info.name} is malformed`);
      return value;
    };
    const length = prefix ? (take(prefix, prefix.width) as number) : fieldType.width || payload.length - offset;
    return [name, take(fieldType, length)];
  });
  if (offset < payload.length) throw protocolError(`${info.name} has bytes after its last field`);
  return Object.fromEntries(entries);
}
