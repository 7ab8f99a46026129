import type { Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { PierheadError } from '../../base/errors.js';
import { adler32, type Checksum } from './checksums.js';

/** Is given one byte at each `yield`, and returns once it has had the whole header. Throws if that is invalid. */
export type HeaderParser = Generator<void, void, number>;

/** The header and trailer around compressed blocks. */
export interface Wrapper {
  parseHeader(): HeaderParser;
  readonly checksum: Checksum;
  readonly initialChecksum: number;
  /** The trailer that content with this checksum and length must have. */
  trailer(checksum: number, length: number): Buffer;
  /** The bytes that begin a further member, in a format that can have several. */
  readonly memberStart?: readonly number[];
}

export interface CompressionFormat {
  /** Decodes the blocks alone. */
  createBlockDecoder(): Transform & zlib.Zlib;
  readonly wrapper?: Wrapper;
}

const METHOD_DEFLATE = 8;
const GZIP_MAGIC = [0x1f, 0x8b];
export const GZIP_START: readonly number[] = [...GZIP_MAGIC, METHOD_DEFLATE];
const GZIP_FLAGS = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 };
const GZIP_FIXED_HEADER_LENGTH = 10;
/** Twice the longest extra field. The name and the comment have no limit of their own. */
const MAX_GZIP_HEADER_LENGTH = 128 * 1024;
const ZLIB_MAX_WINDOW = 7;
const ZLIB_PRESET_DICTIONARY = 0x20;
/** From the lowest bit: ISLAST, not ISLASTEMPTY, and MNIBBLES for a length of 16 bits. */
const BROTLI_LAST_SHORT_BLOCK = 0b0001;

/** Each chunk of output is a trip to the thread pool, and Node's default is 16 KiB. */
const BLOCK_OPTIONS = { chunkSize: 64 * 1024 };

export const BROTLI: CompressionFormat = { createBlockDecoder: () => zlib.createBrotliDecompress(BLOCK_OPTIONS) };

/** RFC 1951. */
export const RAW_DEFLATE: CompressionFormat = { createBlockDecoder: () => zlib.createInflateRaw(BLOCK_OPTIONS) };

/** RFC 1950. */
export const ZLIB: CompressionFormat = {
  ...RAW_DEFLATE,
  wrapper: {
    parseHeader: parseZlibHeader,
    checksum: adler32,
    initialChecksum: 1,
    trailer(checksum) {
      const trailer = Buffer.alloc(4);
      trailer.writeUInt32BE(checksum);
      return trailer;
    },
  },
};

/** RFC 1952. */
export const GZIP: CompressionFormat = {
  ...RAW_DEFLATE,
  wrapper: {
    parseHeader: parseGzipHeader,
    checksum: zlib.crc32,
    initialChecksum: 0,
    trailer(checksum, length) {
      const trailer = Buffer.alloc(8);
      trailer.writeUInt32LE(checksum, 0);
      trailer.writeUInt32LE(length % 2 ** 32, 4);
      return trailer;
    },
    memberStart: GZIP_MAGIC,
  },
};

/** A `ContentCoding.decode`, from a synchronous function of zlib. */
export function decodingAtOnce(
  decodeSync: (bytes: Uint8Array, options: zlib.ZlibOptions) => unknown,
): (bytes: Uint8Array, maxLength: number) => Uint8Array {
  return (bytes, maxOutputLength) => {
    const { buffer, engine } = decodeSync(bytes, { maxOutputLength, info: true }) as {
      buffer: Buffer;
      engine: zlib.Zlib;
    };
    if (engine.bytesWritten < bytes.length) throw damaged('other bytes follow its end');
    return buffer;
  };
}

/**
 * Brotli fills its window before it gives any output, so a limit on the output would not keep 26 bytes from costing the
 * work of 16 MiB. This decodes only a stream of one meta-block of up to 64 KiB (RFC 7932 sections 9.1 and 9.2).
 */
export function decodeShortBrotli(bytes: Uint8Array, options: zlib.ZlibOptions): unknown {
  const [first = 0, second = 0] = bytes;
  const windowFieldBits = (first & 1) === 0 ? 1 : (first & 0b1110) === 0 ? 7 : 4;
  const blockHeader = (first | (second << 8)) >> windowFieldBits;
  if ((blockHeader & 0b1111) !== BROTLI_LAST_SHORT_BLOCK) throw new RangeError('The content may be long');
  return zlib.brotliDecompressSync(bytes, options);
}

export function hasZlibHeader([first = 0]: Uint8Array): boolean {
  return (first & 0x0f) === METHOD_DEFLATE;
}

export function damaged(message: string): PierheadError {
  return new PierheadError('ERR_CONTENT_DECODING', message);
}

/** RFC 1950 section 2.2. */
function* parseZlibHeader(): HeaderParser {
  const method = yield;
  const flags = yield;
  if (method >> 4 > ZLIB_MAX_WINDOW || (method * 256 + flags) % 31 !== 0) throw damaged('the header is invalid');
  if (flags & ZLIB_PRESET_DICTIONARY) throw damaged('it needs a preset dictionary');
}

/** RFC 1952 section 2.3. */
function* parseGzipHeader(): HeaderParser {
  const header: number[] = [];
  for (const expected of GZIP_START) {
    if ((yield) !== expected) throw damaged('it does not begin with a gzip header');
    header.push(expected);
  }
  while (header.length < GZIP_FIXED_HEADER_LENGTH) header.push(yield);
  const flags = header[3] as number;
  if (flags & GZIP_FLAGS.reserved) throw damaged('the header has unknown flags');
  if (flags & GZIP_FLAGS.extra) {
    const [low, high] = [yield, yield];
    header.push(low, high);
    for (let left = low + 256 * high; left > 0; left--) header.push(yield);
  }
  for (const flag of [GZIP_FLAGS.name, GZIP_FLAGS.comment]) {
    if (!(flags & flag)) continue;
    do {
      if (header.push(yield) > MAX_GZIP_HEADER_LENGTH) throw damaged('the header is too long');
    } while (header.at(-1) !== 0);
  }
  if (flags & GZIP_FLAGS.headerCrc && (yield) + 256 * (yield) !== (zlib.crc32(Uint8Array.from(header), 0) & 0xffff)) {
    throw damaged('the checksum of the header is wrong');
  }
}
