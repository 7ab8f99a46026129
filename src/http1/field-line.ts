import { TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import type { HeaderInfo } from '../../generated/header-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { quote } from '../base/errors.js';
import { findHeader } from '../constants/known-headers.js';
import { BadMessageError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';
import { isWhitespace } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import { type LineReader, skip, skipWhitespace } from './line-reader.js';

const COLON = 0x3a;

/** RFC 9112 section 5. A known name gets the spec's spelling, unless `keepsCase`. A dropped line gives nothing. */
export function parseFieldLine(
  line: LineReader,
  leniency: Leniency,
  keepsCase: boolean,
  isRequest: boolean,
): HttpField | undefined {
  const { bytes, start, end } = line;
  const nameEnd = skip(TOKEN_CHARACTERS, bytes, start, end);
  const valueStart =
    nameEnd > start && bytes[nameEnd] === COLON ? nameEnd + 1 : findValue(line, nameEnd, isRequest, leniency);
  if (valueStart === undefined) return undefined;
  const spelling = line.slice(start, nameEnd);
  const info = findHeader(spelling);
  const name = info === undefined || keepsCase ? spelling : info.header;
  if (info !== undefined && name !== info.header) {
    leniency.tolerate(ComplianceViolation.CASE_SENSITIVE_FIELD_NAME, `${name} stands for ${info.header}`);
  }
  const value = readValue(line, valueStart, name, info, leniency);
  return new HttpField(name, value, info === undefined ? name.toLowerCase() : info.lowerCaseName, info);
}

/** Joins an obsolete continuation line to the field before it (RFC 9112 section 5.2). */
export function unfold(field: HttpField, line: LineReader, leniency: Leniency): HttpField {
  const details = `the value of ${quote(field.name)} is folded`;
  tolerateInValue(ComplianceViolation.MULTILINE_FIELD_VALUE, details, field.info, leniency);
  const more = readValue(line, line.start, field.name, field.info, leniency);
  const value = field.value === '' || more === '' ? field.value + more : `${field.value} ${more}`;
  return new HttpField(field.name, value, field.lowerCaseName, field.info);
}

/** Skips a line that has no valid name, if the mode allows that. */
export function dropFieldLine(line: LineReader, problem: string, leniency: Leniency): undefined {
  if (line.hasControls) refuseLineBreaks('A field line', line.toString());
  leniency.tolerate(ComplianceViolation.MALFORMED_FIELD_LINE, problem);
}

/** Where the value starts in a line whose name is not followed by a colon, or `undefined` if the line is dropped. */
function findValue(line: LineReader, nameEnd: number, isRequest: boolean, leniency: Leniency): number | undefined {
  const { bytes, start, end } = line;
  const name = line.slice(start, nameEnd);
  const index = skipWhitespace(line, nameEnd);
  if (index === end) {
    leniency.tolerate(ComplianceViolation.NO_COLON_AFTER_FIELD_NAME, `${quote(name)} has no colon after it`);
    return end;
  }
  if (bytes[index] !== COLON) {
    return dropFieldLine(
      line,
      `invalid character in the field name ${quote(line.slice(start, nameEnd + 1))}`,
      leniency,
    );
  }
  if (name === '') {
    // Some proxies take an empty name for the end of a request's head, and so miss the framing fields after it.
    if (isRequest) throw new BadMessageError('A field line has an empty name');
    return dropFieldLine(line, 'a field line has an empty name', leniency);
  }
  leniency.tolerate(ComplianceViolation.WHITESPACE_AFTER_FIELD_NAME, `${quote(name)} has white space before its colon`);
  return index + 1;
}

function readValue(
  line: LineReader,
  from: number,
  name: string,
  info: HeaderInfo | undefined,
  leniency: Leniency,
): string {
  const start = skipWhitespace(line, from);
  let { end } = line;
  while (end > start && isWhitespace(line.bytes[end - 1])) end--;
  const value = line.slice(start, end);
  if (line.hasControls) {
    refuseLineBreaks(`The value of ${quote(name)}`, value);
    const details = `the value of ${quote(name)} holds a control character`;
    tolerateInValue(ComplianceViolation.CONTROL_CHARACTER_IN_FIELD_VALUE, details, info, leniency);
  }
  return value;
}

/** NUL and CR end a line for some readers, so no mode lets them through (RFC 9110 section 5.5). */
function refuseLineBreaks(subject: string, text: string): void {
  if (text.includes('\0') || text.includes('\r')) throw new BadMessageError(`${subject} holds NUL or a bare CR`);
}

/** What is harmless in other values is ambiguous in a field that frames the message, so no default covers it. */
function tolerateInValue(
  violation: ComplianceViolation,
  details: string,
  info: HeaderInfo | undefined,
  leniency: Leniency,
): void {
  const framesMessage = info?.header === HttpHeader.CONTENT_LENGTH || info?.header === HttpHeader.TRANSFER_ENCODING;
  if (framesMessage) leniency.tolerateByName(violation, details);
  else leniency.tolerate(violation, details);
}
