import { PREVENTS_CODING_HEADERS } from '../../../generated/header-group-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { acceptedCodings, varyByCoding } from '../../http/accept-encoding.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import { mayHaveBody } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import type { CompressionCache } from './compression-cache.js';
import { restoreCodedTag, toCodedTag } from './entity-tags.js';

export interface CompressionPolicy {
  /** Best first. */
  readonly codings: readonly ContentCoding[];
  readonly codingNames: readonly string[];
  readonly minSize: number;
  readonly compressible: (mediaType: string) => boolean;
  readonly cache: CompressionCache;
}

const COMPRESSIBLE =
  /^text\/|[/+](?:x-)?(?:json|ndjson|jsonl|json-seq|xml|yaml|toml|javascript|wasm|tar|rtf|www-form-urlencoded|ttf|otf|bmp|icon|vnd\.microsoft\.icon)$/;

/** Each of these describes the exact bytes that the handler writes. */
const BYTE_EXACT_FIELDS = [...PREVENTS_CODING_HEADERS.names];

export function isCompressible(mediaType: string): boolean {
  return COMPRESSIBLE.test(mediaType);
}

/** Picks the coding for a response of `length` bytes, if it gets one, and makes the head say so. */
export function negotiate(
  policy: CompressionPolicy,
  request: ServerRequest,
  { status, headers }: ServerResponse,
  length: number | undefined,
): ContentCoding | undefined {
  if (status === HttpStatus.NOT_MODIFIED) restoreCodedTag(request.headers, headers, policy.codingNames);
  if (headers.getParsed(HttpHeader.CACHE_CONTROL)?.noTransform) return undefined;
  // It repeats the Vary of the response that it confirms (RFC 9110 section 15.4.5).
  if (status === HttpStatus.NOT_MODIFIED) varyByCoding(headers);
  const type = headers.getParsed(HttpHeader.CONTENT_TYPE);
  if (!mayHaveBody(status) || type === undefined) return undefined;
  if (!policy.compressible(type.mediaType)) return undefined;
  varyByCoding(headers);
  const isSmall = length !== undefined && (length === 0 || length < policy.minSize);
  if (isSmall || status === HttpStatus.PARTIAL_CONTENT || headers.contains(BYTE_EXACT_FIELDS)) return undefined;
  const [name] = acceptedCodings(request.headers, policy.codingNames);
  if (name === undefined) return undefined;
  headers.put(HttpHeader.CONTENT_ENCODING, name).remove([HttpHeader.CONTENT_LENGTH, HttpHeader.ACCEPT_RANGES]);
  const etag = headers.get(HttpHeader.ETAG);
  if (etag !== undefined) headers.put(HttpHeader.ETAG, toCodedTag(etag, name));
  return policy.codings.find((coding) => coding.name === name);
}
