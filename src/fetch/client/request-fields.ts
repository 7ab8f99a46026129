import { CONDITIONAL_HEADERS } from '../../../generated/fetch-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import type { CacheMode } from '../../cache/options.js';
import { lowerCaseNameOf } from '../../constants/known-headers.js';
import { HttpField } from '../../http/http-field.js';
import { toFields } from '../plain-headers.js';

const PRAGMA = HttpField.preEncoded(HttpHeader.PRAGMA, HttpHeaderValue.NO_CACHE);
const NO_CACHE = HttpField.preEncoded(HttpHeader.CACHE_CONTROL, HttpHeaderValue.NO_CACHE);
const REVALIDATE = HttpField.preEncoded(HttpHeader.CACHE_CONTROL, 'max-age=0');
const IDENTITY = HttpField.preEncoded(HttpHeader.ACCEPT_ENCODING, HttpHeaderValue.IDENTITY);

const SPECIAL_NAMES = new Set([
  ...CONDITIONAL_HEADERS,
  ...[HttpHeader.HOST, HttpHeader.CONTENT_LENGTH, HttpHeader.RANGE].map(lowerCaseNameOf),
]);

const isSpecial = (field: HttpField): boolean => SPECIAL_NAMES.has(field.lowerCaseName);

/** A request with conditions of its own wants the origin's answer to them. */
export function cacheModeOf(cache: CacheMode | undefined, fields: readonly HttpField[]): CacheMode | undefined {
  const isDefault = cache === undefined || cache === 'default';
  return isDefault && fields.some(({ lowerCaseName }) => CONDITIONAL_HEADERS.has(lowerCaseName)) ? 'no-store' : cache;
}

/**
 * The fields to send, with those that the Fetch standard adds in "HTTP-network-or-cache fetch". `undefined` if
 * `headers` is invalid.
 */
export function toRequestFields(
  headers: RequestInit['headers'],
  cache: CacheMode | undefined,
  hasBody: boolean,
): HttpField[] | undefined {
  const given = headers === undefined ? [] : (toFields(headers) ?? convert(headers));
  if (given === undefined || (cache === undefined && !given.some(isSpecial))) return given;
  const fields: HttpField[] = [];
  const added: HttpField[] = [];
  const mode = cacheModeOf(cache, given);
  for (const field of given) {
    const { header } = field;
    if (header === HttpHeader.HOST || (header === HttpHeader.CONTENT_LENGTH && !hasBody)) continue;
    if (header === HttpHeader.RANGE) added.push(IDENTITY);
    fields.push(field);
  }
  if (mode === 'no-store' || mode === 'reload') added.push(PRAGMA, NO_CACHE);
  else if (mode === 'no-cache') added.push(REVALIDATE);
  for (const field of added) if (!fields.some(({ header }) => header === field.header)) fields.push(field);
  return fields;
}

/** Headers converts and joins the values, but forgets how the names were spelt, which some servers care about. */
function convert(headers: RequestInit['headers']): HttpField[] | undefined {
  try {
    const converted = new Headers(headers);
    const names: unknown[] = Array.isArray(headers) ? headers.map((pair) => pair[0]) : Object.keys(headers ?? {});
    const spellings = new Map(names.toReversed().map((name) => [`${name}`.toLowerCase(), `${name}`]));
    return Array.from(converted, ([name, value]) => new HttpField(spellings.get(name) ?? name, value));
  } catch {
    return undefined;
  }
}
