// Asking whether a stored response is still current (RFC 9111 sections 4.3 and 4.4).

import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { matchesIfRange, preconditionStatus } from '../conditions.js';
import { HttpFields } from '../http-fields.js';
import { type ByteRange, resolveRanges } from '../ranges.js';

/** Fields to put in a request. `undefined` removes one. */
export type FieldChanges = Readonly<Record<string, string | undefined>>;

/** For a request that fills the cache, whatever its client has already. */
export const WHOLE_RESPONSE: FieldChanges = {
  [HttpHeader.IF_NONE_MATCH]: undefined,
  [HttpHeader.IF_MODIFIED_SINCE]: undefined,
  [HttpHeader.IF_RANGE]: undefined,
  [HttpHeader.RANGE]: undefined,
};

const opaqueTagOf = (fields: HttpFields): string | undefined => fields.get(HttpHeader.ETAG)?.replace(/^W\//, '');

/** Section 4.3.1. They replace the client's own, so that a 304 is about the stored response. */
export function conditionsFor(stored: HttpFields): FieldChanges {
  return {
    [HttpHeader.IF_NONE_MATCH]: stored.get(HttpHeader.ETAG),
    [HttpHeader.IF_MODIFIED_SINCE]: stored.get(HttpHeader.LAST_MODIFIED),
  };
}

export function withFieldChanges(fields: HttpFields, changes: FieldChanges): HttpFields {
  const changed = HttpFields.build(fields);
  for (const [name, value] of Object.entries(changes)) changed.put(name, value);
  return changed;
}

/** Whether a 304 is about `stored` (section 4.3.4). */
export function confirms(notModified: HttpFields, stored: HttpFields): boolean {
  const [tag, storedTag] = [opaqueTagOf(notModified), opaqueTagOf(stored)];
  return tag === undefined || storedTag === undefined || tag === storedTag;
}

/** Whether two heads describe the same bytes, as far as they tell (section 4.3.5). */
export function describeSameContent(first: HttpFields, second: HttpFields): boolean {
  const names = [HttpHeader.ETAG, HttpHeader.LAST_MODIFIED, HttpHeader.CONTENT_ENCODING];
  return names.every((name) => first.get(name) === second.get(name));
}

/** Whether the client's own conditions show that it has this response (section 4.3.2). */
export function isKnownToClient(request: HttpFields, status: number, fields: HttpFields): boolean {
  if (status >= HttpStatus.MULTIPLE_CHOICES) return false;
  const modified = fields.getDate(HttpHeader.LAST_MODIFIED);
  const unchangedSince = modified ?? fields.getDate(HttpHeader.DATE) ?? Number.POSITIVE_INFINITY;
  const validators = { etag: opaqueTagOf(fields) ?? '', modified, unchangedSince };
  return preconditionStatus(request, validators) === HttpStatus.NOT_MODIFIED;
}

/** As `resolveRanges`, for a stored 200. If-Range needs a strong validator (RFC 9110 section 13.1.5). */
export function rangesOf(request: HttpFields, fields: HttpFields, size: number): ByteRange[] | undefined {
  const wanted = request.getParsed(HttpHeader.RANGE);
  const tag = fields.get(HttpHeader.ETAG);
  const modified = fields.getDate(HttpHeader.LAST_MODIFIED);
  const isStrongDate = modified !== undefined && (fields.getDate(HttpHeader.DATE) ?? 0) > modified;
  // No field value is a line feed.
  const validators = { etag: tag?.startsWith('"') ? tag : '\n', modified: isStrongDate ? modified : undefined };
  return wanted && matchesIfRange(request, { ...validators, unchangedSince: 0 })
    ? resolveRanges(wanted, size)
    : undefined;
}

/** The URLs whose responses the answer to an unsafe request makes obsolete (section 4.4). */
export function invalidatedUrls(url: string, status: number, fields: HttpFields): string[] {
  if (status >= HttpStatus.BAD_REQUEST) return [];
  const others = [HttpHeader.LOCATION, HttpHeader.CONTENT_LOCATION].flatMap((name) => {
    const reference = fields.get(name);
    if (reference === undefined || !URL.canParse(reference, url)) return [];
    const { origin, pathname, search } = new URL(reference, url);
    // One origin must not be able to empty the cache of another.
    return url.startsWith(`${origin}/`) ? [origin + pathname + search] : [];
  });
  return [...new Set([url, ...others])];
}
