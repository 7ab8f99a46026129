import type { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { copyOf, EMPTY_BYTES } from '../../base/bytes.js';
import { PrimitiveReader } from '../../http/field-section/primitives.js';
import { connectionError, type Http3Error } from '../errors.js';
import { MAX_INTEGER_BYTES } from './format.js';

/** Thrown within this file. Not an error, whose stack would be the cost of each split instruction. */
const INCOMPLETE = Symbol('incomplete');

/** Reads the instructions of an encoder or decoder stream, from bytes that are split anywhere. */
export class InstructionReader {
  readonly #reader: PrimitiveReader;
  readonly #errorCode: Http3ErrorCode;
  readonly #maxSize: number;
  readonly #readInstruction: (reader: PrimitiveReader, firstByte: number) => void;
  #partial = EMPTY_BYTES;

  /** @param readInstruction Must change nothing until it has read all of its instruction. */
  constructor(
    errorCode: Http3ErrorCode,
    maxSize: number,
    readInstruction: (reader: PrimitiveReader, firstByte: number) => void,
  ) {
    this.#errorCode = errorCode;
    this.#maxSize = maxSize;
    this.#readInstruction = readInstruction;
    this.#reader = new PrimitiveReader({
      maxIntegerBytes: MAX_INTEGER_BYTES,
      invalid: (message) => this.error(message),
      truncated: () => INCOMPLETE,
    });
  }

  error(message: string): Http3Error {
    return connectionError(this.#errorCode, message);
  }

  /** `received` is borrowed. */
  read(received: Buffer): void {
    const reader = this.#reader;
    const bytes = this.#partial.length === 0 ? received : Buffer.concat([this.#partial, received]);
    let start = 0;
    reader.open(bytes, 0, bytes.length);
    try {
      for (; start < bytes.length; start = reader.position) this.#readInstruction(reader, bytes[start] as number);
    } catch (thrown) {
      if (thrown !== INCOMPLETE) throw thrown;
    }
    reader.close();
    if (bytes.length - start > this.#maxSize) throw this.error('An instruction is larger than the dynamic table');
    this.#partial = start === bytes.length ? EMPTY_BYTES : copyOf(bytes.subarray(start));
  }
}
