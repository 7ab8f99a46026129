import { isUtf8 } from 'node:buffer';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { quote } from '../base/errors.js';
import { BadMessageError } from './errors.js';

const BACKSLASH = 0x5c;

/** In a decoded segment: what some servers take for a slash, and a dot segment that they would then find. */
const POSSIBLE_SEPARATOR = /%2F|\\/;
const DOTS_BESIDE_SEPARATOR = /^\.\.?(?:%2F|\\)|(?:%2F|\\)\.\.?(?:$|;|%2F|\\)/;

/** An escape, a backslash, a character past ASCII, or the start of what may be a dot segment or an empty one. */
const NOT_PLAIN = /[%\\\x7f-\uffff]|\/[./]/;

/** Most paths are canonical as they were sent; this finds out without allocating. */
export function isPlainPath(path: string): boolean {
  return !NOT_PLAIN.test(path);
}

/**
 * Decodes a path, resolves its dot segments (RFC 3986 section 5.2.4) and merges its slashes. `%2F` and `%25` stay
 * encoded, so that one canonical path has one meaning. Each ambiguity met goes into `violations`.
 */
export function canonicalizePath(rawPath: string, violations: Set<ComplianceViolation>): string {
  const rawSegments = rawPath.slice(1).split('/');
  const segments: string[] = [];
  let endsInSlash = false;
  let hasAmbiguousDots = false;
  /** The depth of the deepest empty segment. A server that does not merge slashes lets `..` remove that instead. */
  let emptyAt = -1;
  for (const [index, raw] of rawSegments.entries()) {
    const segment = decodeSegment(raw, violations);
    const isDots = segment === '.' || segment === '..';
    if (isDots && segment !== raw) violations.add(ComplianceViolation.AMBIGUOUS_PATH_SEGMENT);
    if (segment === '' && index < rawSegments.length - 1) {
      violations.add(ComplianceViolation.AMBIGUOUS_EMPTY_SEGMENT);
      emptyAt = segments.length;
    }
    if (/^\.\.?;/.test(segment)) violations.add(ComplianceViolation.AMBIGUOUS_PATH_PARAMETER);
    hasAmbiguousDots ||= DOTS_BESIDE_SEPARATOR.test(segment);
    if (segment === '..') {
      hasAmbiguousDots ||= emptyAt === segments.length;
      const removed = segments.pop();
      if (removed === undefined) throw new BadMessageError(`The path ${quote(rawPath)} climbs above the root`);
      hasAmbiguousDots ||= POSSIBLE_SEPARATOR.test(removed);
    }
    endsInSlash = isDots || segment === '';
    if (!endsInSlash) segments.push(segment);
  }
  // Last, so that a refusal names the wider violation if that is refused too.
  if (hasAmbiguousDots) violations.add(ComplianceViolation.AMBIGUOUS_DOT_SEGMENT);
  return `/${segments.join('/')}${endsInSlash && segments.length > 0 ? '/' : ''}`;
}

function decodeSegment(raw: string, violations: Set<ComplianceViolation>): string {
  const escaped = escapeStrayPercents(raw);
  if (escaped !== raw) violations.add(ComplianceViolation.BAD_PERCENT_ENCODING);
  if (/%2F/i.test(raw)) violations.add(ComplianceViolation.AMBIGUOUS_PATH_SEPARATOR);
  const bytes = decodeEscapes(escaped, '/%');
  if (bytes.includes(0)) violations.add(ComplianceViolation.NUL_IN_PATH);
  if (bytes.some((code) => (code > 0 && code < 0x20) || code === 0x7f || code === BACKSLASH)) {
    violations.add(ComplianceViolation.SUSPICIOUS_PATH_CHARACTERS);
  }
  if (!isUtf8(bytes)) violations.add(ComplianceViolation.BAD_UTF8_ENCODING);
  return bytes.toString();
}

/** A `%` that begins no escape stands for itself. */
export function escapeStrayPercents(raw: string): string {
  return raw.replace(/%(?![\dA-Fa-f]{2})/g, '%25');
}

/** The bytes that `raw` stands for. The escapes of the characters in `kept` stay, in upper case. */
export function decodeEscapes(raw: string, kept: string): Buffer {
  const latin1 = raw.replace(/%([\dA-Fa-f]{2})/g, (encoded, digits: string) => {
    const character = String.fromCharCode(Number.parseInt(digits, 16));
    return kept.includes(character) ? encoded.toUpperCase() : character;
  });
  return Buffer.from(latin1, 'latin1');
}

/**
 * The part of `rawPath` that the canonical path has below `contextPath`. Dot segments are resolved as in the
 * canonical path. Everything else keeps its spelling, empty segments too.
 */
export function rawPathBelow(rawPath: string, contextPath: string): string {
  const segments: string[] = [];
  let endsInDots = false;
  for (const raw of rawPath.slice(1).split('/')) {
    const withDots = raw.replace(/%2E/gi, '.');
    endsInDots = withDots === '.' || withDots === '..';
    if (!endsInDots) segments.push(raw);
    else if (withDots === '..') segments.length = Math.max(0, segments.findLastIndex(Boolean));
  }
  if (endsInDots) segments.push('');
  let start = 0;
  for (let left = contextPath.split('/').length - 1; left > 0; start++) if (segments[start] !== '') left--;
  return `/${segments.slice(start).join('/')}`;
}

/** Turns a canonical path back into one that can be sent, in a Location field or to another server. */
export function encodePath(canonicalPath: string): string {
  return canonicalPath.replace(/[^\w\-.~!$&'()*+,;=:@/%]+/g, (text) =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}
