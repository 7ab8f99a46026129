import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { parseHttpDate } from './http-date.js';
import type { HttpFields } from './http-fields.js';

/** What tells one version of a representation from another. */
export interface Validators {
  /** Strong, with its quotes. */
  readonly etag: string;
  /** The time in Last-Modified, unless another version may have had it too. Times are whole seconds, in milliseconds. */
  readonly modified: number | undefined;
  /** A client that had the representation at this time, or later, has this version. */
  readonly unchangedSince: number;
}

/** The status that answers a GET or HEAD in place of the content, if any (RFC 9110 section 13.2.2). */
export function preconditionStatus(headers: HttpFields, validators: Validators): number | undefined {
  const { etag } = validators;
  const isChanged = headers.contains(HttpHeader.IF_MATCH)
    ? !listsAny(headers, HttpHeader.IF_MATCH, [etag])
    : isUnchangedSince(singleDate(headers, HttpHeader.IF_UNMODIFIED_SINCE), validators) === false;
  if (isChanged) return HttpStatus.PRECONDITION_FAILED;
  const isKnown = headers.contains(HttpHeader.IF_NONE_MATCH)
    ? listsAny(headers, HttpHeader.IF_NONE_MATCH, [etag, `W/${etag}`])
    : isUnchangedSince(singleDate(headers, HttpHeader.IF_MODIFIED_SINCE), validators);
  return isKnown ? HttpStatus.NOT_MODIFIED : undefined;
}

/** Whether the part that the client has is of this version (RFC 9110 section 13.1.5). */
export function matchesIfRange(headers: HttpFields, { etag, modified }: Validators): boolean {
  if (!headers.contains(HttpHeader.IF_RANGE)) return true;
  const condition = singleValue(headers, HttpHeader.IF_RANGE);
  if (condition === undefined) return false;
  return condition === etag || (modified !== undefined && parseHttpDate(condition) === modified);
}

function isUnchangedSince(date: number | undefined, { modified, unchangedSince }: Validators): boolean | undefined {
  return date === undefined ? undefined : date === modified || date >= unchangedSince;
}

/** A field that is not a list has no meaning when it is repeated, so neither copy counts (RFC 9110 section 5.3). */
export function singleValue(headers: HttpFields, name: string): string | undefined {
  const value = headers.get(name);
  return value === undefined || headers.getAll(name).length > 1 ? undefined : value;
}

function singleDate(headers: HttpFields, name: string): number | undefined {
  return singleValue(headers, name) === undefined ? undefined : headers.getDate(name);
}

function listsAny(headers: HttpFields, name: string, tags: readonly string[]): boolean {
  return headers.getCSV(name, { keepQuotes: true }).some((tag) => tag === '*' || tags.includes(tag));
}
