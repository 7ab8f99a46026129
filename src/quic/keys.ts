// What QUIC needs of packet protection (RFC 9001 section 5). Packets are given as offsets, so that no view is made.
import type { Role } from './api.js';

/** Of every AEAD that QUIC uses. */
export const TAG_LENGTH = 16;
export const SAMPLE_LENGTH = 16;

/** The AEAD of one direction and one key phase. The header is from `start` to `payloadStart`. */
export interface PacketKey {
  /** How many packets one key may seal (RFC 9001 section 6.6). */
  readonly confidentialityLimit: number;
  /** How many packets may fail to open on one connection. */
  readonly integrityLimit: number;
  /** Encrypts the payload in place, and writes the tag at `payloadEnd`. */
  seal(buffer: Buffer, start: number, payloadStart: number, payloadEnd: number, packetNumber: number): void;
  /** Decrypts the payload in place; the tag is at `payloadEnd`. If that is wrong, it returns false and leaves garbage. */
  open(buffer: Buffer, start: number, payloadStart: number, payloadEnd: number, packetNumber: number): boolean;
  /** The key of the next phase (RFC 9001 section 6.1). Each is closed on its own. */
  next(): PacketKey;
  /** Called exactly once. */
  close(): void;
}

export interface HeaderKey {
  /** At least 5 bytes of mask for the sample at `sampleStart`. They are valid until the next call of any key. */
  mask(buffer: Buffer, sampleStart: number): Uint8Array;
  /** Called exactly once. */
  close(): void;
}

/** One direction of one level. */
export interface Keys {
  readonly packet: PacketKey;
  readonly header: HeaderKey;
}

/** The protection that needs no handshake. */
export interface InitialProtection {
  /** From the destination connection id of the client's Initial packet (RFC 9001 section 5.2). */
  initialKeys(connectionId: Uint8Array, role: Role): { readonly send: Keys; readonly receive: Keys };
  /** The integrity tag for `packet`, which is a Retry packet up to its tag (RFC 9001 section 5.8). */
  retryTag(originalConnectionId: Uint8Array, packet: Uint8Array): Uint8Array;
}

export function closeKeys(keys: Keys | undefined): void {
  keys?.packet.close();
  keys?.header.close();
}
