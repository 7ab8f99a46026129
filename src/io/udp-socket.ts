import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { runDetached } from '../base/async-context.js';
import type { UdpAddress } from '../quic/api.js';
import type { Transmit } from '../quic/endpoint-api.js';
import { type DatagramReceiver, LinuxUdp } from './native/linux-udp.js';

/** What is asked of the kernel, which may give less. Its default holds only a few milliseconds of a fast transfer. */
const SOCKET_BUFFER_SIZE = 4 * 1024 * 1024;

export interface UdpSocketOptions {
  /** To bind to. Port 0 is any. */
  readonly local: UdpAddress;
  readonly ipv6Only?: boolean | undefined;
  /** A client's one peer. */
  readonly remote?: UdpAddress;
}

/** One bound socket of `node:dgram`, with Linux's faster calls where there are such. */
export class UdpSocket {
  readonly dgram: Socket;
  readonly linux: LinuxUdp | undefined;
  readonly #isConnected: boolean;

  private constructor(options: UdpSocketOptions, isShared: boolean, linux: LinuxUdp | undefined) {
    const family = isIPv6(options.local.address) ? 6 : 4;
    this.linux = linux;
    this.#isConnected = options.remote !== undefined;
    this.dgram = runDetached(() =>
      createSocket({
        type: `udp${family}`,
        ipv6Only: family === 6 && (options.ipv6Only ?? false),
        // On the BSDs, libuv turns reuseAddr into SO_REUSEPORT. On Linux it would let any user bind the port.
        ...(isShared && (process.platform === 'linux' ? { reusePort: true } : { reuseAddr: true })),
        // Node's own lookup would put each send off by a tick, even for an IP address.
        lookup: (address, _options, callback) => callback(null, address, family),
      }),
    );
    this.dgram.once('listening', () => enlargeBuffers(this.dgram));
  }

  /** With `isShared`, other processes of the same user may bind the port too. Rejects with Node's error. */
  static async open(options: UdpSocketOptions, isShared: boolean): Promise<UdpSocket> {
    const { local, remote, ipv6Only = false } = options;
    const socket = new UdpSocket(options, isShared, LinuxUdp.bind(local, ipv6Only, isShared));
    const { dgram } = socket;
    try {
      await Promise.all([once(dgram, 'listening'), socket.#bind(local)]);
      if (remote) await Promise.all([once(dgram, 'connect'), dgram.connect(remote.port, remote.address)]);
      return socket;
    } catch (thrown) {
      dgram.close();
      throw thrown;
    }
  }

  get address(): AddressInfo {
    return this.dgram.address();
  }

  /** Opens this socket's port at one address too, if the system allows it. */
  openAt(address: string): UdpSocket | undefined {
    const local = { address, port: this.address.port };
    const linux = this.linux?.bindBeside(local);
    if (!linux) return undefined;
    const socket = new UdpSocket({ local }, false, linux);
    socket.#bind(local);
    return socket;
  }

  /** A datagram that the system refuses, such as a probe that is too large, counts as lost. */
  send(transmit: Transmit, receiver: DatagramReceiver): void {
    const { dgram, linux } = this;
    if (linux) linux.send(transmit, receiver);
    // Otherwise the kernel's buffer is full, and libuv holds a datagram until it has room. Any more are dropped, as a router would.
    else if (dgram.getSendQueueCount() === 0) this.#sendByNode(transmit);
  }

  close(): Promise<void> {
    return new Promise((resolve) => this.dgram.close(resolve));
  }

  #bind(local: UdpAddress): void {
    runDetached(() => this.dgram.bind({ ...(this.linux ? { fd: this.linux.fd } : local), exclusive: true }));
    this.linux?.keepPortExclusive();
  }

  #sendByNode(transmit: Transmit): void {
    const { buffer, end, destination } = transmit;
    if (this.#isConnected) this.dgram.send(buffer, 0, end);
    else this.dgram.send(buffer, 0, end, destination.port, destination.address);
    if (this.dgram.getSendQueueCount() > 0) transmit.buffer = Buffer.allocUnsafeSlow(buffer.length);
  }
}

function enlargeBuffers(socket: Socket): void {
  try {
    socket.setRecvBufferSize(SOCKET_BUFFER_SIZE);
    socket.setSendBufferSize(SOCKET_BUFFER_SIZE);
  } catch {
    // Linux gives what it allows. The BSDs refuse more than that, and keep their default.
  }
}
