import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { type AddressInfo, isIPv6 } from 'node:net';
import { performance } from 'node:perf_hooks';
import { runDetached } from '../base/async-context.js';
import { clearTimeout, setTimeout } from '../base/real-timers.js';
import type { UdpAddress } from '../quic/api.js';
import type { Endpoint, Transmit } from '../quic/endpoint-api.js';
import { flushAtExit, flushSoon } from './flush-schedule.js';
import { type DatagramReceiver, LinuxUdp } from './native/linux-udp.js';

/** What is asked of the kernel, which may give less. Its default holds only a few milliseconds of a fast transfer. */
const SOCKET_BUFFER_SIZE = 4 * 1024 * 1024;
/** The most that one call can send over IPv4. */
const MAX_SEND_SIZE = 65_507;
/** Reading stops here for a turn of the event loop, so that acknowledgements leave, and other sockets are served. */
const MAX_READS_PER_TURN = 96;
const MAX_TIMER_DELAY = 2 ** 31 - 1;

export interface QuicSocketOptions {
  /** To bind to. Port 0 is any. */
  readonly local: UdpAddress;
  readonly ipv6Only?: boolean | undefined;
  /** A client's one peer. */
  readonly remote?: UdpAddress;
  createEndpoint(wake: () => void): Endpoint;
  /** ICMP has said that nothing listens at `remote`. */
  onRefused?(): void;
  /** With this, other processes of the same user may bind the port too. It returns whether a datagram was theirs. */
  divert?(datagram: Buffer, from: UdpAddress): boolean;
}

/** One for the process: a datagram has left, or has been copied, before the next is made. */
const transmit: Transmit = {
  buffer: Buffer.allocUnsafeSlow(MAX_SEND_SIZE),
  start: 0,
  maxSegments: 1,
  end: 0,
  segmentSize: 0,
  destination: { address: '', port: 0 },
};

/** Gives a QUIC endpoint its UDP socket and its clock. */
export class QuicSocket implements DatagramReceiver {
  readonly endpoint: Endpoint;
  readonly address: AddressInfo;
  readonly #socket: Socket;
  readonly #linux: LinuxUdp | undefined;
  readonly #options: QuicSocketOptions;
  #reads = 0;
  #isReceiving = false;
  #now = 0;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Number.POSITIVE_INFINITY;
  #closed: Promise<void> | undefined;

  private constructor(socket: Socket, linux: LinuxUdp | undefined, options: QuicSocketOptions) {
    this.#socket = socket;
    this.#linux = linux;
    this.#options = options;
    this.address = socket.address();
    this.endpoint = options.createEndpoint(() => flushSoon(this));
    socket.on('error', ({ code }: NodeJS.ErrnoException) => code === 'ECONNREFUSED' && this.onRefused());
    socket.on('message', (datagram, from) => this.#onMessage(datagram, from));
    flushAtExit();
  }

  /** Rejects with Node's error, such as `EADDRINUSE`. */
  static async open(options: QuicSocketOptions): Promise<QuicSocket> {
    const { local, remote, ipv6Only = false } = options;
    const isShared = options.divert !== undefined;
    const family = isIPv6(local.address) ? 6 : 4;
    const socket = runDetached(() =>
      createSocket({
        type: `udp${family}`,
        ipv6Only: family === 6 && ipv6Only,
        // On the BSDs, libuv turns reuseAddr into SO_REUSEPORT. On Linux it would let any user bind the port.
        ...(isShared && (process.platform === 'linux' ? { reusePort: true } : { reuseAddr: true })),
        // Node's own lookup would put each send off by a tick, even for an IP address.
        lookup: (address, _options, callback) => callback(null, address, family),
      }),
    );
    try {
      const listening = once(socket, 'listening');
      const linux = LinuxUdp.bind(local, ipv6Only, isShared);
      runDetached(() => socket.bind({ ...(linux ? { fd: linux.fd } : local), exclusive: true }));
      linux?.keepPortExclusive();
      await listening;
      enlargeBuffers(socket);
      if (remote) await Promise.all([once(socket, 'connect'), socket.connect(remote.port, remote.address)]);
      return new QuicSocket(socket, linux, options);
    } catch (thrown) {
      socket.close();
      throw thrown;
    }
  }

  /** Whether it keeps the process alive, as it does at first. */
  holdProcess(isHeld: boolean): void {
    if (this.#closed) return;
    if (isHeld) this.#socket.ref();
    else this.#socket.unref();
  }

  /** Sends all that the endpoint has, and waits for its next deadline. */
  flush(): void {
    // A listener has asked. The endpoint will ask too, when it is done.
    if (this.#isReceiving) return;
    this.#reads = 0;
    for (;;) {
      transmit.maxSegments = this.#linux?.maxSegments ?? 1;
      if (!this.endpoint.poll(transmit, performance.now())) break;
      // A forged datagram can come from port 0, for which Node would throw.
      if (this.#closed || transmit.destination.port === 0) continue;
      if (this.#linux) this.#linux.send(transmit, this);
      else this.#send();
    }
    const { deadline } = this.endpoint;
    // A timer that is early only polls in vain, which costs less than moving it for each packet.
    if (deadline >= this.#timerAt || this.#closed) return;
    clearTimeout(this.#timer);
    this.#timerAt = deadline;
    const delay = Math.min(Math.ceil(deadline - performance.now()), MAX_TIMER_DELAY);
    this.#timer = runDetached(() => setTimeout(() => this.#onTimer(), Math.max(delay, 1)).unref());
  }

  /** Closes the endpoint's connections, tells their peers, and gives up the port. It may be called from a listener. */
  async close(): Promise<void> {
    // The endpoint may be in the middle of a call.
    await undefined;
    if (this.#closed) return this.#closed;
    this.endpoint.close();
    this.flush();
    clearTimeout(this.#timer);
    this.#closed = new Promise((resolve) => this.#socket.close(resolve));
    return this.#closed;
  }

  onDatagram(buffer: Buffer, start: number, end: number, from: UdpAddress): void {
    if (this.#options.divert?.(buffer.subarray(start, end), from)) return;
    this.#isReceiving = true;
    this.endpoint.receive(buffer, start, end, from, this.#now);
    this.#isReceiving = false;
  }

  onRefused(): void {
    this.#options.onRefused?.();
  }

  /** Node takes the first datagram. Those behind it are cheaper by the batch. */
  #onMessage(datagram: Buffer, from: UdpAddress): void {
    this.#now = performance.now();
    this.onDatagram(datagram, 0, datagram.length, from);
    if (this.#linux === undefined || this.#reads >= MAX_READS_PER_TURN) return;
    const count = this.#linux.receive(this);
    // Only a flush ends the turn, and datagrams that are dropped ask for none.
    if (count > 0 && this.#reads === 0) flushSoon(this);
    this.#reads += count;
  }

  #onTimer(): void {
    this.#timerAt = Number.POSITIVE_INFINITY;
    this.flush();
  }

  /** A datagram that the system refuses, such as a probe that is too large, counts as lost. */
  #send(): void {
    const { buffer, end, destination } = transmit;
    const socket = this.#socket;
    // The kernel's buffer is full, and libuv holds a datagram until it has room. Any more are dropped, as a router would.
    if (socket.getSendQueueCount() > 0) return;
    if (this.#options.remote) socket.send(buffer, 0, end);
    else socket.send(buffer, 0, end, destination.port, destination.address);
    if (socket.getSendQueueCount() > 0) transmit.buffer = Buffer.allocUnsafeSlow(MAX_SEND_SIZE);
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
