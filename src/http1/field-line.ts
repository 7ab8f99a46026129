import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';
import { findHeader } from '../http/known-headers.js';
import { isWhitespace } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import { type LineReader, skip } from './line-reader.js';

export const COLON = 0x3a;

/** RFC 9112 section 5. A known name gets the spec's spelling, unless `keepsCase`. */
export function parseFieldLine(line: LineReader, leniency: Leniency, keepsCase: boolean): HttpField {
  const { bytes, start, end } = line;
  const nameEnd = skip(TOKEN_CHARACTERS, bytes, start, end);
  const valueStart = nameEnd > start && bytes[nameEnd] === COLON ? nameEnd + 1 : findValue(line, nameEnd, leniency);
  const spelling = line.slice(start, nameEnd);
  const info = findHeader(spelling);
  const name = info === undefined || keepsCase ? spelling : info.header;
  if (info !== undefined && name !== info.header) {
    leniency.tolerate(ComplianceViolation.CASE_SENSITIVE_FIELD_NAME, `${name} stands for ${info.header}`);
  }
  const value = readValue(line, valueStart, name, leniency);
  return new HttpField(name, value, info === undefined ? name.toLowerCase() : info.lowerCaseName, info);
}

/** Joins an obsolete continuation line to the field before it (RFC 9112 section 5.2). */
export function unfold(field: HttpField, line: LineReader, leniency: Leniency): HttpField {
  const more = readValue(line, line.start, field.name, leniency);
  const value = field.value === '' || more === '' ? field.value + more : `${field.value} ${more}`;
  return new HttpField(field.name, value, field.lowerCaseName, field.info);
}

/** Where the value starts in a line whose name is not followed by a colon. */
function findValue(line: LineReader, nameEnd: number, leniency: Leniency): number {
  const { bytes, start, end } = line;
  const name = line.slice(start, nameEnd);
  let index = nameEnd;
  while (index < end && isWhitespace(bytes[index])) index++;
  if (name === '') throw new BadMessageError('A field line does not start with a name');
  if (index === end) {
    leniency.tolerate(ComplianceViolation.NO_COLON_AFTER_FIELD_NAME, `${quote(name)} has no colon after it`);
    return end;
  }
  if (bytes[index] !== COLON) {
    throw new BadMessageError(`A field name cannot go on as ${quote(line.slice(start, nameEnd + 1))} does`);
  }
  leniency.tolerate(ComplianceViolation.WHITESPACE_AFTER_FIELD_NAME, `${quote(name)} has white space before its colon`);
  return index + 1;
}

function readValue(line: LineReader, from: number, name: string, leniency: Leniency): string {
  const { bytes } = line;
  let start = from;
  let { end } = line;
  while (start < end && isWhitespace(bytes[start])) start++;
  while (end > start && isWhitespace(bytes[end - 1])) end--;
  const value = line.slice(start, end);
  if (line.hasControls) checkControls(name, value, leniency);
  return value;
}

/** NUL and CR end a value for some readers, so no mode lets them through (RFC 9110 section 5.5). */
function checkControls(name: string, value: string, leniency: Leniency): void {
  if (value.includes('\0') || value.includes('\r')) {
    throw new BadMessageError(`The value of ${quote(name)} holds NUL or a bare CR`);
  }
  const details = `the value of ${quote(name)} holds a control character`;
  leniency.tolerate(ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE, details);
}
