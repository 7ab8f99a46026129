// What a cache may keep, and whom it may give that to (RFC 9111 section 3).

import {
  HEURISTIC_STATUSES,
  NOT_UPDATED_HEADERS,
  PER_RESPONSE_HEADERS,
  UNSTORED_STATUSES,
} from '../../../generated/caching-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { STATUS_TABLE } from '../../../generated/status-table.js';
import { isHopByHopHeader, isSensitiveHeader } from '../../constants/facts.js';
import { mediaTypeOf } from '../field-values.js';
import type { HttpField } from '../http-field.js';
import { HttpFields } from '../http-fields.js';
import { isFieldText, isToken } from '../syntax.js';
import type { CacheKind, ResponsePolicy } from './freshness.js';
import { varyNamesOf } from './variants.js';

/** Why a response is not stored, as Cache-Status shows it. */
export type Refusal =
  | 'status'
  | 'no-store'
  | 'private'
  | 'secret-header'
  | 'credentials'
  | 'vary'
  | 'no-lifetime'
  | 'stream'
  | 'too-large'
  | 'no-length';

/** Among the names of a request's credentials, stands for one that is no header, such as a client certificate. */
export const HIDDEN_CREDENTIAL = '*';

const ENDLESS_TYPES = ['text/event-stream', 'multipart/x-mixed-replace'];

/** `undefined` if a response to a GET may be stored, and is worth it. */
export function refusalOf(
  kind: CacheKind,
  status: number,
  fields: HttpFields,
  policy: ResponsePolicy,
): Refusal | undefined {
  const { directives, isExplicit, lifetime } = policy;
  if (UNSTORED_STATUSES.has(status) || (directives.mustUnderstand && !STATUS_TABLE.has(status))) return 'status';
  if (directives.noStore && !directives.mustUnderstand) return 'no-store';
  if (kind === 'shared' && (directives.private || noncesOf(fields).length > 0)) return 'private';
  // With a cookie or a token comes a user, even if the request had none, and the content may be that user's too.
  if (fields.list.some(({ lowerCaseName }) => isSensitiveHeader(lowerCaseName) && !isHopByHopHeader(lowerCaseName))) {
    return 'secret-header';
  }
  if (varyNamesOf(fields).some((name) => name === '*' || !isToken(name))) return 'vary';
  if (ENDLESS_TYPES.includes(mediaTypeOf(fields.get(HttpHeader.CONTENT_TYPE) ?? ''))) return 'stream';
  if (!(isExplicit || directives.public || directives.private || HEURISTIC_STATUSES.has(status))) return 'no-lifetime';
  // A private cache can still be asked for a stale response, as by the mode force-cache.
  const mayServeStale =
    directives.staleWhileRevalidate || directives.staleIfError || (kind === 'private' && isExplicit);
  return lifetime > 0 || mayServeStale || hasValidator(fields) ? undefined : 'no-lifetime';
}

export function hasValidator(fields: HttpFields): boolean {
  return fields.contains(HttpHeader.ETAG) || fields.contains(HttpHeader.LAST_MODIFIED);
}

/**
 * Whether a shared cache may store a response to a request with these credentials, or give it to one. This is section
 * 3.5 for any credential. must-revalidate is not enough, since origins send it with personal pages too. Nor is `public`
 * without a lifetime: Express sends that with every file, also behind a login.
 */
export function allowsCredentials(
  { directives, lifetime }: ResponsePolicy,
  varyNames: readonly string[],
  credentials: readonly string[],
): boolean {
  const isForAll = directives.public || directives.sMaxage !== undefined;
  const isReusable = lifetime > 0 || Boolean(directives.staleWhileRevalidate);
  return (isForAll && isReusable) || credentials.every((name) => varyNames.includes(name));
}

/** The nonces of a Content-Security-Policy. One that a second visitor gets protects nobody. */
export function noncesOf(fields: HttpFields): string[] {
  const policies = fields.getAll(HttpHeader.CONTENT_SECURITY_POLICY).join();
  return policies === '' ? [] : Array.from(policies.matchAll(/'nonce-([\w+/=-]+)/gi), (match) => match[1] as string);
}

/** Section 3.1. It also leaves out what only a lenient parser lets through, which could not be sent on. */
export function fieldsToStore(fields: HttpFields, { directives: { noCache } }: ResponsePolicy): HttpField[] {
  const named = new Set(fields.getCSV(HttpHeader.CONNECTION).map((name) => name.toLowerCase()));
  if (Array.isArray(noCache)) for (const name of noCache) named.add(name);
  return fields.list.filter(
    ({ lowerCaseName: name, value }) =>
      !(named.has(name) || PER_RESPONSE_HEADERS.has(name) || isHopByHopHeader(name)) &&
      isToken(name) &&
      isFieldText(value),
  );
}

/** The fields of a stored response after a 304 or the response to a HEAD (section 3.2). */
export function updatedFields(stored: HttpFields, newer: HttpFields): HttpFields {
  const updates = newer.list.filter(({ lowerCaseName }) => !NOT_UPDATED_HEADERS.has(lowerCaseName));
  const replaced = new Set(updates.map(({ lowerCaseName }) => lowerCaseName)).add('date');
  // A 304 is often made before the code that adds to Vary has run, and the content has not stopped varying.
  const newerNames = varyNamesOf(newer);
  if (varyNamesOf(stored).some((name) => !newerNames.includes(name))) replaced.delete('vary');
  return HttpFields.from([...stored.list.filter(({ lowerCaseName }) => !replaced.has(lowerCaseName)), ...updates]);
}
