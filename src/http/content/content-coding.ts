import type { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { is } from '../../base/options.js';
import { Registry } from '../../base/registry.js';
import {
  BROTLI,
  decodeShortBrotli,
  decodingAtOnce,
  GZIP,
  hasZlibHeader,
  RAW_DEFLATE,
  ZLIB,
} from './compression-formats.js';
import { Decompressor } from './decompressor.js';
import { ZSTD_CODING } from './zstd.js';

/** A content coding (RFC 9110 section 8.4.1), for clients and servers alike. */
export interface ContentCoding {
  /** The token in Content-Encoding, in lower case. */
  readonly name: string;
  /**
   * Made when the first content arrives, which `start` shows. It must fail on input that is truncated. For a fault
   * that it can read past, it may instead emit `'violation'` with a `ComplianceViolation` and the details: it is
   * destroyed unless the compliance mode allows that.
   */
  createDecoder(start: Uint8Array): Transform;
  /**
   * Decodes short content that has arrived whole, without the cost of a stream. If it throws, as it must for any fault
   * and for more than `maxLength` decoded bytes, `createDecoder` gets the content.
   */
  decode?(bytes: Uint8Array, maxLength: number): Uint8Array;
  /**
   * A coding without one is only ever decoded. `flush` sends what has been written so far. `contentLength` is how much
   * will be written in all, if that is known.
   */
  createEncoder?(hints?: {
    readonly contentLength: number | undefined;
  }): Transform & { flush(callback: () => void): void };
  /** Compresses at once. It is used for short content in place of `createEncoder`, which costs more to set up. */
  encode?(bytes: Uint8Array): Uint8Array;
}

export const contentCodings = new Registry<ContentCoding>('content coding', {
  name: is.rule('a lower-case token', (name) => /^[a-z\d][a-z\d.+-]*$/.test(name as string)),
  createDecoder: is.function,
});

/**
 * Adds a content coding to `gzip`, `deflate`, `br` and, where Node has it, `zstd`. Only `zstd` can be replaced.
 *
 * @example
 * registerContentCoding({ name: 'raw-deflate', createDecoder: () => zlib.createInflateRaw() });
 */
export function registerContentCoding(coding: ContentCoding): void {
  // A program that brings its own zstd must work on every version of Node.
  contentCodings.register(coding, coding?.name === HttpHeaderValue.ZSTD);
}

/**
 * Undoes `registerContentCoding`, as a test may need to. A `compress` handler that already encodes with it goes on.
 * @returns Whether that name was registered.
 */
export function unregisterContentCoding(name: string): boolean {
  if (ZSTD_CODING && contentCodings.find(name) === ZSTD_CODING) return false;
  return contentCodings.unregister(name);
}

/** The built-in content codings, then those given to `registerContentCoding`. */
export function listContentCodings(): ContentCoding[] {
  return [...contentCodings.byName.values()];
}

/** The coding that a peer calls `name`. `x-gzip` is an old name for `gzip` (RFC 9110 section 8.4.1.3). */
export function findContentCoding(name: string): ContentCoding | undefined {
  const lowerCase = name.toLowerCase();
  return contentCodings.find(lowerCase === 'x-gzip' ? HttpHeaderValue.GZIP : lowerCase);
}

/** Brotli's default, 11, is for files compressed ahead of time; it is far too slow for a response. */
const BROTLI_QUALITY = 4;

/** A window that is larger than the content gains nothing, and setting it up can cost as much as the compression. */
function brotliOptions(contentLength = Number.POSITIVE_INFINITY): zlib.BrotliOptions {
  const { BROTLI_PARAM_QUALITY, BROTLI_PARAM_LGWIN, BROTLI_MIN_WINDOW_BITS, BROTLI_DEFAULT_WINDOW } = zlib.constants;
  // A window holds 16 bytes less than its power of two (RFC 7932 section 9.1).
  const neededBits = Math.max(Math.ceil(Math.log2(contentLength + 16)), BROTLI_MIN_WINDOW_BITS);
  const windowBits = Math.min(neededBits, BROTLI_DEFAULT_WINDOW);
  return { params: { [BROTLI_PARAM_QUALITY]: BROTLI_QUALITY, [BROTLI_PARAM_LGWIN]: windowBits } };
}

contentCodings.addBuiltIn({
  name: HttpHeaderValue.GZIP,
  createDecoder: () => new Decompressor(GZIP),
  decode: decodingAtOnce(zlib.gunzipSync),
  createEncoder: () => zlib.createGzip(),
  encode: (bytes) => zlib.gzipSync(bytes),
});

contentCodings.addBuiltIn({
  name: HttpHeaderValue.DEFLATE,
  // Some servers leave out the zlib wrapper (RFC 9110 section 8.4.1.2).
  createDecoder: (start) => new Decompressor(hasZlibHeader(start) ? ZLIB : RAW_DEFLATE),
  decode: decodingAtOnce(zlib.inflateSync),
  createEncoder: () => zlib.createDeflate(),
  encode: (bytes) => zlib.deflateSync(bytes),
});

contentCodings.addBuiltIn({
  name: HttpHeaderValue.BR,
  createDecoder: () => new Decompressor(BROTLI),
  decode: decodingAtOnce(decodeShortBrotli),
  createEncoder: (hints) => zlib.createBrotliCompress(brotliOptions(hints?.contentLength)),
  encode: (bytes) => zlib.brotliCompressSync(bytes, brotliOptions(bytes.length)),
});

if (ZSTD_CODING) contentCodings.addBuiltIn(ZSTD_CODING);
