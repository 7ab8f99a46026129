// The first bits of each instruction and field line (RFC 9204 sections 4.3 to 4.5). The bits below them begin an
// integer or a string, except for the flags that are named here.
import { ENTRY_OVERHEAD } from '../../../generated/hpack-table.js';
import { is } from '../../base/options.js';

/** On the encoder stream. */
export const INSERT_WITH_NAME_INDEX = 0x80;
export const INSERT_STATIC = 0x40;
export const INSERT_WITH_NAME = 0x40;
export const INSERT_NAME_PREFIX = 0x1f;
export const SET_CAPACITY = 0x20;

/** On the decoder stream. */
export const SECTION_ACKNOWLEDGMENT = 0x80;
export const STREAM_CANCELLATION = 0x40;

/** In the prefix of a field section. */
export const INSERT_COUNT_PREFIX = 0xff;
export const NEGATIVE_BASE = 0x80;

/** In a field section. */
export const INDEXED = 0x80;
export const INDEXED_STATIC = 0x40;
export const NAME_INDEXED = 0x40;
export const NAME_INDEXED_NEVER = 0x20;
export const NAME_INDEXED_STATIC = 0x10;
export const LITERAL = 0x20;
export const LITERAL_NEVER = 0x10;
export const LITERAL_NAME_PREFIX = 0x07;
export const POST_BASE_INDEXED = 0x10;
export const POST_BASE_NAME_PREFIX = 0x07;

/** Enough for 62 bits (RFC 9204 section 4.1.1). */
export const MAX_INTEGER_BYTES = 9;
/** Room for an instruction that is one integer. */
export const INSTRUCTION_SIZE = 1 + MAX_INTEGER_BYTES;

export const DEFAULT_TABLE_SIZE = 4096;
export const DEFAULT_BLOCKED_STREAMS = 16;
export const TABLE_SIZE_RULE = is.integer(0, 2 ** 30 - 1);

/** A Required Insert Count is sent modulo twice this (RFC 9204 section 4.5.1.1). */
export const maxEntriesOf = (maxTableSize: number): number => Math.floor(maxTableSize / ENTRY_OVERHEAD);
