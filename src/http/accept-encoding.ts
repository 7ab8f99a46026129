import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { parseQuality } from './field-values.js';
import { HttpField } from './http-field.js';
import type { HttpFields, MutableHttpFields } from './http-fields.js';

const VARY = HttpField.preEncoded(HttpHeader.VARY, HttpHeader.ACCEPT_ENCODING);

/** Those of `offered` that a request accepts, best first; ties keep their order (RFC 9110 section 12.5.3). */
export function acceptedCodings(headers: HttpFields, offered: readonly string[]): readonly string[] {
  const weights = new Map<string, number>();
  for (const member of headers.getCSV(HttpHeader.ACCEPT_ENCODING)) {
    const { value, quality } = parseQuality(member.toLowerCase());
    weights.set(value === 'x-gzip' ? HttpHeaderValue.GZIP : value, quality);
  }
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  return offered
    .filter((name) => weightOf(name) > 0 && weightOf(name) >= weightOf(HttpHeaderValue.IDENTITY))
    .sort((a, b) => weightOf(b) - weightOf(a));
}

/** Tells caches that the response depends on Accept-Encoding. */
export function varyByCoding(headers: MutableHttpFields): void {
  if (!headers.contains(HttpHeader.VARY, '*')) headers.ensureField(VARY);
}
