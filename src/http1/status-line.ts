import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { quote } from '../base/errors.js';
import { isFieldText, parseDigits } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import { type LineReader, SPACE, skipWhitespace } from './line-reader.js';
import { malformedStartLine, standardVersion, startsWith, VERSION_LENGTH } from './start-line.js';

const STATUS_LENGTH = 3;
const ANY_VERSION = /^HTTP\/\d(?:\.\d)?(?=[ \t])/i;

export interface StatusLine {
  readonly version: HttpVersion;
  readonly status: number;
  readonly reason: string;
}

const USUAL: StatusLine = { version: HttpVersion.HTTP_1_1, status: HttpStatus.OK, reason: 'OK' };
const USUAL_BYTES = Buffer.from(Object.values(USUAL).join(' '));

/** RFC 9112 section 4. The space before an empty reason is often left out, and nothing depends on it. */
export function parseStatusLine(line: LineReader, leniency: Leniency): StatusLine {
  const { bytes, start, end } = line;
  if (end - start === USUAL_BYTES.length && startsWith(bytes, start, USUAL_BYTES)) return USUAL;
  const standard = end - start > VERSION_LENGTH ? standardVersion(line, start) : undefined;
  const spelling = standard ?? ANY_VERSION.exec(line.toString())?.[0] ?? '';
  const versionEnd = start + spelling.length;
  const statusStart = skipWhitespace(line, versionEnd);
  const statusEnd = statusStart + STATUS_LENGTH;
  if (spelling === '' || statusStart === versionEnd || statusEnd > end) throw malformedStartLine(line);
  const status = parseDigits(line.slice(statusStart, statusEnd)) ?? 0;
  if (status < HttpStatus.CONTINUE) throw malformedStartLine(line);

  const version = standard ?? nearestVersion(spelling, leniency);
  if (statusStart > versionEnd + 1 || bytes[versionEnd] !== SPACE) {
    leniency.tolerate(ComplianceViolation.START_LINE_WHITESPACE, 'the status code does not follow a single space');
  }
  return { version, status, reason: statusEnd < end ? readReason(line, statusEnd, leniency) : '' };
}

/** Gateways copy `HTTP/2.0` from their upstream into a response that they frame as HTTP/1.1. */
function nearestVersion(spelling: string, leniency: Leniency): HttpVersion {
  leniency.tolerate(ComplianceViolation.NONSTANDARD_VERSION, `the status line has the version ${quote(spelling)}`);
  return Number(spelling.slice('HTTP/'.length)) > 1 ? HttpVersion.HTTP_1_1 : HttpVersion.HTTP_1_0;
}

function readReason(line: LineReader, statusEnd: number, leniency: Leniency): string {
  const hasSpace = line.bytes[statusEnd] === SPACE;
  const reason = line.slice(hasSpace ? statusEnd + 1 : statusEnd, line.end);
  // Some parsers end the line at a bare CR. A fourth digit would make it another status code.
  if ((line.hasControls && reason.includes('\r')) || (!hasSpace && /^\d/.test(reason))) throw malformedStartLine(line);
  if (!hasSpace) leniency.tolerate(ComplianceViolation.NO_SPACE_AFTER_STATUS, 'no space follows the status code');
  if (!line.hasControls) return reason;
  leniency.tolerate(ComplianceViolation.CONTROL_CHARACTER_IN_REASON, 'the reason phrase holds a control character');
  // It ends up in logs, in error messages and in Fetch's statusText, which refuses control characters.
  return Array.from(reason, (character) => (isFieldText(character) ? character : ' ')).join('');
}
