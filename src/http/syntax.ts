import { FIELD_VALUE_CHARACTERS, TARGET_CHARACTERS, TOKEN_CHARACTERS } from '../../generated/character-table.js';

/** The index of the first character of `text` that `characters` lacks, or -1. */
export function indexOutside(characters: Uint8Array, text: string): number {
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0xff || characters[code] === 0) return index;
  }
  return -1;
}

/** RFC 9110 section 5.6.2. */
export function isToken(text: string): boolean {
  return text !== '' && indexOutside(TOKEN_CHARACTERS, text) < 0;
}

/** RFC 9110 section 5.5. Reason phrases have the same alphabet. */
export function isFieldText(text: string): boolean {
  return indexOutside(FIELD_VALUE_CHARACTERS, text) < 0;
}

export function isTargetText(text: string): boolean {
  return text !== '' && indexOutside(TARGET_CHARACTERS, text) < 0;
}

export function isWhitespace(code: number | undefined): boolean {
  return code === 0x20 || code === 0x09;
}

/** Trims spaces and tabs only: `String.prototype.trim` would also take byte 0xA0, which is data here. */
export function trimWhitespace(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isWhitespace(text.charCodeAt(start))) start++;
  while (end > start && isWhitespace(text.charCodeAt(end - 1))) end--;
  return end - start === text.length ? text : text.slice(start, end);
}

/** Reads `1*DIGIT`, as in Content-Length. Anything else, and a number past 2^53, gives `undefined`. */
export function parseDigits(text: string): number | undefined {
  let number = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit < 0 || digit > 9) return undefined;
    number = number * 10 + digit;
  }
  return text !== '' && number <= Number.MAX_SAFE_INTEGER ? number : undefined;
}
