import { HEADER_TABLE, type HeaderInfo } from '../../generated/header-table.js';

/** Both usual spellings are keys, so that most look-ups need no lower-casing. */
const BY_NAME = new Map<string, HeaderInfo>(
  HEADER_TABLE.flatMap((info) => [
    [info.header, info],
    [info.lowerCaseName, info],
  ]),
);

/** What the spec knows about the header called `name`, in any case. */
export function findHeader(name: string): HeaderInfo | undefined {
  return BY_NAME.get(name) ?? BY_NAME.get(name.toLowerCase());
}

/** For a known header this is the table's own string, which compares by identity. */
export function lowerCaseNameOf(name: string): string {
  return BY_NAME.get(name)?.lowerCaseName ?? name.toLowerCase();
}

const SLOT_MASK = 0xfff;
const CASE_BIT = 0x20;

interface Candidate {
  readonly info: HeaderInfo;
  readonly lowerCase: Uint8Array;
  readonly next: Candidate | undefined;
}

function slotOf(bytes: Uint8Array, start: number, end: number): number {
  const first = (bytes[start] as number) | CASE_BIT;
  const middle = (bytes[(start + end) >> 1] as number) | CASE_BIT;
  const last = (bytes[end - 1] as number) | CASE_BIT;
  return ((end - start) * 961 + first * 131 + middle * 29 + last) & SLOT_MASK;
}

const SLOTS = new Array<Candidate | undefined>(SLOT_MASK + 1).fill(undefined);
for (const info of HEADER_TABLE) {
  const lowerCase = Uint8Array.from(info.lowerCaseName, (character) => character.charCodeAt(0));
  const slot = slotOf(lowerCase, 0, lowerCase.length);
  SLOTS[slot] = { info, lowerCase, next: SLOTS[slot] };
}

const TO_LOWER_CASE = Uint8Array.from({ length: 256 }, (_, code) =>
  code >= 0x41 && code <= 0x5a ? code | CASE_BIT : code,
);

/** As `findHeader`, for a name that is still on the wire. Makes no string. */
export function findHeaderInBytes(bytes: Uint8Array, start: number, end: number): HeaderInfo | undefined {
  const length = end - start;
  for (let candidate = SLOTS[slotOf(bytes, start, end)]; candidate !== undefined; candidate = candidate.next) {
    const { lowerCase } = candidate;
    if (lowerCase.length !== length) continue;
    let index = 0;
    while (index < length && TO_LOWER_CASE[bytes[start + index] as number] === lowerCase[index]) index++;
    if (index === length) return candidate.info;
  }
  return undefined;
}
