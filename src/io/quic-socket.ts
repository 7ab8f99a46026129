import type { AddressInfo } from 'node:net';
import { performance } from 'node:perf_hooks';
import { runDetached } from '../base/async-context.js';
import { clearTimeout, setTimeout } from '../base/real-timers.js';
import type { UdpAddress } from '../quic/api.js';
import type { Endpoint, Transmit } from '../quic/endpoint-api.js';
import { AddressSockets } from './address-sockets.js';
import { flushAtExit, flushSoon } from './flush-schedule.js';
import type { DatagramReceiver } from './native/linux-udp.js';
import { UdpSocket, type UdpSocketOptions } from './udp-socket.js';

const WILDCARDS = ['0.0.0.0', '::'];
/** The most that one call can send over IPv4. */
const MAX_SEND_SIZE = 65_507;
/** Reading stops here for a turn of the event loop, so that acknowledgements leave, and other sockets are served. */
const MAX_READS_PER_TURN = 96;
const MAX_TIMER_DELAY = 2 ** 31 - 1;

export interface QuicSocketOptions extends UdpSocketOptions {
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
  readonly #socket: UdpSocket;
  readonly #addresses: AddressSockets | undefined;
  readonly #options: QuicSocketOptions;
  /** The least that any of the sockets takes. */
  #maxSegments: number;
  #reads = 0;
  #isReceiving = false;
  #now = 0;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Number.POSITIVE_INFINITY;
  #closed: Promise<unknown> | undefined;

  private constructor(socket: UdpSocket, options: QuicSocketOptions) {
    this.#socket = socket;
    this.#options = options;
    this.address = socket.address;
    this.#maxSegments = socket.linux?.maxSegments ?? 1;
    this.endpoint = options.createEndpoint(() => flushSoon(this));
    this.#listenTo(socket, undefined);
    if (socket.linux && !options.remote && WILDCARDS.includes(this.address.address)) {
      this.#addresses = new AddressSockets(socket, options.ipv6Only ?? false, (each, address) => {
        each.dgram.unref();
        this.#listenTo(each, address);
      });
    }
    flushAtExit();
  }

  /** Rejects with Node's error, such as `EADDRINUSE`. */
  static async open(options: QuicSocketOptions): Promise<QuicSocket> {
    const socket = await UdpSocket.open(options, options.divert !== undefined);
    try {
      return new QuicSocket(socket, options);
    } catch (thrown) {
      void socket.close();
      throw thrown;
    }
  }

  /** Whether it keeps the process alive, as it does at first. */
  holdProcess(isHeld: boolean): void {
    if (this.#closed) return;
    if (isHeld) this.#socket.dgram.ref();
    else this.#socket.dgram.unref();
  }

  /** Sends all that the endpoint has, and waits for its next deadline. */
  flush(): void {
    // A listener has asked. The endpoint will ask too, when it is done.
    if (this.#isReceiving) return;
    this.#reads = 0;
    for (;;) {
      transmit.maxSegments = this.#maxSegments;
      if (!this.endpoint.poll(transmit, performance.now())) break;
      // A forged datagram can come from port 0, for which Node would throw.
      if (this.#closed || transmit.destination.port === 0) continue;
      const { localAddress } = transmit.destination;
      const socket = (localAddress && this.#addresses?.sockets.get(localAddress)) || this.#socket;
      socket.send(transmit, this);
      if (socket.linux?.maxSegments === 1) this.#maxSegments = 1;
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
    if (this.#closed) return void (await this.#closed);
    this.endpoint.close();
    this.flush();
    clearTimeout(this.#timer);
    const sockets = [this.#socket, ...(this.#addresses?.sockets.values() ?? [])];
    this.#closed = Promise.all(sockets.map((socket) => socket.close()));
    await this.#closed;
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

  #listenTo(socket: UdpSocket, ownAddress: string | undefined): void {
    socket.dgram.on('error', ({ code }: NodeJS.ErrnoException) => code === 'ECONNREFUSED' && this.onRefused());
    socket.dgram.on('message', (datagram, from) => {
      this.#now = performance.now();
      const localAddress = ownAddress ?? this.#addresses?.findCalledAddress(from, this.#now);
      this.onDatagram(datagram, 0, datagram.length, { address: from.address, port: from.port, localAddress });
      // A batch would not tell which address each of its datagrams called.
      if (ownAddress || !this.#addresses) this.#receiveBatch(socket, ownAddress);
    });
  }

  /** Node takes the first datagram. Those behind it are cheaper by the batch. */
  #receiveBatch({ linux }: UdpSocket, localAddress: string | undefined): void {
    if (linux === undefined || this.#reads >= MAX_READS_PER_TURN) return;
    const count = linux.receive(this, localAddress);
    // Only a flush ends the turn, and datagrams that are dropped ask for none.
    if (count > 0 && this.#reads === 0) flushSoon(this);
    this.#reads += count;
  }

  #onTimer(): void {
    this.#timerAt = Number.POSITIVE_INFINITY;
    this.flush();
  }
}
