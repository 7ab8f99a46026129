import { decodeEscapes, escapeStrayPercents, rawPathBelow } from './canonical-path.js';
import type { HttpURI } from './http-uri.js';
import { isWithin } from './uri-reference.js';

/** Bounds the work for a path of `length` characters. It takes many kinds of ambiguity at once to get there. */
const maxSpellings = (length: number): number => (length <= 1024 ? 128 : 16);

const DOT_SEGMENT = /\/\.\.?(?:\/|$)/;

/** What a server may do to a path before it looks it up. Servers can be chained, so any of these in any order. */
const REWRITES: readonly ((path: string) => string)[] = [
  // nginx decodes a slash, and Windows takes a backslash for one.
  (path) => path.replaceAll('%2F', '/'),
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/\\|%5C/g, '/'),
  // A servlet container drops the parameters of each segment. A proxy before it may have decoded the semicolon.
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => path.replace(/(?:;|%3B)[^/]*/g, ''),
  (path) => path.replace(/\/{2,}/g, '/'),
  // A C string ends at NUL.
  (path) => path.split('\0', 1)[0] as string,
];

/** Letters, digits, `-`, `.` and `_`, which no ordinary client escapes. */
const PLAIN_CHARACTERS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._';
const NEEDLESS_ESCAPE = /%(?:2[DE]|3\d|[46][1-9A-F]|[57][\dA]|5F)/i;
const DOUBLE_ESCAPE = /%25([\dA-F]{2})/gi;

/** Whether `readingsOf` can find more than the canonical path. Most paths need no more than this test. */
export function isAmbiguous({ path, rawPath, violations }: HttpURI): boolean {
  // The canonical path has `%3B` decoded, and the raw one has the segments that `..` removed.
  if (violations.length > 0 || path.includes(';') || rawPath.includes(';')) return true;
  return rawPath.includes('%') && (NEEDLESS_ESCAPE.test(rawPath) || path.search(DOUBLE_ESCAPE) >= 0);
}

/**
 * The same text for paths that some router or file system takes for one: in any case and Unicode form, with or without
 * a final slash, and with or without white space around a segment or dots at its end.
 */
export function foldPath(path: string): string {
  const folded = /[^!-~]|\.(?:\/|$)/.test(path) ? path.split('/').map(foldSegment).join('/') : path.toUpperCase();
  return folded.length > 1 && folded.endsWith('/') ? folded.slice(0, -1) : folded;
}

function foldSegment(segment: string): string {
  const folded = segment
    // macOS ignores these in a file name.
    .replace(/\p{Default_Ignorable_Code_Point}/gu, '')
    // Normalizing a longer run takes quadratic time (UAX #15 section 13).
    .replace(/(\p{M}{30})\p{M}+/gu, '$1')
    .normalize('NFC')
    // Java takes a capital I with a dot for an i.
    .replaceAll('\u0130', 'i')
    .toLowerCase()
    .toUpperCase();
  const isBlank = (index: number): boolean => /[\s\p{Cc}]/u.test(folded.charAt(index));
  let [start, end] = [0, folded.length];
  while (start < end && isBlank(start)) start++;
  while (end > start && (isBlank(end - 1) || folded[end - 1] === '.')) end--;
  // A segment must not vanish: it may be a parameter.
  return folded.slice(start, end) || segment;
}

/**
 * Every path below `contextPath` that a later server could take `uri` for, written as canonical paths are.
 * `undefined` if it could be any path: a reading climbs out of the context, or there are too many.
 */
export function readingsOf({ rawPath }: HttpURI, contextPath: string): Set<string> | undefined {
  const readings = readingsOfRawPath(rawPathBelow(rawPath, contextPath));
  if (!readings || !/\/(?:\.|%2E){1,2}(?:\/|$)/i.test(rawPath)) return readings;
  // The reverse proxy resolves dot segments, but another handler may pass the target on as it came.
  const unresolved = readingsOfRawPath(rawPath);
  for (const path of unresolved ?? []) {
    if (isWithin(path, contextPath)) readings.add(path.slice(contextPath.length) || '/');
  }
  return unresolved && readings;
}

function readingsOfRawPath(rawPath: string): Set<string> | undefined {
  const escaped = escapeStrayPercents(rawPath);
  // A proxy may decode the path, and the server behind it decode it again.
  const decodedOnce = decodeEscapes(escaped, '/%;\\').toString('latin1');
  const readings = new Set<string>();
  for (const each of new Set([decodedOnce, decodedOnce.replace(DOUBLE_ESCAPE, '%$1')])) {
    const found = readingsOfSpelling(decodeEscapes(each, '/%;\\').toString());
    if (!found) return undefined;
    for (const path of found) readings.add(path);
  }
  // Express matches routes before it decodes, so `/%68ealth` does not reach the route `/health`.
  if (NEEDLESS_ESCAPE.test(escaped)) readings.add(decodeEscapes(escaped, `/%${PLAIN_CHARACTERS}`).toString());
  return readings;
}

function readingsOfSpelling(sent: string): Set<string> | undefined {
  const spellings = new Set([
    sent,
    // Some routers end the path at the first semicolon.
    sent.split(';', 1)[0] as string,
    // `new URL(target, base)` takes what follows two slashes for a host.
    sent.replace(/^[/\\]{2,}[^/\\]*[/\\]?/, '/'),
  ]);
  const readings = new Set<string>();
  // The loop also visits the spellings that it adds.
  for (const spelling of spellings) {
    const resolved = removeDotSegments(spelling);
    if (resolved === undefined || spellings.size > maxSpellings(sent.length)) return undefined;
    readings.add(resolved.replaceAll('%3B', ';').replaceAll('%5C', '\\'));
    spellings.add(resolved);
    for (const rewrite of REWRITES) spellings.add(rewrite(spelling));
  }
  return readings;
}

/** RFC 3986 section 5.2.4, in which `..` removes an empty segment too. `undefined` for a path above the root. */
function removeDotSegments(path: string): string | undefined {
  if (!DOT_SEGMENT.test(path)) return path;
  const kept: string[] = [];
  let endsInDots = false;
  for (const segment of path.slice(1).split('/')) {
    endsInDots = segment === '.' || segment === '..';
    if (!endsInDots) kept.push(segment);
    else if (segment === '..' && kept.pop() === undefined) return undefined;
  }
  if (endsInDots) kept.push('');
  return `/${kept.join('/')}`;
}
