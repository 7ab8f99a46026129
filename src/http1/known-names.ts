// Finding a name by its bytes, where a Map needs a string for each, saves a fifth of a pipelined request.
import { HEADER_TABLE } from '../../generated/header-table.js';
import { nameCode, UNKNOWN_NAME } from './field-lines.js';

const SLOT_BITS = 9;
/** In printable text, setting these changes capital letters, and nothing else into a letter, digit, hyphen or colon. */
const CASE_BITS = 0x20202020;
const WORD = 4;

/** With its colon, a name must fill a word. */
export const MIN_NAME_LENGTH = WORD - 1;

/** A known name with its colon. All are in one array, so that a look-up touches little memory. */
enum Entry {
  LENGTH,
  /** In `HEADER_TABLE`. */
  INDEX,
  /** The next entry of the same slot, or 0. */
  NEXT,
  /** In the usual spelling. The last word overlaps the one before it. */
  WORDS,
}

function slotOf(view: DataView, start: number, end: number): number {
  const first = view.getInt32(start, true) | CASE_BITS;
  const last = view.getInt32(end - WORD, true) | CASE_BITS;
  return Math.imul((first + Math.imul(last, 31) + end - start) | 0, 0x1e3779b1) >>> (32 - SLOT_BITS);
}

/** It begins with the first entry of each slot. */
function buildTable(): Int32Array {
  const table = new Array<number>(1 << SLOT_BITS).fill(0);
  for (const [index, { header, lowerCaseName }] of HEADER_TABLE.entries()) {
    if (lowerCaseName.length < MIN_NAME_LENGTH || /[^a-z\d-]/.test(lowerCaseName)) continue;
    const view = new DataView(Uint8Array.from(`${header}:`, (character) => character.charCodeAt(0)).buffer);
    const length = view.byteLength;
    const slot = slotOf(view, 0, length);
    table[slot] = table.push(length, index, table[slot] as number) - Entry.WORDS;
    for (let at = 0; at < length; at += WORD) table.push(view.getInt32(Math.min(at, length - WORD), true));
  }
  return Int32Array.from(table);
}

const TABLE = buildTable();

/** The `nameCode` of a printable name that is still on the wire, with its colon. Makes no string. */
export function findName(view: DataView, start: number, end: number): number {
  for (
    let entry = TABLE[slotOf(view, start, end)] as number;
    entry !== 0;
    entry = TABLE[entry + Entry.NEXT] as number
  ) {
    if (TABLE[entry + Entry.LENGTH] !== end - start) continue;
    const bits = differingBits(entry, view, start, end);
    if ((bits & ~CASE_BITS) === 0) return nameCode(TABLE[entry + Entry.INDEX] as number, bits !== 0);
  }
  return UNKNOWN_NAME;
}

function differingBits(entry: number, view: DataView, start: number, end: number): number {
  const table = TABLE;
  const last = end - WORD;
  let word = entry + Entry.WORDS;
  let difference = 0;
  for (let at = start; at < last; at += WORD) difference |= view.getInt32(at, true) ^ (table[word++] as number);
  return difference | (view.getInt32(last, true) ^ (table[word] as number));
}
