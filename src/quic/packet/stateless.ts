// The packets that a server sends without keeping any state.
import { randomBytes } from 'node:crypto';
import { FrameType, PacketType, QUIC_VERSION, type TransportErrorCode } from '../../../generated/quic-table.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { closeKeys, type InitialProtection } from '../keys.js';
import { PacketBuilder } from './builder.js';
import {
  FIXED_BIT,
  firstByteOf,
  LONG_HEADER_BIT,
  NEGOTIATION_VERSION,
  type PacketHeader,
  writeLongHeader,
} from './header.js';

/** Of the form that RFC 9000 section 15 reserves, so that clients keep ignoring versions that they do not know. */
const RESERVED_VERSION = 0x5a6a_7a8a;
/** RFC 9000 section 10.3. */
export const MIN_RESET_LENGTH = 21;
const MAX_RESET_LENGTH = 43;
const MAX_REFUSAL_LENGTH = 128;

function longHeader(firstByte: number, version: number, destinationId: Buffer, sourceId: Buffer): Buffer {
  const header = Buffer.alloc(7 + destinationId.length + sourceId.length, firstByte);
  writeLongHeader(header, 0, version, destinationId, sourceId);
  return header;
}

export function versionNegotiation({ sourceId, destinationId }: PacketHeader): Buffer {
  const versions = Buffer.alloc(8);
  versions.writeUInt32BE(RESERVED_VERSION, versions.writeUInt32BE(QUIC_VERSION));
  return Buffer.concat([
    longHeader(LONG_HEADER_BIT | FIXED_BIT, NEGOTIATION_VERSION, sourceId, destinationId),
    versions,
  ]);
}

export function retry(initial: PacketHeader, newId: Buffer, token: Buffer, protection: InitialProtection): Buffer {
  const packet = Buffer.concat([
    longHeader(firstByteOf(PacketType.RETRY), QUIC_VERSION, initial.sourceId, newId),
    token,
  ]);
  return Buffer.concat([packet, protection.retryTag(initial.destinationId, packet)]);
}

/** An Initial packet that closes the connection which `initial` asks for. */
export function refusal(initial: PacketHeader, errorCode: TransportErrorCode, protection: InitialProtection): Buffer {
  const { send, receive } = protection.initialKeys(initial.destinationId, 'server');
  const builder = new PacketBuilder();
  builder.place(Buffer.alloc(MAX_REFUSAL_LENGTH), 0, MAX_REFUSAL_LENGTH);
  builder.longHeader(PacketType.INITIAL, initial.sourceId, initial.destinationId, EMPTY_BYTES);
  builder.number(0, -1);
  builder.close(FrameType.CONNECTION_CLOSE, errorCode, '');
  const end = builder.seal(send.packet, send.header);
  closeKeys(send);
  closeKeys(receive);
  return builder.buffer.subarray(0, end);
}

/** Shorter than the packet that it answers, so that two endpoints cannot reset each other for ever. */
export function statelessReset(token: Buffer, answeredLength: number): Buffer {
  const packet = randomBytes(Math.min(answeredLength - 1, MAX_RESET_LENGTH));
  packet[0] = ((packet[0] as number) & ~LONG_HEADER_BIT) | FIXED_BIT;
  packet.set(token, packet.length - token.length);
  return packet;
}
