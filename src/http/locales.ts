import { HttpHeader } from '../../generated/http-header.js';
import type { HttpFields } from './http-fields.js';

/** More than any person lists. Each bad one costs an exception. */
const MAX_RANGES = 32;
/** Longer than any tag in use. `Intl` takes quadratic time to look for repeated subtags. */
const MAX_TAG_LENGTH = 128;

/** The tags of Accept-Language, best first. Only those that `Intl` takes, so that no client can make a formatter throw. */
export function acceptedLocales(fields: HttpFields): string[] {
  const ranges = fields.getQualityCSV(HttpHeader.ACCEPT_LANGUAGE).filter((range) => range !== '*');
  return [...new Set(ranges.slice(0, MAX_RANGES).flatMap(toLocale))];
}

function toLocale(range: string): string[] {
  if (range.length > MAX_TAG_LENGTH) return [];
  try {
    return Intl.getCanonicalLocales(range.replaceAll('_', '-'));
  } catch {
    return [];
  }
}
