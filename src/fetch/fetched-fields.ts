import zlib from 'node:zlib';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpField } from '../http/http-field.js';

/** What every version of Node's `fetch` decodes. */
const ALWAYS_DECODED = new Set(['gzip', 'x-gzip', 'deflate', 'br']);

/** These describe the bytes before decoding (RFC 9110 section 8.4, RFC 9530). */
const CODED_CONTENT_FIELDS = [
  HttpHeader.CONTENT_ENCODING,
  HttpHeader.CONTENT_LENGTH,
  HttpHeader.CONTENT_DIGEST,
  HttpHeader.REPR_DIGEST,
  HttpHeader.CONTENT_MD5,
];

/**
 * The fields of a Response from `fetch()` that are still true. Its head describes the connection that it came on,
 * and the content as it was before `fetch()` decoded it.
 */
export function withoutStaleFields(fields: readonly HttpField[], fetched: Response): HttpField[] {
  const connection = new HttpField(HttpHeader.CONNECTION, fetched.headers.get(HttpHeader.CONNECTION) ?? '');
  const names = wasDecoded(fetched) ? [...connection.values, ...CODED_CONTENT_FIELDS] : connection.values;
  const stale = new Set(names.map((name) => name.toLowerCase()));
  return fields.filter((field) => !field.info?.hopByHop && !stale.has(field.lowerCaseName));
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
