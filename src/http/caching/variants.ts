// Which of the responses for one URL a request may get (RFC 9111 section 4.1).

import { hash } from 'node:crypto';
import { HttpHeader } from '../../../generated/http-header.js';
import type { HttpFields } from '../http-fields.js';
import { trimWhitespace } from '../syntax.js';

/** A request, as far as it chooses among variants. */
export interface Selecting {
  readonly fields: HttpFields;
  /** Equal for requests that may share responses at all. */
  readonly partition: string;
  /** The names of its credentials. */
  readonly credentials: readonly string[];
}

/** What a stored response remembers of its request. */
export interface Selector {
  readonly partition: string;
  /** The names in Vary, in lower case. */
  readonly names: readonly string[];
  /** The request's value for each, or `null` if it had none. */
  readonly values: readonly (string | null)[];
}

const MAX_PLAIN_VALUE = 128;
const CASE_INSENSITIVE = ['accept-charset', 'accept-encoding', 'accept-language'];

export function digestOf(text: string): string {
  return hash('sha256', text, 'base64url');
}

export function varyNamesOf(fields: HttpFields): string[] {
  return [...new Set(fields.getCSV(HttpHeader.VARY).map((name) => name.toLowerCase()))].sort();
}

export function selectorOf(request: Selecting, names: readonly string[]): Selector {
  return { partition: request.partition, names, values: names.map((name) => selectingValue(request, name)) };
}

export function selects(request: Selecting, { partition, names, values }: Selector): boolean {
  return partition === request.partition && names.every((name, at) => selectingValue(request, name) === values[at]);
}

/** Equal for equal selectors. */
export function selectorId({ partition, names, values }: Selector): string {
  return digestOf(JSON.stringify([partition, names, values]));
}

/** The order of a list is kept: between equal weights, servers go by it. A store never sees a credential. */
function selectingValue({ fields, credentials }: Selecting, name: string): string | null {
  const lines = fields.getAll(name);
  if (lines.length === 0) return null;
  const joined = lines.join();
  // No field value has a line feed, so no request can spell a digest.
  if (credentials.includes(name)) return `\n${digestOf(joined)}`;
  const list = joined.includes('"') ? joined : joined.split(',').map(trimWhitespace).join();
  const value = CASE_INSENSITIVE.includes(name) ? list.toLowerCase() : list;
  return value.length > MAX_PLAIN_VALUE ? `\n${digestOf(value)}` : value;
}
