import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { FRAME_TABLE, type FrameInfo } from '../../../generated/http2-table.js';
import { allowsLength, lengthsOf } from '../../constants/payload-types.js';
import type { ProjectFrame, ProjectSpec } from '../../constants/project-spec.js';
import { SpecTable } from '../../constants/registered-specs.js';
import { Http2Error, protocolError } from '../errors.js';
import { FIRST_EXTENSION_TYPE, type Http2ExtensionFrame } from './frame.js';

/** The extension frames that a project declares, by type. */
export const PROJECT_FRAMES = /* @__PURE__ */ new SpecTable((specs: readonly ProjectSpec[]) => {
  const frames = new Map<number, ProjectFrame>();
  for (const frame of specs.flatMap((spec) => spec.frames ?? [])) {
    if (frame.type >= FIRST_EXTENSION_TYPE) frames.set(frame.type, { ...frames.get(frame.type), ...frame });
  }
  return new Map([...frames].map(([type, frame]) => [type, withDefaults(frame)]));
});

/** Of a type that is also built in, a project decides only the name and the payload. */
function withDefaults(own: ProjectFrame): FrameInfo {
  const builtIn = FRAME_TABLE[own.type];
  const { name, payload = builtIn?.payload } = own;
  if (builtIn) return { ...builtIn, name, payload, ...lengthsOf({ payload }) };
  return { lengthMultiple: 1, lengthErrorScope: 'connection', ...own, ...lengthsOf(own) };
}

export function allowsStream({ stream }: FrameInfo, streamId: number): boolean {
  return stream !== (streamId === 0 ? 'required' : 'forbidden');
}

/** The error for a frame that breaks the rules of its spec. */
export function faultOfFrame(info: FrameInfo, { streamId, payload }: Http2ExtensionFrame): Http2Error | undefined {
  if (!allowsStream(info, streamId)) return protocolError(`${info.name} cannot be sent on stream ${streamId}`);
  if (allowsLength(info, payload.length)) return undefined;
  // RFC 9113 section 4.2: on stream 0 there is no stream to end.
  const scope = streamId === 0 ? 'connection' : info.lengthErrorScope;
  return new Http2Error(scope, Http2ErrorCode.FRAME_SIZE_ERROR, `${info.name} cannot be ${payload.length} bytes long`);
}
