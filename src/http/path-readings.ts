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

/** Whether `readingsOf` can find more than the canonical path. Most paths need no more than this test. */
export function isAmbiguous({ path, rawPath, violations }: HttpURI): boolean {
  // The canonical path has `%3B` decoded, and the raw one has the segments that `..` removed.
  return violations.length > 0 || path.includes(';') || rawPath.includes(';');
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
  const sent = decodeEscapes(escapeStrayPercents(rawPath), '/%;\\').toString();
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
