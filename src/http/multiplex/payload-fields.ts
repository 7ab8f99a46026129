import { isUtf8 } from 'node:buffer';
import { asBuffer } from '../../base/bytes.js';
import { is, type Rule } from '../../base/options.js';
import { NUMBER_BITS, widthOf } from '../../constants/payload-types.js';

/** How one type of payload field is checked, written and read. */
export interface FieldType {
  readonly rule: Rule;
  /** In bytes; 0 for a type whose length varies. */
  readonly width: number;
  /** For a type whose first byte gives its length. */
  widthAt?(firstByte: number): number;
  /** `value` has passed `rule`. */
  encode(value: unknown): Uint8Array;
  /** `undefined` if `bytes` are not a value of this type. */
  decode(bytes: Buffer): unknown;
}

function fixedType<Value>(
  type: string,
  rule: Rule,
  write: (bytes: Buffer, value: Value) => void,
  decode: (bytes: Buffer) => Value,
): FieldType {
  const width = widthOf(type);
  function encode(value: unknown): Buffer {
    const bytes = Buffer.alloc(width);
    write(bytes, value as Value);
    return bytes;
  }
  return { rule, width, encode, decode };
}

function integerType(type: string, bits: number, isSigned: boolean): FieldType {
  const min = isSigned ? -(2 ** (bits - 1)) : 0;
  return fixedType<number>(
    type,
    is.integer(min, min + 2 ** bits - 1),
    (bytes, value) => bytes[isSigned ? 'writeIntBE' : 'writeUIntBE'](value, 0, bytes.length),
    // A reserved bit is ignored on receipt (RFC 9113 section 4.1).
    (bytes) => (isSigned ? bytes.readIntBE(0, bytes.length) : bytes.readUIntBE(0, bytes.length) % 2 ** bits),
  );
}

function bigIntType(type: string, isSigned: boolean): FieldType {
  const wrap = (value: bigint): bigint => (isSigned ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value));
  const range = isSigned ? '-(2n ** 63n) to 2n ** 63n - 1n' : '0n to 2n ** 64n - 1n';
  return fixedType<bigint>(
    type,
    is.rule(`a bigint from ${range}`, (value) => typeof value === 'bigint' && wrap(value) === value),
    (bytes, value) => bytes.writeBigUInt64BE(BigInt.asUintN(64, value)),
    (bytes) => wrap(bytes.readBigUInt64BE()),
  );
}

function floatType(type: string, isDouble: boolean): FieldType {
  const overflows = (value: number): boolean => Number.isFinite(value) && !Number.isFinite(Math.fround(value));
  return fixedType<number>(
    type,
    is.rule(`a number that fits a ${type}`, (value) => typeof value === 'number' && (isDouble || !overflows(value))),
    (bytes, value) => (isDouble ? bytes.writeDoubleBE(value) : bytes.writeFloatBE(value)),
    (bytes) => (isDouble ? bytes.readDoubleBE() : bytes.readFloatBE()),
  );
}

function numberType(type: string, bits: number): FieldType {
  if (type.startsWith('float')) return floatType(type, bits === 64);
  const isSigned = type.startsWith('int');
  return bits === 64 ? bigIntType(type, isSigned) : integerType(type, bits, isSigned);
}

const BYTES: FieldType = {
  rule: is.bytes,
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
  ...[...NUMBER_BITS].map(([type, bits]) => [type, numberType(type, bits)] as const),
  ['bytes', BYTES],
  ['latin1', textType('latin1', 'a string of Latin-1 characters', () => true)],
  ['utf8', textType('utf8', 'a string without lone surrogates', isUtf8)],
]);
