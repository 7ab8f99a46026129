import { networkInterfaces } from 'node:os';
import type { UdpAddress } from '../quic/api.js';
import type { UdpSocket } from './udp-socket.js';

const MAX_SOCKETS = 256;
/** The least time between two looks at the network interfaces. */
const SCAN_INTERVAL = 1000;

/**
 * A socket for each address of a port that is bound to all of them. A client takes answers only from the address that
 * it called, but `node:dgram` does not tell which that was, and the wildcard socket answers from one that the system picks.
 */
export class AddressSockets {
  readonly sockets = new Map<string, UdpSocket>();
  readonly #wildcard: UdpSocket;
  readonly #ipv6Only: boolean;
  readonly #onOpen: (socket: UdpSocket, address: string) => void;
  #listed: readonly string[] = [];
  #nextScan = 0;

  constructor(wildcard: UdpSocket, ipv6Only: boolean, onOpen: (socket: UdpSocket, address: string) => void) {
    this.#wildcard = wildcard;
    this.#ipv6Only = ipv6Only;
    this.#onOpen = onOpen;
    wildcard.linux?.recordDestinations();
    this.#scan();
  }

  /**
   * For a datagram that came to the wildcard socket. The address that it called is new, or no interface lists it, as
   * with 127.0.0.2. The sender's next datagram shows it, if that has arrived: most handshakes begin with two.
   */
  findCalledAddress(from: UdpAddress, now: number): string | undefined {
    if (now >= this.#nextScan) {
      this.#nextScan = now + SCAN_INTERVAL;
      this.#scan();
    }
    const called = this.#wildcard.linux?.peekDestination(from);
    if (called === undefined) return undefined;
    const address = this.#inOwnFamily(called);
    this.#open(address);
    return address;
  }

  #scan(): void {
    const { family } = this.#wildcard.address;
    const listed = listAddresses()
      .filter((each) => each.family === family || (family === 'IPv6' && !this.#ipv6Only))
      .map(({ address }) => this.#inOwnFamily(address));
    for (const gone of this.#listed.filter((address) => !listed.includes(address))) {
      void this.sockets.get(gone)?.close();
      this.sockets.delete(gone);
    }
    for (const address of listed) this.#open(address);
    this.#listed = listed;
  }

  #open(address: string): void {
    if (this.sockets.has(address) || this.sockets.size >= MAX_SOCKETS) return;
    const socket = this.#wildcard.openAt(address);
    if (!socket) return;
    this.sockets.set(address, socket);
    this.#onOpen(socket, address);
  }

  #inOwnFamily(address: string): string {
    return this.#wildcard.address.family === 'IPv6' && !address.includes(':') ? `::ffff:${address}` : address;
  }
}

/** Without link-local ones, of which a host of containers has hundreds. The system answers rightly from those. */
function listAddresses(): { readonly address: string; readonly family: string }[] {
  try {
    return Object.values(networkInterfaces()).flatMap((addresses = []) => addresses.filter(({ scopeid }) => !scopeid));
  } catch {
    // A sandbox may forbid the call.
    return [];
  }
}
