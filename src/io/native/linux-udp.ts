// What `node:dgram` lacks, by Linux's system calls: many datagrams in one call, and packets that are never fragmented.
import { closeSync } from 'node:fs';
import { constants } from 'node:os';
import type { UdpAddress } from '../../quic/api.js';
import type { Transmit } from '../../quic/endpoint-api.js';
import type { Pointer } from './availability.js';
import { Library, type Prototypes } from './library.js';

const FUNCTIONS = {
  __errno_location: ['pointer'],
  bind: ['int', 'int', 'pointer', 'uint'],
  recvmmsg: ['int', 'int', 'address', 'uint', 'int', 'address'],
  sendmsg: ['long', 'int', 'address', 'int'],
  setsockopt: ['int', 'int', 'int', 'int', 'pointer', 'uint'],
  socket: ['int', 'int', 'int', 'int'],
  uv_if_indextoiid: ['int', 'uint', 'pointer', 'pointer'],
  uv_ip4_addr: ['int', 'pointer', 'int', 'pointer'],
  uv_ip6_addr: ['int', 'pointer', 'int', 'pointer'],
  uv_ip_name: ['int', 'pointer', 'pointer', 'size'],
} as const satisfies Prototypes;

const [AF_INET, AF_INET6] = [2, 10];
/** SOCK_DGRAM, SOCK_NONBLOCK and SOCK_CLOEXEC. */
const SOCKET_TYPE = 0x2 | 0x800 | 0x8_0000;
const MSG_PEEK = 0x2;
const MSG_TRUNC = 0x20;
/** Each is a level and a name. */
const SO_REUSEADDR = [1, 2] as const;
const SO_REUSEPORT = [1, 15] as const;
const IP_MTU_DISCOVER = [0, 10] as const;
const IP_RECVORIGDSTADDR = [0, 20] as const;
const IPV6_RECVORIGDSTADDR = [41, 74] as const;
const IPV6_MTU_DISCOVER = [41, 23] as const;
const IPV6_V6ONLY = [41, 26] as const;
const UDP_SEGMENT = [17, 103] as const;
/** Sets "don't fragment", and leaves it to QUIC to find the path's MTU. */
const PMTUDISC_PROBE = 3;

/** The sizes of structures, and the offsets of their members, on x64 and arm64. */
const SOCKADDR = { size: 28, port: 2, ipv4: 4, scope: 24 };
const IOVEC = { size: 16, base: 0, length: 8 };
const MMSGHDR = {
  size: 64,
  name: 0,
  nameLength: 8,
  iov: 16,
  iovCount: 24,
  control: 32,
  controlLength: 40,
  flags: 48,
  length: 56,
};
const CMSGHDR = { size: 24, length: 0, level: 8, type: 12, data: 16 };

const MAX_SEGMENTS = 64;
const BATCH_SIZE = 32;
/** Enough for a jumbo frame. Anything larger is dropped, as on a path with that MTU. */
const SLOT_SIZE = 9216;

/** Memory for structures, which stays where it is. */
class Structure {
  readonly bytes: Buffer;
  readonly address: Pointer;

  constructor(library: Library<typeof FUNCTIONS>, size: number) {
    this.bytes = Buffer.from(new ArrayBuffer(size));
    this.address = library.ffi.getRawPointer(this.bytes);
  }

  link(offset: number, target: Structure, targetOffset = 0): void {
    this.bytes.writeBigUInt64LE(target.address + BigInt(targetOffset), offset);
  }
}

/** The system calls, with the memory that all sockets share. None of it is in use between two turns of the event loop. */
class System extends Library<typeof FUNCTIONS> {
  readonly errnoAddress = this.c.__errno_location();
  readonly outgoing = this.#messages(1);
  readonly segmentSize = new Structure(this, CMSGHDR.size);
  readonly incoming = this.#messages(BATCH_SIZE);
  readonly datagrams = new Structure(this, BATCH_SIZE * SLOT_SIZE);
  readonly calledAddress = new Structure(this, CMSGHDR.size + SOCKADDR.size);
  /** The last buffer and destination that were put in `outgoing`. */
  buffer: Buffer | undefined;
  destination: UdpAddress | undefined;
  readonly #text = Buffer.alloc(64);
  readonly #lastName = Buffer.alloc(SOCKADDR.size);
  #lastAddress = '';

  constructor() {
    super(FUNCTIONS);
    const { bytes } = this.segmentSize;
    bytes.writeUInt32LE(CMSGHDR.data + 2, CMSGHDR.length);
    bytes.writeInt32LE(UDP_SEGMENT[0], CMSGHDR.level);
    bytes.writeInt32LE(UDP_SEGMENT[1], CMSGHDR.type);
    this.outgoing.headers.link(MMSGHDR.control, this.segmentSize);
    this.incoming.headers.link(MMSGHDR.control, this.calledAddress);
    for (let index = 0; index < BATCH_SIZE; index++) {
      this.incoming.vectors.link(index * IOVEC.size + IOVEC.base, this.datagrams, index * SLOT_SIZE);
      this.incoming.vectors.bytes.writeUInt32LE(SLOT_SIZE, index * IOVEC.size + IOVEC.length);
    }
  }

  /** Makes `address` the name of the outgoing message. False if it is malformed. */
  aimAt(address: UdpAddress): boolean {
    if (address === this.destination) return true;
    const parse = address.address.includes(':') ? this.c.uv_ip6_addr : this.c.uv_ip4_addr;
    const isValid = parse(address.address, address.port, this.outgoing.names.address) === 0;
    this.destination = isValid ? address : undefined;
    return isValid;
  }

  /** Who sent an incoming message, written as `node:dgram` does. */
  senderOf(index: number, localAddress?: string): UdpAddress {
    const { bytes } = this.incoming.names;
    const start = index * SOCKADDR.size;
    const end = start + this.incoming.headers.bytes.readUInt32LE(index * MMSGHDR.size + MMSGHDR.nameLength);
    this.incoming.headers.bytes.writeUInt32LE(SOCKADDR.size, index * MMSGHDR.size + MMSGHDR.nameLength);
    const port = bytes.readUInt16BE(start + SOCKADDR.port);
    // Names are compared without their ports, which is all that tells the clients behind one NAT apart.
    bytes.writeUInt16BE(0, start + SOCKADDR.port);
    if (bytes.compare(this.#lastName, 0, end - start, start, end) !== 0) {
      bytes.copy(this.#lastName, 0, start, end);
      this.#lastAddress = this.format(this.#lastName);
    }
    return { address: this.#lastAddress, port, localAddress };
  }

  format(name: Buffer): string {
    if (name.readUInt16LE(0) === AF_INET) return name.subarray(SOCKADDR.ipv4, SOCKADDR.ipv4 + 4).join('.');
    const text = this.#text;
    const read = (): string => text.toString('latin1', 0, text.indexOf(0));
    this.c.uv_ip_name(name, text, text.length);
    const address = read();
    const scope = name.readUInt32LE(SOCKADDR.scope);
    const hasZone = scope !== 0 && this.c.uv_if_indextoiid(scope, text, BigUint64Array.of(BigInt(text.length))) === 0;
    return hasZone ? `${address}%${read()}` : address;
  }

  #messages(count: number): Record<'headers' | 'names' | 'vectors', Structure> {
    const headers = new Structure(this, count * MMSGHDR.size);
    const names = new Structure(this, count * SOCKADDR.size);
    const vectors = new Structure(this, count * IOVEC.size);
    for (let index = 0; index < count; index++) {
      const at = index * MMSGHDR.size;
      headers.link(at + MMSGHDR.name, names, index * SOCKADDR.size);
      headers.link(at + MMSGHDR.iov, vectors, index * IOVEC.size);
      headers.bytes.writeUInt32LE(SOCKADDR.size, at + MMSGHDR.nameLength);
      headers.bytes.writeUInt32LE(1, at + MMSGHDR.iovCount);
    }
    return { headers, names, vectors };
  }
}

let system: System | undefined;

function loadSystem(): System | undefined {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  try {
    system ??= new System();
  } catch {
    // Node has no `node:ffi`.
  }
  return system;
}

export interface DatagramReceiver {
  /** The bytes are borrowed. */
  onDatagram(buffer: Buffer, start: number, end: number, from: UdpAddress): void;
  /** ICMP has said that nothing listens at the peer of a connected socket. */
  onRefused(): void;
}

/** A bound socket. Its `fd` goes to `node:dgram`, which waits for input and closes it. It must not be used after that. */
export class LinuxUdp {
  readonly fd: number;
  /** How many datagrams `send` takes at once. */
  maxSegments = 1;
  readonly #system: System;
  readonly #isShared: boolean;

  private constructor(system: System, fd: number, isShared: boolean) {
    this.#isShared = isShared;
    this.#system = system;
    this.fd = fd;
  }

  /** `undefined` on another system, and after a failure, which `node:dgram` will meet too and report better. */
  static bind(local: UdpAddress, ipv6Only: boolean, isShared = false): LinuxUdp | undefined {
    const system = loadSystem();
    if (!system?.aimAt(local)) return undefined;
    const isIpv6 = local.address.includes(':');
    const fd = system.c.socket(isIpv6 ? AF_INET6 : AF_INET, SOCKET_TYPE, 0);
    if (fd < 0) return undefined;
    const udp = new LinuxUdp(system, fd, isShared);
    udp.#set(IP_MTU_DISCOVER, PMTUDISC_PROBE);
    if (isIpv6) udp.#set(IPV6_MTU_DISCOVER, PMTUDISC_PROBE);
    if (isIpv6) udp.#set(IPV6_V6ONLY, Number(ipv6Only));
    if (isShared) udp.#set(SO_REUSEPORT, 1);
    if (udp.#set(UDP_SEGMENT, 0)) udp.maxSegments = MAX_SEGMENTS;
    if (system.c.bind(fd, system.outgoing.names.address, SOCKADDR.size) === 0) return udp;
    closeSync(fd);
    return undefined;
  }

  /** Binds the port of this wildcard socket at one address. Others can join the port only during the call. */
  bindBeside(local: UdpAddress): LinuxUdp | undefined {
    this.#set(SO_REUSEPORT, 1);
    const udp = LinuxUdp.bind(local, false, true);
    if (!this.#isShared) this.#set(SO_REUSEPORT, 0);
    return udp;
  }

  /** For `peekDestination`. */
  recordDestinations(): void {
    this.#set(IP_RECVORIGDSTADDR, 1);
    this.#set(IPV6_RECVORIGDSTADDR, 1);
  }

  /** The address that the next waiting datagram was sent to, if it is from `sender`. */
  peekDestination(sender: UdpAddress): string | undefined {
    const system = this.#system;
    const { headers } = system.incoming;
    const { bytes } = system.calledAddress;
    headers.bytes.writeUInt32LE(bytes.length, MMSGHDR.controlLength);
    const count = system.c.recvmmsg(this.fd, headers.address, 1, MSG_PEEK, 0n);
    const hasDestination = headers.bytes.readUInt32LE(MMSGHDR.controlLength) > 0;
    headers.bytes.writeUInt32LE(0, MMSGHDR.controlLength);
    if (count < 1) return undefined;
    const { address, port } = system.senderOf(0);
    if (!hasDestination || address !== sender.address || port !== sender.port) return undefined;
    return system.format(bytes.subarray(CMSGHDR.data));
  }

  /** libuv lets others bind the port of a socket that it is given, and so take its datagrams. This undoes that. */
  keepPortExclusive(): void {
    this.#set(SO_REUSEADDR, 0);
  }

  /** `transmit.start` must be 0. What the system refuses counts as lost. */
  send({ buffer, end, segmentSize, destination }: Transmit, receiver: DatagramReceiver): void {
    const system = this.#system;
    const { headers, vectors } = system.outgoing;
    if (!system.aimAt(destination)) return;
    if (buffer !== system.buffer) vectors.bytes.writeBigUInt64LE(system.ffi.getRawPointer(buffer), IOVEC.base);
    system.buffer = buffer;
    vectors.bytes.writeUInt32LE(Math.min(end, buffer.length), IOVEC.length);
    headers.bytes.writeUInt32LE(end > segmentSize ? CMSGHDR.size : 0, MMSGHDR.controlLength);
    system.segmentSize.bytes.writeUInt16LE(segmentSize, CMSGHDR.data);
    if (system.c.sendmsg(this.fd, headers.address, 0) < 0n) this.#onFailure(receiver);
  }

  /** Takes one batch of the datagrams that are waiting, and returns their number. */
  receive(receiver: DatagramReceiver, localAddress: string | undefined): number {
    const system = this.#system;
    const { headers } = system.incoming;
    const count = system.c.recvmmsg(this.fd, headers.address, BATCH_SIZE, 0, 0n);
    if (count < 0) this.#onFailure(receiver);
    for (let index = 0; index < count; index++) {
      const at = index * MMSGHDR.size;
      const start = index * SLOT_SIZE;
      const from = system.senderOf(index, localAddress);
      if (headers.bytes.readInt32LE(at + MMSGHDR.flags) & MSG_TRUNC) continue;
      receiver.onDatagram(system.datagrams.bytes, start, start + headers.bytes.readUInt32LE(at + MMSGHDR.length), from);
    }
    return Math.max(count, 0);
  }

  #onFailure(receiver: DatagramReceiver): void {
    const errno = this.#system.ffi.getInt32(this.#system.errnoAddress);
    if (errno === constants.errno.ECONNREFUSED) receiver.onRefused();
    // The network device cannot take segments.
    else if (errno === constants.errno.EIO) this.maxSegments = 1;
  }

  #set([level, name]: readonly [number, number], value: number): boolean {
    return this.#system.c.setsockopt(this.fd, level, name, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT) === 0;
  }
}
