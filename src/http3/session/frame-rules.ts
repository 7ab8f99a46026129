import { FRAME_TABLE, RESERVED_FRAMES } from '../../../generated/http3-table.js';
import { frameUnexpected, HTTP3 } from '../errors.js';
import { faultOfFrame, frameInfo } from '../frames/frame.js';
import type { Treatment } from '../frames/parser.js';
import type { SessionContext } from './context.js';

/** For each frame but the DATA and HEADERS of a request stream. Throws a connection error if it breaks its spec. */
export function treatmentOf(
  context: SessionContext,
  type: number,
  streamId: number | undefined,
  length: number,
): Treatment {
  const { hooks, guard, limits } = context;
  if (RESERVED_FRAMES.includes(type)) throw frameUnexpected(`The frame type ${type} belongs to HTTP/2`);
  const isHandled = hooks.handles(type);
  const info = isHandled ? frameInfo(type) : FRAME_TABLE.get(type);
  const fault = info && faultOfFrame(info, streamId, length);
  if (fault) throw fault;
  if (!isHandled) guard.onOverhead(info ? `${info.name} frames` : 'frames of unknown types');
  if (!isHandled && !info) return 'skip';
  if (length <= limits.maxFrameSize) return 'gather';
  throw HTTP3.excessiveLoad(`A frame has ${length} bytes, and maxFrameSize is ${limits.maxFrameSize}`);
}
