// How long a response may be reused (RFC 9111 section 4.2). Times are milliseconds.

import { CACHE_DIRECTIVES, HEURISTIC_STATUSES } from '../../../generated/caching-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { singleValue } from '../conditions.js';
import { parseHttpDate } from '../http-date.js';
import type { HttpFields } from '../http-fields.js';
import { type CacheControl, MAX_SECONDS } from '../parsed-values/cache-control.js';
import { parseDictionary } from '../structured-fields/parser.js';

/** A private cache serves one user, and a shared one serves many. */
export type CacheKind = 'private' | 'shared';

export const NO_DIRECTIVES: CacheControl = Object.freeze({});

/** Section 4.2.2: a tenth of the time since the last change. */
const HEURISTIC_FRACTION = 0.1;
const MAX_HEURISTIC_LIFETIME = 24 * 3_600_000;

/** The three forms of RFC 9110 section 5.6.7. `parseHttpDate` reads more, but a doubtful Expires means stale. */
const EXACT_DATE =
  /^(?:[a-z]{3}, \d\d [a-z]{3} \d{4} \d\d:\d\d:\d\d GMT|[a-z]{6,9}, \d\d-[a-z]{3}-\d\d \d\d:\d\d:\d\d GMT|[a-z]{3} [a-z]{3} [ \d]\d \d\d:\d\d:\d\d \d{4})$/i;

/** What the fields of a response tell one kind of cache. */
export interface ResponsePolicy {
  readonly directives: CacheControl;
  /** The age at which it becomes stale. */
  readonly lifetime: number;
  /** Whether the origin gave that lifetime. If not, it is a guess, or 0. */
  readonly isExplicit: boolean;
  /** Whether it may be used when it is stale, given a reason to (section 4.2.4). */
  readonly mayBeStale: boolean;
}

/** @param receivedAt Stands in for a Date that is missing or invalid. */
export function policyOf(kind: CacheKind, status: number, fields: HttpFields, receivedAt: number): ResponsePolicy {
  const general = fields.getParsed(HttpHeader.CACHE_CONTROL) ?? NO_DIRECTIVES;
  const targeted = kind === 'shared' ? targetedDirectives(fields) : undefined;
  // A blanket CDN-Cache-Control must not publish what a handler has marked as one user's.
  const directives = targeted ? { ...targeted, private: targeted.private ?? general.private } : general;
  const sMaxage = kind === 'shared' ? directives.sMaxage : undefined;
  const seconds = sMaxage ?? directives.maxAge;
  // RFC 9213 section 2.2: a targeted field replaces Expires too.
  const explicit = seconds === undefined ? (targeted ? undefined : untilExpires(fields, receivedAt)) : 1000 * seconds;
  const mayGuess = directives.public || HEURISTIC_STATUSES.has(status);
  const isAlwaysValidated = directives.noCache === true;
  const bindsSharedCaches = kind === 'shared' && (directives.proxyRevalidate || sMaxage !== undefined);
  const lifetime = isAlwaysValidated ? 0 : (explicit ?? (mayGuess ? heuristicLifetime(fields, receivedAt) : 0));
  // Such an origin counts on seeing each request, and may have a guard. A visitor's max-stale must not bypass that.
  const isNeverReused = kind === 'shared' && !(lifetime || directives.staleWhileRevalidate || directives.staleIfError);
  return {
    directives,
    lifetime,
    isExplicit: explicit !== undefined,
    mayBeStale: !(isAlwaysValidated || directives.mustRevalidate || bindsSharedCaches || isNeverReused),
  };
}

/** CDN-Cache-Control, unless it is absent, empty or invalid (RFC 9213 section 2.1). */
function targetedDirectives(fields: HttpFields): CacheControl | undefined {
  if (!fields.contains(HttpHeader.CDN_CACHE_CONTROL)) return undefined;
  try {
    const members = parseDictionary(fields.getAll(HttpHeader.CDN_CACHE_CONTROL).join(', '));
    const directives: Record<string, number | boolean> = {};
    for (const { name, key, argument } of CACHE_DIRECTIVES) {
      const value = members.get(name)?.value;
      if (value === undefined || value === false) continue;
      if (argument !== 'seconds') directives[key] = true;
      else if (Number.isInteger(value)) directives[key] = Math.max(0, Math.min(value as number, MAX_SECONDS));
      else return undefined;
    }
    return members.size > 0 ? directives : undefined;
  } catch {
    return undefined;
  }
}

/** Section 5.3. */
function untilExpires(fields: HttpFields, receivedAt: number): number | undefined {
  if (!fields.contains(HttpHeader.EXPIRES)) return undefined;
  const text = singleValue(fields, HttpHeader.EXPIRES) ?? '';
  const expires = EXACT_DATE.test(text) ? parseHttpDate(text) : undefined;
  return expires === undefined ? 0 : Math.max(0, expires - dateOf(fields, receivedAt));
}

function dateOf(fields: HttpFields, receivedAt: number): number {
  return fields.getDate(HttpHeader.DATE) ?? receivedAt;
}

function heuristicLifetime(fields: HttpFields, receivedAt: number): number {
  const modified = fields.getDate(HttpHeader.LAST_MODIFIED);
  const unchangedFor = modified === undefined ? 0 : dateOf(fields, receivedAt) - modified;
  return Math.max(0, Math.min(HEURISTIC_FRACTION * unchangedFor, MAX_HEURISTIC_LIFETIME));
}

/** The age of a response as it arrives (section 4.2.3). An invalid Age counts as none (section 5.1). */
export function initialAge(fields: HttpFields, requestedAt: number, receivedAt: number): number {
  const [first = ''] = fields.getCSV(HttpHeader.AGE, { keepQuotes: true });
  const stated = /^\d+$/.test(first) ? 1000 * Math.min(Number(first), MAX_SECONDS) : 0;
  // Date has whole seconds, so the fraction of this one is no age.
  const apparent = receivedAt - (receivedAt % 1000) - dateOf(fields, receivedAt);
  return Math.max(0, apparent, stated + receivedAt - requestedAt);
}

/** What a cache does with a stored response that matches a request. */
export type Reuse = 'serve' | 'serve-and-revalidate' | 'revalidate';

/** Sections 4.2 and 5.2.1. `asked` are the directives of the request. */
export function reuseOf(policy: ResponsePolicy, age: number, asked: CacheControl): Reuse {
  const { directives, lifetime, mayBeStale } = policy;
  const staleFor = age + 1000 * (asked.minFresh ?? 0) - lifetime;
  if (asked.noCache) return 'revalidate';
  // RFC 8246 section 2: a reload does not revalidate what cannot change.
  if (staleFor < 0 && directives.immutable) return 'serve';
  if (asked.maxAge !== undefined && age >= 1000 * asked.maxAge) return 'revalidate';
  if (staleFor < 0) return 'serve';
  if (!mayBeStale) return 'revalidate';
  if (staleFor < 1000 * (asked.maxStale ?? 0)) return 'serve';
  const wantsFresh = (asked.maxAge ?? asked.minFresh ?? asked.maxStale) !== undefined;
  const isInWindow = staleFor < 1000 * (directives.staleWhileRevalidate ?? 0);
  return isInWindow && !wantsFresh ? 'serve-and-revalidate' : 'revalidate';
}

/**
 * Whether a stored response may stand in for an error (RFC 5861 section 4).
 * @param grace For how long it may if no directive says, as when the origin cannot be reached (section 4.2.4).
 */
export function mayReplaceError(policy: ResponsePolicy, age: number, asked: CacheControl, grace: number): boolean {
  const { directives, lifetime, mayBeStale } = policy;
  const insists = asked.noCache || (asked.maxAge ?? asked.minFresh) !== undefined;
  const seconds = asked.staleIfError ?? (asked.noCache ? 0 : directives.staleIfError);
  const window = seconds === undefined ? (insists || lifetime === 0 ? 0 : grace) : 1000 * seconds;
  return window > 0 && age < lifetime + (mayBeStale ? window : 0);
}
