import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { acceptedCodings } from '../../http/accept-encoding.js';
import { HttpFields, type MutableHttpFields } from '../../http/http-fields.js';
import type { ServerRequest } from '../../server/index.js';

/**
 * The tag of a response that is compressed. It is weak, since a strong tag promises the same bytes (RFC 9110 section
 * 8.8.1). The coding in it tells it from a tag that the handler itself has made weak.
 */
export function toCodedTag(tag: string, coding: string): string {
  return /^".*"$/.test(tag) ? `W/${tag.slice(0, -1)}--${coding}"` : tag;
}

/** A request whose conditions have the handler's own tags in place of those that `toCodedTag` has made of them. */
export function withOriginalTags(request: ServerRequest, codings: readonly string[]): ServerRequest {
  const { headers, method } = request;
  const isRead = method === HttpMethod.GET || method === HttpMethod.HEAD;
  const ifMatch = originalTags(headers, HttpHeader.IF_MATCH, () => codings);
  // A 304 must not confirm a cache's copy in a coding that this client cannot read.
  const ifNoneMatch = originalTags(headers, HttpHeader.IF_NONE_MATCH, () =>
    isRead ? acceptedCodings(headers, codings) : codings,
  );
  if (ifMatch === undefined && ifNoneMatch === undefined) return request;
  const changed = HttpFields.build(headers);
  if (ifMatch !== undefined) changed.put(HttpHeader.IF_MATCH, ifMatch);
  // A range of the plain bytes cannot continue a compressed download. If-Range is left to fail for the same reason.
  if (ifMatch !== undefined && isRead) changed.remove(HttpHeader.RANGE);
  if (ifNoneMatch !== undefined) changed.put(HttpHeader.IF_NONE_MATCH, ifNoneMatch);
  return request.wrap({ headers: changed });
}

/** A 304 repeats the tag of the response that it confirms (RFC 9110 section 15.4.5). */
export function restoreCodedTag(request: HttpFields, response: MutableHttpFields, codings: readonly string[]): void {
  const tag = response.get(HttpHeader.ETAG);
  if (tag === undefined) return;
  const known = request.getCSV(HttpHeader.IF_NONE_MATCH, { keepQuotes: true });
  const coded = acceptedCodings(request, codings).map((coding) => toCodedTag(tag, coding));
  const confirmed = [...coded, `W/${tag}`].find((each) => known.includes(each));
  if (confirmed) response.put(HttpHeader.ETAG, confirmed);
}

/** `undefined` if the field has no tag to change. */
function originalTags(headers: HttpFields, name: string, codings: () => readonly string[]): string | undefined {
  if (!headers.contains(name)) return undefined;
  const given = headers.getCSV(name, { keepQuotes: true });
  const suffixes = codings().map((coding) => `--${coding}"`);
  const originals = given.map((tag) => {
    const suffix = tag.startsWith('W/"') && suffixes.find((each) => tag.endsWith(each));
    return suffix ? `${tag.slice(2, -suffix.length)}"` : tag;
  });
  return originals.some((tag, index) => tag !== given[index]) ? [...new Set(originals)].join(', ') : undefined;
}
