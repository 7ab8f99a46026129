import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../../base/bytes.js';
import { is, type Rule } from '../../base/options.js';
import { INTEGER_BITS, widthOf } from '../../constants/payload-types.js';

/** How one type of payload field is checked, written and read. */
export interface FieldType {
  readonly rule: Rule;
  /** In bytes; 0 for a type that takes the rest of the payload. */
  readonly width: number;
  /** `value` has passed `rule`. */
  encode(value: unknown): Uint8Array;
  /** `undefined` if `bytes` are not a value of this type. */
  decode(bytes: Buffer): unknown;
}

function integerType(type: string, bits: number): FieldType {
  const width = widthOf(type);
  return {
    rule: is.integer(0, 2 ** bits - 1),
    width,
    encode(value) {
      const bytes = Buffer.alloc(width);
      bytes.writeUIntBE(value as number, 0, width);
      return bytes;
    },
    // A reserved bit is ignored on receipt (RFC 9113 section 4.1).
    decode: (bytes) => bytes.readUIntBE(0, width) % 2 ** bits,
  };
}

const UINT64: FieldType = {
  rule: is.rule(
    'a bigint from 0n to 2n ** 64n - 1n',
    (value) => typeof value === 'bigint' && BigInt.asUintN(64, value) === value,
  ),
  width: widthOf('uint64'),
  encode(value) {
    const bytes = Buffer.alloc(this.width);
    bytes.writeBigUInt64BE(value as bigint);
    return bytes;
  },
  decode: (bytes) => bytes.readBigUInt64BE(),
};

const BYTES: FieldType = {
  rule: is.rule('a Uint8Array', (value) => value instanceof Uint8Array),
  width: 0,
  encode: (value) => asBuffer(value as Uint8Array),
  // A copy, so that a value which is kept does not retain all that was read with it.
  decode: (bytes) => Buffer.from(bytes),
};

function textType(encoding: 'latin1' | 'utf8', expected: string, isValid: (bytes: Buffer) => boolean): FieldType {
  const survives = (text: string): boolean => Buffer.from(text, encoding).toString(encoding) === text;
  return {
    rule: is.rule(expected, (value) => typeof value === 'string' && survives(value)),
    width: 0,
    encode: (value) => Buffer.from(value as string, encoding),
    decode: (bytes) => (isValid(bytes) ? bytes.toString(encoding) : undefined),
  };
}

/** By the `type` that a spec gives a field. */
export const FIELD_TYPES: ReadonlyMap<string, FieldType> = new Map([
  ...[...INTEGER_BITS].map(([type, bits]) => [type, bits === 64 ? UINT64 : integerType(type, bits)] as const),
  ['bytes', BYTES],
  ['latin1', textType('latin1', 'a string of Latin-1 characters', () => true)],
  ['utf8', textType('utf8', 'a string without lone surrogates', isUtf8)],
]);
