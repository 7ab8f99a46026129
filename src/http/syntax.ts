import { FIELD_VALUE_CHARACTERS, TARGET_CHARACTERS, TOKEN_CHARACTERS } from '../../generated/character-table.js';

/** Above this length a regular expression is faster than a loop. */
const SHORT_TEXT = 12;

/** Matches text that has only `characters`. */
function patternOf(characters: Uint8Array): RegExp {
  const escapes = Array.from(characters, (isIn, code) => (isIn ? `\\x${code.toString(16).padStart(2, '0')}` : ''));
  // regex-lint: one anchored character class, which is linear. It is twice as fast as a search for another character.
  return new RegExp(`^[${escapes.join('')}]*$`);
}

const FIELD_TEXT = /* @__PURE__ */ patternOf(FIELD_VALUE_CHARACTERS);
const TOKEN = /* @__PURE__ */ patternOf(TOKEN_CHARACTERS);
const TARGET = /* @__PURE__ */ patternOf(TARGET_CHARACTERS);

function consistsOf(characters: Uint8Array, pattern: RegExp, text: string): boolean {
  if (text.length > SHORT_TEXT) return pattern.test(text);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0xff || characters[code] === 0) return false;
  }
  return true;
}

/** RFC 9110 section 5.6.2. */
export function isToken(text: string): boolean {
  return text !== '' && consistsOf(TOKEN_CHARACTERS, TOKEN, text);
}

/** RFC 9110 section 5.5. Reason phrases have the same alphabet. */
export function isFieldText(text: string): boolean {
  return consistsOf(FIELD_VALUE_CHARACTERS, FIELD_TEXT, text);
}

export function isTargetText(text: string): boolean {
  return text !== '' && consistsOf(TARGET_CHARACTERS, TARGET, text);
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
