import { TARGET_CHARACTERS, TOKEN_CHARACTERS } from '../../generated/character-table.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { METHOD_TABLE } from '../../generated/method-table.js';
import { quote } from '../base/errors.js';
import { parseAuthority } from '../http/authority.js';
import { BadMessageError } from '../http/errors.js';
import { splitAbsoluteTarget } from '../http/http-uri.js';
import { parseDigits } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import { CR, LF, type LineReader, skip } from './line-reader.js';

const SPACE = 0x20;
const SLASH = 0x2f;
const TLS_HANDSHAKE = 0x16;
const HTTP_1_1_BYTES = Buffer.from(HttpVersion.HTTP_1_1);
const VERSION_LENGTH = HttpVersion.HTTP_1_1.length;

export interface RequestLine {
  readonly method: string;
  readonly target: string;
  readonly version: HttpVersion;
}

export interface StatusLine {
  readonly version: HttpVersion;
  readonly status: number;
  readonly reason: string;
}

/** Refuses another protocol at once: it might never send the end of a line. */
export function checkFirstByte(byte: number): void {
  if (TOKEN_CHARACTERS[byte] === 1 || byte === CR || byte === LF) return;
  const hint = byte === TLS_HANDSHAKE ? '. It looks like TLS, and this port speaks plain HTTP.' : '';
  throw new BadMessageError(`An HTTP message cannot start with ${quote(String.fromCharCode(byte))}${hint}`);
}

/** RFC 9112 section 3. */
export function parseRequestLine(line: LineReader, leniency: Leniency): RequestLine {
  const { bytes, start, end } = line;
  const methodEnd = skip(TOKEN_CHARACTERS, bytes, start, end);
  const targetEnd = skip(TARGET_CHARACTERS, bytes, methodEnd + 1, end);
  if (methodEnd === start || bytes[methodEnd] !== SPACE || targetEnd === methodEnd + 1) throw malformed(line);
  const method = parseMethod(line.slice(start, methodEnd), leniency);
  const target = line.slice(methodEnd + 1, targetEnd);
  if (bytes[methodEnd + 1] !== SLASH || method === HttpMethod.CONNECT) checkTargetForm(method, target);
  if (targetEnd === end && method === HttpMethod.GET) {
    leniency.tolerate(ComplianceViolation.HTTP_0_9, 'the request line has no version');
    return { method, target, version: HttpVersion.HTTP_0_9 };
  }
  if (bytes[targetEnd] !== SPACE || end - targetEnd - 1 !== VERSION_LENGTH) throw malformed(line);
  return { method, target, version: parseVersion(line, targetEnd + 1) };
}

/** RFC 9112 section 4. The space before an empty reason is often left out, and nothing depends on it. */
export function parseStatusLine(line: LineReader): StatusLine {
  const { bytes, start, end } = line;
  const statusStart = start + VERSION_LENGTH + 1;
  const statusEnd = statusStart + 3;
  if (line.hasControls || statusEnd > end || bytes[statusStart - 1] !== SPACE) throw malformed(line);
  const version = parseVersion(line, start);
  const status = parseDigits(line.slice(statusStart, statusEnd)) ?? 0;
  if (status < HttpStatus.CONTINUE || (statusEnd < end && bytes[statusEnd] !== SPACE)) throw malformed(line);
  return { version, status, reason: statusEnd < end ? line.slice(statusEnd + 1, end) : '' };
}

function parseMethod(method: string, leniency: Leniency): string {
  if (method === HttpMethod.GET) return HttpMethod.GET;
  const known = METHOD_TABLE.get(method);
  if (known) return known.method;
  const upperCase = METHOD_TABLE.get(method.toUpperCase())?.method;
  if (!upperCase || !leniency.compliance.allows(ComplianceViolation.CASE_INSENSITIVE_METHOD)) return method;
  leniency.tolerate(ComplianceViolation.CASE_INSENSITIVE_METHOD, `${quote(method)} stands for ${upperCase}`);
  return upperCase;
}

/** RFC 9112 section 3.2. */
function checkTargetForm(method: string, target: string): void {
  const fits =
    method === HttpMethod.CONNECT
      ? parseAuthority(target)?.port !== undefined
      : (target === '*' && method === HttpMethod.OPTIONS) || splitAbsoluteTarget(target) !== undefined;
  if (!fits) throw new BadMessageError(`${quote(method)} cannot have the target ${quote(target)}`);
}

function parseVersion(line: LineReader, start: number): HttpVersion {
  if (startsWith(line.bytes, start, HTTP_1_1_BYTES)) return HttpVersion.HTTP_1_1;
  const text = line.slice(start, start + VERSION_LENGTH);
  if (text === HttpVersion.HTTP_1_0) return HttpVersion.HTTP_1_0;
  // A higher minor version is read as the highest one known (RFC 9110 section 2.5).
  if (/^HTTP\/1\.\d$/.test(text)) return HttpVersion.HTTP_1_1;
  if (!/^HTTP\/\d\.\d$/.test(text)) throw malformed(line);
  throw new BadMessageError(`${text} is not supported here`, { status: HttpStatus.HTTP_VERSION_NOT_SUPPORTED });
}

function startsWith(bytes: Buffer, start: number, prefix: Buffer): boolean {
  for (let index = 0; index < prefix.length; index++) if (bytes[start + index] !== prefix[index]) return false;
  return true;
}

function malformed(line: LineReader): BadMessageError {
  return new BadMessageError(`The start line ${quote(line.toString())} is malformed`);
}
