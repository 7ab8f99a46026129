// RFC 9000 section 18.
import { TRANSPORT_PARAMETERS, TransportErrorCode, type TransportParameters } from '../../generated/quic-table.js';
import type { Role } from './api.js';
import { type QuicError, transportError } from './errors.js';
import { Reader } from './packet/reader.js';
import { readVarint, varintLength, varintLengthAt, writeVarint } from './varint.js';

const FACTS_BY_ID = new Map(TRANSPORT_PARAMETERS.map((facts) => [facts.id, facts]));

const initialValues: unknown = Object.fromEntries(TRANSPORT_PARAMETERS.map(({ key, initial }) => [key, initial]));
/** What holds for a peer that has sent none. */
export const INITIAL_PARAMETERS = initialValues as Readonly<TransportParameters>;

export function parameterError(message: string): QuicError {
  return transportError(TransportErrorCode.TRANSPORT_PARAMETER_ERROR, message);
}

function varint(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(varintLength(value));
  writeVarint(bytes, 0, value);
  return bytes;
}

export function encodeParameters(parameters: Partial<TransportParameters>): Buffer {
  const parts = TRANSPORT_PARAMETERS.flatMap(({ key, id }) => {
    const value = parameters[key];
    if (value === undefined) return [];
    const bytes = typeof value === 'number' ? varint(value) : value;
    return [varint(id), varint(bytes.length), bytes];
  });
  return Buffer.concat(parts);
}

export function decodeParameters(bytes: Buffer, sender: Role): TransportParameters {
  const reader = new Reader(() => parameterError('The transport parameters are cut short')).reset(
    bytes,
    0,
    bytes.length,
  );
  const found: Record<string, number | Buffer> = {};
  while (reader.at < reader.end) {
    const facts = FACTS_BY_ID.get(reader.varint());
    const length = reader.varint();
    if (!facts) {
      reader.skip(length);
      continue;
    }
    const { name, key, min, max } = facts;
    if (key in found) throw parameterError(`${name} was sent twice`);
    if (facts.serverOnly && sender === 'client') throw parameterError(`A client sent ${name}`);
    const content = reader.copy(length);
    const isInteger = facts.initial !== undefined;
    if (isInteger && length !== varintLengthAt(content[0] ?? 0)) throw parameterError(`${name} is not an integer`);
    const size = isInteger ? readVarint(content, 0) : length;
    if (size < min || size > max) throw parameterError(`${name} is out of range`);
    found[key] = isInteger ? size : content;
  }
  return { ...INITIAL_PARAMETERS, ...found };
}
