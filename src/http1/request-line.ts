import { TARGET_CHARACTERS, TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { METHOD_TABLE } from '../../generated/method-table.js';
import { quote } from '../base/errors.js';
import { redactUrl } from '../base/log-text.js';
import { methodFacts } from '../constants/facts.js';
import { parseAuthority } from '../http/authority.js';
import { BadMessageError } from '../http/errors.js';
import { splitAbsoluteTarget } from '../http/http-uri.js';
import type { Leniency } from './leniency.js';
import { type LineReader, SPACE, skip } from './line-reader.js';
import { malformedStartLine, standardVersion, startsWith, VERSION_LENGTH } from './start-line.js';

const SLASH = 0x2f;
const HASH = 0x23;
const GET = Buffer.from(`${HttpMethod.GET} `);

/** The details of USER_INFO_IN_TARGET. The target stays out of them, since it may hold a password. */
export const HAS_USER_INFO = 'the target has user information before its host';

export interface RequestLine {
  readonly method: string;
  readonly target: string;
  readonly version: HttpVersion;
}

/** RFC 9112 section 3. Only spaces separate the parts, since other parsers take a tab as part of the target. */
export function parseRequestLine(line: LineReader, leniency: Leniency): RequestLine {
  const { bytes, start, end } = line;
  const methodEnd = skip(TOKEN_CHARACTERS, bytes, start, end);
  const targetStart = skipSpaces(line, methodEnd);
  const targetEnd = skip(TARGET_CHARACTERS, bytes, targetStart, end);
  if (methodEnd === start || targetStart === methodEnd || targetEnd === targetStart) throw malformedStartLine(line);
  const method = startsWith(bytes, start, GET) ? HttpMethod.GET : parseMethod(line.slice(start, methodEnd), leniency);
  let target = line.slice(targetStart, targetEnd);
  if (bytes[targetStart] !== SLASH || method === HttpMethod.CONNECT) target = checkTargetForm(method, target, leniency);

  const fragmentEnd = skipFragment(line, targetEnd);
  const versionStart = skipSpaces(line, fragmentEnd);
  const isSimple = fragmentEnd === end && method === HttpMethod.GET;
  if (isSimple) leniency.tolerate(ComplianceViolation.HTTP_0_9, 'the request line has no version');
  else if (versionStart === fragmentEnd) throw malformedStartLine(line);
  const version = isSimple ? HttpVersion.HTTP_0_9 : parseVersion(line, versionStart, leniency);
  if (targetStart > methodEnd + 1 || versionStart > fragmentEnd + 1 || end > versionStart + VERSION_LENGTH) {
    leniency.tolerate(ComplianceViolation.START_LINE_WHITESPACE, 'the request line has extra spaces');
  }
  if (fragmentEnd > targetEnd) leniency.tolerate(ComplianceViolation.FRAGMENT_IN_TARGET, 'the target has a fragment');
  return { method, target, version };
}

function skipSpaces({ bytes, end }: LineReader, from: number): number {
  let index = from;
  while (index < end && bytes[index] === SPACE) index++;
  return index;
}

function skipFragment({ bytes, end }: LineReader, from: number): number {
  let index = from;
  while (index < end && bytes[index] === HASH) index = skip(TARGET_CHARACTERS, bytes, index + 1, end);
  return index;
}

function parseMethod(method: string, leniency: Leniency): string {
  const known = METHOD_TABLE.get(method);
  if (known) return known.method;
  const upperCase = method.toUpperCase();
  if (methodFacts(method) || !methodFacts(upperCase)) return method;
  if (!leniency.compliance.allows(ComplianceViolation.CASE_INSENSITIVE_METHOD)) return method;
  leniency.tolerate(ComplianceViolation.CASE_INSENSITIVE_METHOD, `${quote(method)} stands for ${upperCase}`);
  return upperCase;
}

/** RFC 9112 section 3.2. Returns the target, without its user information if that is allowed. */
function checkTargetForm(method: string, target: string, leniency: Leniency): string {
  if (method === HttpMethod.OPTIONS && target === '*') return target;
  if (method === HttpMethod.CONNECT && parseAuthority(target)?.port !== undefined) return target;
  const absolute = method === HttpMethod.CONNECT ? undefined : splitAbsoluteTarget(target);
  if (!absolute) throw new BadMessageError(`${quote(method)} cannot have the target ${quote(redactUrl(target))}`);
  const { scheme, authority, rest } = absolute;
  const hostStart = authority.lastIndexOf('@') + 1;
  if (hostStart === 0 || !leniency.compliance.allows(ComplianceViolation.USER_INFO_IN_TARGET)) return target;
  leniency.tolerate(ComplianceViolation.USER_INFO_IN_TARGET, HAS_USER_INFO);
  return `${scheme}://${authority.slice(hostStart)}${rest}`;
}

function parseVersion(line: LineReader, start: number, leniency: Leniency): HttpVersion {
  const end = start + VERSION_LENGTH;
  if (skipSpaces(line, end) !== line.end) throw malformedStartLine(line);
  const standard = standardVersion(line, start);
  if (standard) return standard;
  const text = line.slice(start, end);
  if (/^HTTP\/\d\.\d$/.test(text)) {
    throw new BadMessageError(`${text} is not supported here`, { status: HttpStatus.HTTP_VERSION_NOT_SUPPORTED });
  }
  if (!/^HTTP\/1\.\d$/i.test(text)) throw malformedStartLine(line);
  leniency.tolerate(ComplianceViolation.NONSTANDARD_VERSION, `the version ${quote(text)} is not in upper case`);
  return text.endsWith('0') ? HttpVersion.HTTP_1_0 : HttpVersion.HTTP_1_1;
}
