import zlib from 'node:zlib';
import { CONTENT_BYTES_HEADERS } from '../../generated/header-group-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { noop } from '../base/callback.js';
import { describeValue, InvalidArgumentError, InvalidStateError } from '../base/errors.js';
import { fieldFacts } from '../constants/facts.js';
import { HttpField } from './http-field.js';
import type { MutableHttpFields } from './http-fields.js';

/** What every version of Node's `fetch` decodes. */
const ALWAYS_DECODED = new Set(['gzip', 'x-gzip', 'deflate', 'br']);

/** These describe the bytes before decoding (RFC 9110 section 8.4, RFC 9530). */
const CODED_CONTENT_FIELDS = [HttpHeader.CONTENT_ENCODING, ...CONTENT_BYTES_HEADERS.names];

/** By its members: it may come from another copy of undici, and touching the global class makes Node load its own. */
export function isFetchResponse(value: unknown): value is Response {
  if (typeof value !== 'object' || value === null) return false;
  return typeof (value as Response).arrayBuffer === 'function' && typeof (value as Response).status === 'number';
}

/** Throws unless `value` is a Response that can still be sent. */
export function checkFetchResponse(value: Response): void {
  if (!isFetchResponse(value)) throw new InvalidArgumentError(`Expected a Fetch Response, not ${describeValue(value)}`);
  if (value.status === 0) throw new InvalidArgumentError('Response.error() cannot be sent. Throw an error instead.');
  if (value.bodyUsed) throw new InvalidStateError('The body of this Response has been read. Return a clone().');
}

export function discardBody(response: Response | undefined): void {
  response?.body?.cancel().catch(noop);
}

export function fieldsOfResponse(response: Response): HttpField[] {
  const fields: HttpField[] = [];
  for (const [name, value] of response.headers) fields.push(new HttpField(name, value));
  const isFetched = response.type === 'basic' || response.type === 'cors';
  return isFetched ? withoutStaleFields(fields, response) : fields;
}

/** A field that is set already stays, unless there can be only one. The transport chooses the framing. */
export function mergeFields(headers: MutableHttpFields, fields: readonly HttpField[]): void {
  for (const field of fields) {
    if (fieldFacts(field)?.single) headers.put(field);
    else if (field.header !== HttpHeader.TRANSFER_ENCODING) headers.add(field);
  }
}

/**
 * The fields of a Response from `fetch()` that are still true. Its head describes the connection that it came on,
 * and the content as it was before `fetch()` decoded it.
 */
function withoutStaleFields(fields: readonly HttpField[], fetched: Response): HttpField[] {
  const connection = new HttpField(HttpHeader.CONNECTION, fetched.headers.get(HttpHeader.CONNECTION) ?? '');
  const names = wasDecoded(fetched) ? [...connection.values, ...CODED_CONTENT_FIELDS] : connection.values;
  const stale = new Set(names.map((name) => name.toLowerCase()));
  return fields.filter((field) => !fieldFacts(field)?.hopByHop && !stale.has(field.lowerCaseName));
}

/** `fetch()` undoes all of the codings or none. One that it does not know, even `identity` or an empty one, means none. */
function wasDecoded(fetched: Response): boolean {
  const codings = (fetched.headers.get(HttpHeader.CONTENT_ENCODING) ?? '').toLowerCase().split(',');
  return codings
    .map((coding) => coding.trim())
    .every((coding) => ALWAYS_DECODED.has(coding) || (coding === 'zstd' && decodesZstd(fetched)));
}

/** A Response does not tell. undici decodes zstd from 7.11 on, if zlib has it; the npm package is taken to be that new. */
function decodesZstd(fetched: Response): boolean {
  if (!('createZstdDecompress' in zlib)) return false;
  const [major = 0, minor = 0] = (process.versions.undici ?? '').split('.').map(Number);
  return major > 7 || (major === 7 && minor >= 11) || !(fetched instanceof Response);
}
