import type { UdpAddress } from '../../../quic/api.js';

/** How many bytes at the start of a connection id name the process that has the connection. */
export const OWNER_LENGTH = 3;

/**
 * For a UDP port that several processes have bound. The system gives each datagram to one of them, by its sender, so
 * a process passes on those that belong to another.
 */
export interface PortSharing {
  /** The number that was chosen for the port. */
  readonly port: number;
  /** Of this process. */
  readonly owner: number;
  /** The same in all processes, so that one can reset the connections of another that has crashed. */
  readonly resetKey: Uint8Array;
  /** Gets a copy of a datagram for `owner`. If there is no such process, it is for any that takes new connections. */
  forward(datagram: Uint8Array, from: UdpAddress, owner: number): void;
  /** Is set to the function that takes what other processes pass on. */
  receive?: ((datagram: Buffer, from: UdpAddress) => void) | undefined;
}

const LONG_HEADER = 0x80;
const PACKET_TYPE = 0x30;
/** Where the destination connection id begins (RFC 8999 section 5). */
const ID_OFFSET = { long: 6, short: 1 };

/** Passes a datagram on, unless it is for this process. Returns whether it has. */
export function forwardIfForeign(
  sharing: PortSharing,
  datagram: Buffer,
  from: UdpAddress,
  takesConnections: boolean,
): boolean {
  const first = datagram[0] ?? 0;
  const offset = first & LONG_HEADER ? ID_OFFSET.long : ID_OFFSET.short;
  const isInitial = (first & (LONG_HEADER | PACKET_TYPE)) === LONG_HEADER;
  if (datagram.length < offset + OWNER_LENGTH || (isInitial && takesConnections)) return false;
  const owner = datagram.readUIntBE(offset, OWNER_LENGTH);
  if (owner === sharing.owner) return false;
  sharing.forward(Uint8Array.from(datagram), from, owner);
  return true;
}
