import { Transform, type TransformCallback } from 'node:stream';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { toError } from '../../base/errors.js';
import { type CompressionFormat, damaged, type HeaderParser, type Wrapper } from './compression-formats.js';

type BlockDecoder = ReturnType<CompressionFormat['createBlockDecoder']>;

/**
 *     header -> blocks -> trailer -> next-member -> discarding
 *                  ^                      |
 *                  +------- header <------+
 *
 * A format without a wrapper has only `blocks` and `discarding`.
 */
type State =
  | { readonly name: 'header'; readonly parser: HeaderParser }
  | { readonly name: 'blocks'; readonly decoder: BlockDecoder }
  | { readonly name: 'trailer'; readonly expected: Buffer; matched: number }
  | { readonly name: 'next-member'; readonly wrapper: Wrapper; readonly expected: readonly number[]; matched: number }
  | { readonly name: 'discarding' };

/**
 * Decodes gzip, deflate and br. Node's zlib decodes the blocks, but the wrapper is read here: `createGunzip` gives
 * the same error for a missing trailer, where the content is whole, as for missing blocks, where it is not.
 *
 * Emits `'violation'` as `ContentCoding.createDecoder` describes.
 */
export class Decompressor extends Transform {
  readonly #format: CompressionFormat;
  #state: State;
  /** Of the decoded content of the current member. */
  #checksum = 0;
  #length = 0;
  /** The input that the block decoder is working on, and how much it had consumed before. */
  #pending: { readonly bytes: Buffer; readonly offset: number; readonly done: TransformCallback } | undefined;
  #onFlushed: TransformCallback | undefined;

  constructor(format: CompressionFormat) {
    super();
    this.#format = format;
    this.#state = format.wrapper ? startHeader(format.wrapper, []) : this.#startBlocks();
  }

  override _transform(bytes: Buffer, _encoding: BufferEncoding, done: TransformCallback): void {
    this.#consume(bytes, done);
  }

  override _read(size: number): void {
    if (this.#state.name === 'blocks') this.#state.decoder.resume();
    super._read(size);
  }

  override _flush(done: TransformCallback): void {
    const state = this.#state;
    if (state.name === 'blocks') {
      // Only its end or its error tells whether the last block was whole. An error would discard what it has
      // buffered, so from here on it is not paused.
      this.#onFlushed = done;
      state.decoder.resume().end();
      return;
    }
    if (state.name === 'trailer') {
      this.emit('violation', ComplianceViolation.MISSING_COMPRESSION_TRAILER, 'it ends without its whole trailer');
    } else if (state.name === 'header' || (state.name === 'next-member' && state.matched > 0)) {
      this.#reportTruncation();
    }
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    if (this.#state.name === 'blocks') this.#state.decoder.destroy();
    done(error);
  }

  #consume(bytes: Buffer, done: TransformCallback): void {
    let index = 0;
    try {
      while (index < bytes.length && this.#readWrapper(bytes[index] as number)) index++;
    } catch (thrown) {
      done(toError(thrown));
      return;
    }
    const state = this.#state;
    if (state.name === 'blocks' && index < bytes.length) this.#decode(state.decoder, bytes.subarray(index), done);
    else done();
  }

  /** Returns false if the byte is not part of a header or trailer. */
  #readWrapper(byte: number): boolean {
    const state = this.#state;
    switch (state.name) {
      case 'header':
        if (state.parser.next(byte).done) this.#state = this.#startBlocks();
        return true;
      case 'trailer':
        if (byte !== state.expected[state.matched++]) throw damaged('the checksum or length in its trailer is wrong');
        if (state.matched === state.expected.length) this.#state = afterTrailer(this.#format.wrapper);
        return true;
      case 'next-member':
        if (byte === state.expected[state.matched]) {
          if (++state.matched === state.expected.length) this.#state = startHeader(state.wrapper, state.expected);
          return true;
        }
        this.#state = { name: 'discarding' };
        // As for gzip(1), zeros are padding.
        if (byte !== 0 || state.matched > 0) {
          this.emit('violation', ComplianceViolation.BYTES_AFTER_GZIP, 'other bytes follow its end');
        }
        return false;
      default:
        return false;
    }
  }

  #startBlocks(): State {
    const { wrapper } = this.#format;
    const decoder = this.#format.createBlockDecoder();
    this.#checksum = wrapper?.initialChecksum ?? 0;
    this.#length = 0;
    decoder.on('data', (bytes: Buffer) => {
      if (wrapper) this.#checksum = wrapper.checksum(bytes, this.#checksum);
      this.#length += bytes.length;
      if (!this.push(bytes) && !this.#onFlushed) decoder.pause();
    });
    decoder.on('end', () => this.#onBlocksEnd(decoder));
    decoder.on('error', (error) => this.#onBlocksError(error));
    return { name: 'blocks', decoder };
  }

  #decode(decoder: BlockDecoder, bytes: Buffer, done: TransformCallback): void {
    const pending = { bytes, offset: decoder.bytesWritten, done };
    this.#pending = pending;
    decoder.write(bytes, (error) => {
      if (error || this.#pending !== pending) return;
      // It leaves input unconsumed only after the last block. `#onBlocksEnd` carries on from there.
      if (decoder.bytesWritten < pending.offset + bytes.length) {
        decoder.end();
      } else {
        this.#pending = undefined;
        done();
      }
    });
  }

  #onBlocksEnd(decoder: BlockDecoder): void {
    decoder.destroy();
    if (this.destroyed) return;
    const expected = this.#format.wrapper?.trailer(this.#checksum, this.#length);
    this.#state = expected ? { name: 'trailer', expected, matched: 0 } : { name: 'discarding' };
    const pending = this.#pending;
    this.#pending = undefined;
    if (this.#onFlushed) this._flush(this.#onFlushed);
    else if (pending) this.#consume(pending.bytes.subarray(decoder.bytesWritten - pending.offset), pending.done);
  }

  #onBlocksError(error: NodeJS.ErrnoException): void {
    if (this.#onFlushed && error.code === 'Z_BUF_ERROR') {
      this.#reportTruncation();
      this.#onFlushed();
    } else {
      this.destroy(error);
    }
  }

  #reportTruncation(): void {
    this.emit('violation', ComplianceViolation.TRUNCATED_COMPRESSED_CONTENT, 'it ends before its last block');
  }
}

function startHeader(wrapper: Wrapper, bytesRead: readonly number[]): State {
  const parser = wrapper.parseHeader();
  parser.next();
  for (const byte of bytesRead) parser.next(byte);
  return { name: 'header', parser };
}

function afterTrailer(wrapper: Wrapper | undefined): State {
  if (wrapper?.memberStart === undefined) return { name: 'discarding' };
  return { name: 'next-member', wrapper, expected: wrapper.memberStart, matched: 0 };
}
