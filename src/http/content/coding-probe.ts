import { isUtf8 } from 'node:buffer';
import * as zlib from 'node:zlib';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { GZIP_START, hasZlibHeader } from './compression-formats.js';
import { startsZstdFrame } from './zstd.js';

/** The most of a body that a verdict waits for. */
const MAX_SAMPLE_SIZE = 64 * 1024;
const MAX_TRIAL_OUTPUT = 256 * 1024;
/** Fewer bytes of Brotli or deflate can pass for text. */
const MIN_TEXT_SIZE = 8;

/** The start of a body. */
export interface Sample {
  readonly bytes: Buffer;
  readonly isWhole: boolean;
  /** The Content-Length that came with the label. */
  readonly declaredLength: number | undefined;
}

/** What zlib's functions return with the option `info`. */
interface Trial {
  readonly buffer: Buffer;
  readonly engine: { readonly bytesWritten: number };
}

/**
 * Whether a body is in `coding`, as its label says, or has been decoded since. `undefined` asks for a longer sample.
 * A coding that Node's `fetch` never decodes is taken on trust.
 */
export function isInCoding(coding: string, sample: Sample): boolean | undefined {
  switch (coding) {
    case HttpHeaderValue.GZIP:
    case 'x-gzip':
      return isGzip(sample);
    case HttpHeaderValue.ZSTD:
      return sample.bytes.length >= 4 ? startsZstdFrame(sample.bytes) : unlessWhole(sample);
    case HttpHeaderValue.BR:
      return decodes(sample, zlib.brotliDecompressSync, zlib.constants.BROTLI_OPERATION_FLUSH);
    case HttpHeaderValue.DEFLATE: {
      const inflate = hasZlibHeader(sample.bytes) ? zlib.inflateSync : zlib.inflateRawSync;
      return decodes(sample, inflate, zlib.constants.Z_SYNC_FLUSH);
    }
    default:
      return true;
  }
}

const unlessWhole = ({ isWhole }: Sample): false | undefined => (isWhole ? false : undefined);

function isGzip(sample: Sample): boolean | undefined {
  const { bytes, isWhole, declaredLength } = sample;
  if (GZIP_START.some((byte, index) => index < bytes.length && bytes[index] !== byte)) return false;
  if (bytes.length <= GZIP_START.length) return unlessWhole(sample);
  if (declaredLength === undefined || declaredLength > MAX_SAMPLE_SIZE) return true;
  if (!isWhole) return bytes.length > MAX_SAMPLE_SIZE ? false : undefined;
  // A .gz file that was compressed again for transfer is still gzip when decoded, but has another length. The length in
  // the trailer shows the opposite case: content that was compressed, and kept its plain Content-Length.
  return declaredLength === bytes.length || declaredLength === bytes.readUInt32LE(bytes.length - 4);
}

/** Brotli and raw deflate have no magic number, so only a decoder can tell. */
function decodes(
  sample: Sample,
  decode: (bytes: Buffer, options: object) => unknown,
  flush: number,
): boolean | undefined {
  const bytes = sample.bytes.subarray(0, MAX_SAMPLE_SIZE);
  const isWhole = sample.isWhole && bytes.length === sample.bytes.length;
  if (bytes.length === 0) return unlessWhole(sample);
  try {
    const options = { info: true, maxOutputLength: MAX_TRIAL_OUTPUT, finishFlush: isWhole ? undefined : flush };
    const { buffer, engine } = decode(bytes, options) as Trial;
    if (engine.bytesWritten < bytes.length) return false;
    if (isWhole) return buffer.length > 0 || !isText(bytes);
    if (bytes.length < MIN_TEXT_SIZE) return undefined;
    // Some text reads as the head of a long block that is stored without compression.
    if (isText(bytes)) return false;
    // So does some other content, which shows only when the body ends inside that block.
    const isStored = bytes.subarray(-buffer.length).equals(buffer);
    if (isStored && sample.declaredLength !== undefined) {
      if (sample.bytes.length > sample.declaredLength) return false;
      if (bytes.length < MAX_SAMPLE_SIZE) return undefined;
    }
    return buffer.length > 0 || (bytes.length === MAX_SAMPLE_SIZE ? false : undefined);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
  }
}

/** UTF-8 without control characters. The last character may be cut off. */
function isText(bytes: Buffer): boolean {
  const end = bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
  return isUtf8(bytes.subarray(0, end)) && !bytes.some((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1b));
}
