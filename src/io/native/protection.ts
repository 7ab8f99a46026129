import { PacketProtection } from '../../quic/protection/packet-protection.js';

let shared: PacketProtection | undefined;

/** The protection for connections whose handshake is OpenSSL's. */
export function packetProtection(): PacketProtection {
  shared ??= new PacketProtection();
  return shared;
}
