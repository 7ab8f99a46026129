import { Http3FrameType } from '../../../generated/http3-frame-type.js';
import { FRAME_TABLE, RESERVED_FRAMES } from '../../../generated/http3-table.js';
import { is } from '../../base/options.js';

export const isCoreType = (type: number): boolean =>
  type <= Http3FrameType.MAX_PUSH_ID && (FRAME_TABLE.has(type) || RESERVED_FRAMES.includes(type));

export const EXTENSION_TYPE_RULE = is.rule(
  'a whole number that RFC 9114 neither defines nor reserves as a frame type',
  (type) => is.integer(0).test(type) && !isCoreType(type as number),
);
