import { randomInt } from 'node:crypto';
import type { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { FIRST_GREASE, FRAME_TABLE, type FrameInfo, GREASE_STEP } from '../../../generated/http3-table.js';
import type { ByteWriter } from '../../base/byte-writer.js';
import { allowsLength, lengthsOf } from '../../constants/payload-types.js';
import type { ProjectHttp3Frame } from '../../constants/project-spec.js';
import { SpecTable } from '../../constants/registered-specs.js';
import { MAX_VARINT_LENGTH, writeVarint } from '../../quic/varint.js';
import { frameError, frameUnexpected, type Http3Error } from '../errors.js';
import { isCoreType } from './frame-types.js';

/** What every frame begins with (RFC 9114 section 7.1), and where it travels. */
export interface Http3FrameHeader {
  readonly type: Http3FrameType | number;
  /** Of a request. `undefined` for the control stream. */
  readonly streamId: number | undefined;
  /** Of the payload. */
  readonly length: number;
}

/** A frame of a type that RFC 9114 does not define. */
export interface Http3ExtensionFrame {
  readonly type: number;
  /** Of a request. Absent for the control stream. */
  readonly streamId?: number | undefined;
  readonly payload: Uint8Array;
}

/** A number that the peer must ignore (RFC 9114 section 7.2.8). */
export const grease = (): number => FIRST_GREASE + GREASE_STEP * randomInt(2 ** 24);

const PROJECT_FRAMES = new SpecTable((specs) => {
  const frames = new Map<number, ProjectHttp3Frame>();
  for (const frame of specs.flatMap((spec) => spec.http3Frames ?? [])) {
    if (!isCoreType(frame.type)) frames.set(frame.type, { ...frames.get(frame.type), ...frame });
  }
  return new Map([...frames].map(([type, frame]) => [type, withDefaults(frame)]));
});

/** Of a type that is also built in, a project decides only the name and the payload. */
function withDefaults(own: ProjectHttp3Frame): FrameInfo {
  const builtIn = FRAME_TABLE.get(own.type);
  const { name, payload = builtIn?.payload } = own;
  if (builtIn) return { ...builtIn, name, payload, ...lengthsOf({ payload }) };
  return { lengthMultiple: 1, ...own, ...lengthsOf(own) };
}

/** The project's rules for a frame type, or else the built-in ones. */
export function frameInfo(type: number): FrameInfo | undefined {
  return PROJECT_FRAMES.current?.get(type) ?? FRAME_TABLE.get(type);
}

/** The error for a frame that breaks the rules of its spec. */
export function faultOfFrame(info: FrameInfo, streamId: number | undefined, length: number): Http3Error | undefined {
  if (info.stream === (streamId === undefined ? 'request' : 'control')) {
    return frameUnexpected(`${info.name} can be sent only on a ${info.stream} stream`);
  }
  return allowsLength(info, length) ? undefined : frameError(`${info.name} cannot be ${length} bytes long`);
}

export function writeVarints(writer: ByteWriter, first: number, second?: number): void {
  const buffer = writer.reserve(2 * MAX_VARINT_LENGTH);
  const position = writeVarint(buffer, writer.position, first);
  writer.position = second === undefined ? position : writeVarint(buffer, position, second);
}

/** Makes a frame of all that `writer` holds. */
export function wrapInFrame(writer: ByteWriter, type: number): void {
  const { length } = writer;
  writeVarints(writer, type, length);
  writer.moveBefore(0, length);
}
