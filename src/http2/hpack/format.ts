import { STATIC_TABLE } from '../../../generated/hpack-table.js';
import { Http2Setting } from '../../../generated/http2-setting.js';
import { is } from '../../base/options.js';
import { settingInfo } from '../frames/frame.js';

const TABLE_SIZE = settingInfo(Http2Setting.HEADER_TABLE_SIZE);

export const DEFAULT_TABLE_SIZE = TABLE_SIZE.initial;
export const TABLE_SIZE_RULE = is.integer(TABLE_SIZE.min, TABLE_SIZE.max);
export const FIRST_DYNAMIC_INDEX = STATIC_TABLE.length + 1;

/** The first bits of each representation (RFC 7541 section 6). The bits below them begin an integer. */
export const INDEXED = 0x80;
export const LITERAL_INDEXED = 0x40;
export const SIZE_UPDATE = 0x20;
export const LITERAL_NEVER_INDEXED = 0x10;
export const LITERAL = 0x00;
