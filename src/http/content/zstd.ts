import { Transform, type TransformCallback } from 'node:stream';
import * as zlib from 'node:zlib';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { toError } from '../../base/errors.js';
import { damaged } from './compression-formats.js';

/** What `node:zlib` has from Node 22.15 on. */
interface ZstdApi {
  createZstdCompress(): Transform & zlib.Zlib;
  zstdCompressSync(bytes: Uint8Array): Buffer;
  createZstdDecompress(options: { params: Record<number, number> }): Transform;
  readonly constants: { readonly ZSTD_d_windowLogMax: number };
}

/** 8 MiB, the most that HTTP content may need (RFC 9659 section 3). The default level encodes with 2 MiB. */
const MAX_WINDOW_LOG = 23;

// RFC 8878 section 3.1.
const FRAME_MAGIC = 0xfd2fb528;
/** The last four bits of a skippable frame's magic number may be any. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const SINGLE_SEGMENT_FLAG = 0x20;
const CHECKSUM_FLAG = 0x04;
const CHECKSUM_LENGTH = 4;
const RLE_BLOCK = 1;

/** Yields nothing to be given the next byte, or a number of bytes to pass over. Returns at the end of the frame. */
type FrameScanner<Result = void> = Generator<number | undefined, Result, number>;

function* readInteger(length: number): FrameScanner<number> {
  let value = 0;
  for (let index = 0; index < length; index++) value += (yield) * 256 ** index;
  return value;
}

function* scanFrame(): FrameScanner {
  const magic = yield* readInteger(4);
  if (isSkippable(magic)) {
    yield yield* readInteger(4);
    return;
  }
  if (magic !== FRAME_MAGIC) throw damaged('it has bytes that begin no frame');
  const descriptor = yield;
  const isSingleSegment = (descriptor & SINGLE_SEGMENT_FLAG) !== 0;
  const windowLength = isSingleSegment ? 0 : 1;
  const dictionaryIdLength = (1 << (descriptor & 3)) >> 1;
  const contentSizeLength = descriptor >> 6 === 0 ? 1 - windowLength : 1 << (descriptor >> 6);
  yield windowLength + dictionaryIdLength + contentSizeLength;
  for (let isLast = false; !isLast; ) {
    const header = yield* readInteger(3);
    isLast = (header & 1) === 1;
    yield ((header >> 1) & 3) === RLE_BLOCK ? 1 : header >> 3;
  }
  if (descriptor & CHECKSUM_FLAG) yield CHECKSUM_LENGTH;
}

/**
 * Node decodes the frames, but their ends are found here. Given two frames in one write, Node 24 ends after the
 * first without an error, which would pass part of the content off as all of it.
 */
class ZstdDecoder extends Transform {
  readonly #decoder: Transform;
  /** `undefined` between frames. */
  #scanner: FrameScanner | undefined;
  /** What the scanner yielded last, less the bytes that have been skipped since. */
  #toSkip: number | undefined;

  constructor(api: ZstdApi) {
    super();
    this.#decoder = api
      .createZstdDecompress({ params: { [api.constants.ZSTD_d_windowLogMax]: MAX_WINDOW_LOG } })
      .on('data', (bytes: Buffer) => this.push(bytes) || this.#decoder.pause())
      .on('error', (error) => this.destroy(error));
  }

  override _transform(bytes: Buffer, encoding: BufferEncoding, done: TransformCallback): void {
    let end: number;
    try {
      end = this.#scan(bytes);
    } catch (thrown) {
      done(toError(thrown));
      return;
    }
    this.#decoder.write(bytes.subarray(0, end), (error) => {
      if (error || this.destroyed) return;
      if (end < bytes.length) this._transform(bytes.subarray(end), encoding, done);
      else done();
    });
  }

  override _read(size: number): void {
    this.#decoder.resume();
    super._read(size);
  }

  override _flush(done: TransformCallback): void {
    // Takes what the stream still holds, which it emits as 'data' too.
    while (this.#decoder.read() !== null);
    if (this.#scanner) {
      this.emit('violation', ComplianceViolation.TRUNCATED_COMPRESSED_CONTENT, 'it ends within a frame');
    }
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#decoder.destroy();
    done(error);
  }

  /** Returns how many of `bytes` belong to the current frame. */
  #scan(bytes: Buffer): number {
    if (!this.#scanner) {
      this.#scanner = scanFrame();
      this.#scanner.next();
    }
    for (let index = 0; ; ) {
      if (this.#toSkip === undefined) {
        if (index === bytes.length) return index;
        index++;
      } else if (this.#toSkip > bytes.length - index) {
        this.#toSkip -= bytes.length - index;
        return bytes.length;
      } else {
        index += this.#toSkip;
      }
      const step = this.#scanner.next(bytes[index - 1] as number);
      this.#toSkip = step.done ? undefined : step.value;
      if (step.done) {
        this.#scanner = undefined;
        return index;
      }
    }
  }
}

const api = 'createZstdDecompress' in zlib ? (zlib as unknown as ZstdApi) : undefined;

/** The zstd content coding, or `undefined` where Node lacks it. */
export const ZSTD_CODING = api && {
  name: HttpHeaderValue.ZSTD,
  createDecoder: (): Transform => new ZstdDecoder(api),
  createEncoder: () => api.createZstdCompress(),
  encode: (bytes: Uint8Array) => api.zstdCompressSync(bytes),
};

function isSkippable(magic: number): boolean {
  return magic >>> 4 === SKIPPABLE_MAGIC >>> 4;
}

export function startsZstdFrame(bytes: Buffer): boolean {
  const magic = bytes.readUInt32LE(0);
  return magic === FRAME_MAGIC || isSkippable(magic);
}
