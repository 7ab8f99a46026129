import { HEADER_TABLE } from '../../generated/header-table.js';
import { UNKNOWN_NAME } from './field-lines.js';

const SLOT_BITS = 10;
const CASE_BITS = 0x20202020;
const WORD = 4;

/** With its colon, a name must fill a word. */
export const MIN_NAME_LENGTH = WORD - 1;

/** A known name with its colon, in words of four bytes. The last word overlaps the one before it. */
interface Candidate {
  readonly index: number;
  readonly length: number;
  /** For each word: the bits that only tell the case of a letter, then the word in lower case. */
  readonly words: Int32Array;
  readonly next: Candidate | undefined;
}

function slotOf(view: DataView, start: number, end: number): number {
  const first = view.getInt32(start, true) | CASE_BITS;
  const last = view.getInt32(end - WORD, true) | CASE_BITS;
  return Math.imul(first + Math.imul(last, 31) + end - start, 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function viewOf(text: string): DataView {
  return new DataView(Uint8Array.from(text, (character) => character.charCodeAt(0)).buffer);
}

const SLOTS = new Array<Candidate | undefined>(2 ** SLOT_BITS).fill(undefined);
for (const [index, info] of HEADER_TABLE.entries()) {
  const lowerCase = viewOf(`${info.lowerCaseName}:`);
  const upperCase = viewOf(`${info.header.toUpperCase()}:`);
  const length = lowerCase.byteLength;
  if (length < WORD) continue;
  const words: number[] = [];
  for (let offset = 0; offset < length; offset += WORD) {
    const at = Math.min(offset, length - WORD);
    words.push(lowerCase.getInt32(at, true) ^ upperCase.getInt32(at, true), lowerCase.getInt32(at, true));
  }
  const slot = slotOf(lowerCase, 0, length);
  SLOTS[slot] = { index, length, words: Int32Array.from(words), next: SLOTS[slot] };
}

/** The index in `HEADER_TABLE` of a name that is still on the wire, with its colon. Makes no string. */
export function findKnownName(view: DataView, start: number, end: number): number {
  for (let candidate = SLOTS[slotOf(view, start, end)]; candidate !== undefined; candidate = candidate.next) {
    if (candidate.length === end - start && matches(candidate.words, view, start, end)) return candidate.index;
  }
  return UNKNOWN_NAME;
}

function matches(words: Int32Array, view: DataView, start: number, end: number): boolean {
  let index = 0;
  for (let at = start; at < end - WORD; at += WORD, index += 2) {
    if ((view.getInt32(at, true) | (words[index] as number)) !== words[index + 1]) return false;
  }
  return (view.getInt32(end - WORD, true) | (words[index] as number)) === words[index + 1];
}
