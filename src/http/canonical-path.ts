import { isUtf8 } from 'node:buffer';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from './errors.js';

const SLASH = 0x2f;
const DOT = 0x2e;
const PERCENT = 0x25;
const BACKSLASH = 0x5c;

/** Most paths are canonical as they were sent; this finds out without allocating. */
export function isPlainPath(path: string): boolean {
  let previous = 0;
  for (let index = 0; index < path.length; index++) {
    const code = path.charCodeAt(index);
    if (code === PERCENT || code === BACKSLASH || code > 0x7e) return false;
    if (previous === SLASH && (code === DOT || code === SLASH)) return false;
    previous = code;
  }
  return true;
}

/**
 * Decodes a path and resolves its dot segments (RFC 3986 section 5.2.4). `%2F` and `%25` stay encoded, so that one
 * canonical path has one meaning. Each ambiguity met goes into `violations`.
 */
export function canonicalizePath(rawPath: string, violations: Set<ComplianceViolation>): string {
  const rawSegments = rawPath.slice(1).split('/');
  const segments: string[] = [];
  let endsInSlash = false;
  for (const [index, raw] of rawSegments.entries()) {
    const segment = decodeSegment(raw, violations);
    const isDots = segment === '.' || segment === '..';
    if (isDots && segment !== raw) violations.add(ComplianceViolation.AMBIGUOUS_PATH_SEGMENT);
    if (segment === '' && index < rawSegments.length - 1) violations.add(ComplianceViolation.AMBIGUOUS_EMPTY_SEGMENT);
    if (/^\.\.?;/.test(segment)) violations.add(ComplianceViolation.AMBIGUOUS_PATH_PARAMETER);
    if (segment === '..' && segments.pop() === undefined) {
      throw new BadMessageError(`The path ${quote(rawPath)} climbs above the root`);
    }
    endsInSlash = isDots || segment === '';
    if (!endsInSlash) segments.push(segment);
  }
  return `/${segments.join('/')}${endsInSlash && segments.length > 0 ? '/' : ''}`;
}

function decodeSegment(raw: string, violations: Set<ComplianceViolation>): string {
  if (/%(?![\dA-Fa-f]{2})/.test(raw)) {
    throw new BadMessageError(`The path segment ${quote(raw)} has a % without two hexadecimal digits after it`);
  }
  const latin1 = raw.replace(/%(..)/g, (encoded, digits: string) => {
    const code = Number.parseInt(digits, 16);
    if (code === SLASH) violations.add(ComplianceViolation.AMBIGUOUS_PATH_SEPARATOR);
    return code === SLASH || code === PERCENT ? encoded.toUpperCase() : String.fromCharCode(code);
  });
  if (latin1.includes('\0')) throw new BadMessageError(`The path segment ${quote(raw)} holds NUL`);
  const bytes = Buffer.from(latin1, 'latin1');
  if (bytes.some((code) => code < 0x20 || code === 0x7f || code === BACKSLASH)) {
    violations.add(ComplianceViolation.SUSPICIOUS_PATH_CHARACTERS);
  }
  if (!isUtf8(bytes)) violations.add(ComplianceViolation.BAD_UTF8_ENCODING);
  return bytes.toString();
}

/** Turns a canonical path back into one that can be sent, in a Location field or to another server. */
export function encodePath(canonicalPath: string): string {
  return canonicalPath.replace(/[^\w\-.~!$&'()*+,;=:@/%]+/g, (text) =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}
