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
const CODED_CONTENT_FIELDS = new Set(
  [HttpHeader.CONTENT_ENCODING, HttpHeader.CONTENT_RANGE, HttpHeader.ACCEPT_RANGES, ...CONTENT_BYTES_HEADERS.names].map(
    (name) => name.toLowerCase(),
  ),
);

/** On a response of `pierhead/fetch` and on its body: the Content-Encoding that has been undone, or else `null`. */
export const UNDONE_ENCODING = Symbol.for('pierhead.undoneEncoding');

type Marked = { readonly [UNDONE_ENCODING]?: string | null } | null;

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

/** The fields of `response` that are true of its body. One from `fetch()` also describes the connection that it came on. */
export function fieldsOfResponse(response: Response, isDecoded = wasDecoded(response)): HttpField[] {
  let fields: HttpField[] = [];
  for (const [name, value] of response.headers) fields.push(new HttpField(name, value));
  if (isFetched(response) || namesOtherFields(response)) fields = withoutHopByHop(fields, response);
  return isDecoded ? fields.filter((field) => !CODED_CONTENT_FIELDS.has(field.lowerCaseName)).map(weakenTag) : fields;
}

/**
 * Whether `fetch()` has undone the Content-Encoding that `response` still names. `undefined` if only its bytes can
 * tell: `new Response(fetched.body, fetched)` looks just like a Response that was made of encoded bytes.
 */
export function wasDecoded(response: Response): boolean | undefined {
  const label = response.headers.get(HttpHeader.CONTENT_ENCODING);
  if (label === null) return false;
  const undone = (response as Marked)?.[UNDONE_ENCODING];
  if (undone !== undefined) return undone === label;
  if ((response.body as Marked)?.[UNDONE_ENCODING] === label) return true;
  // Node's `fetch()` undoes all of the codings or none. One that it does not know, even `identity`, means none.
  const codings = codingsOf(response);
  if (!codings.every((coding) => ALWAYS_DECODED.has(coding) || coding === 'zstd')) return false;
  return isFetched(response) ? !codings.includes('zstd') || decodesZstd(response) : undefined;
}

/** In the order in which they were applied. */
export function codingsOf({ headers }: Response): string[] {
  const labels = (headers.get(HttpHeader.CONTENT_ENCODING) ?? '').toLowerCase().split(',');
  return labels.map((label) => label.trim());
}

/** A field that is set already stays, unless there can be only one. The transport chooses the framing. */
export function mergeFields(headers: MutableHttpFields, fields: readonly HttpField[]): void {
  for (const field of fields) {
    if (fieldFacts(field)?.single) headers.put(field);
    else if (field.header !== HttpHeader.TRANSFER_ENCODING) headers.add(field);
  }
}

function isFetched({ type }: Response): boolean {
  return type === 'basic' || type === 'cors';
}

/** As a copy of a fetched response does. `close` and `upgrade` are what an application itself has reason to send. */
function namesOtherFields({ headers }: Response): boolean {
  const connection = headers.get(HttpHeader.CONNECTION);
  return connection !== null && !/^(?:close|upgrade)$/i.test(connection);
}

function withoutHopByHop(fields: readonly HttpField[], fetched: Response): HttpField[] {
  const connection = new HttpField(HttpHeader.CONNECTION, fetched.headers.get(HttpHeader.CONNECTION) ?? '');
  const named = new Set(connection.values.map((name) => name.toLowerCase()));
  return fields.filter((field) => !fieldFacts(field)?.hopByHop && !named.has(field.lowerCaseName));
}

/** A strong tag stands for the encoded bytes (RFC 9110 section 8.8.1). */
function weakenTag(field: HttpField): HttpField {
  const isStrong = field.header === HttpHeader.ETAG && field.value.startsWith('"');
  return isStrong ? new HttpField(field.name, `W/${field.value}`) : field;
}

/** A Response does not tell. undici decodes zstd from 7.11 on, if zlib has it; the npm package is taken to be that new. */
function decodesZstd(fetched: Response): boolean {
  if (!('createZstdDecompress' in zlib)) return false;
  const [major = 0, minor = 0] = (process.versions.undici ?? '').split('.').map(Number);
  return major > 7 || (major === 7 && minor >= 11) || !(fetched instanceof Response);
}
