// Endpoints on a simulated network, with a simulated clock.
import { QuicEndpoint } from '../../../src/quic/endpoint.js';
import { fakeProtection, fakeTls } from './fake-tls.js';

export const SERVER = { address: '192.0.2.1', port: 443 };
export const CLIENT = { address: '198.51.100.1', port: 50_000 };

/** Numbers from 0 to 1, always the same for one seed. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32;
  };
}

export const isSame = (a, b) => a.address === b.address && a.port === b.port;

export class Network {
  now = 0;
  /** Each datagram that was sent: `{ bytes, from, to, time }`. */
  log = [];
  /** The delays after which copies of a datagram arrive. None loses it. */
  route = (_datagram) => [10];
  hosts = [];
  #inFlight = [];
  #transmit = { buffer: Buffer.alloc(3 + 65_507), start: 3, maxSegments: 8, end: 0, segmentSize: 0 };

  /** The result's `address` can be changed. */
  add(address, options = {}) {
    const host = { address, isAwake: false };
    const wake = () => {
      host.isAwake = true;
    };
    host.endpoint = new QuicEndpoint({ protection: fakeProtection, wake, ...options });
    this.hosts.push(host);
    return host;
  }

  remove(host) {
    this.hosts = this.hosts.filter((each) => each !== host);
  }

  send(bytes, from, to) {
    const datagram = { bytes, from, to, time: this.now };
    this.log.push(datagram);
    for (const delay of this.route(datagram)) {
      const arrival = this.now + delay;
      const index = this.#inFlight.findLastIndex((each) => each.arrival <= arrival);
      this.#inFlight.splice(index + 1, 0, { ...datagram, arrival });
    }
  }

  sentTo(address) {
    return this.log.filter(({ to }) => isSame(to, address));
  }

  run(duration) {
    const end = this.now + duration;
    this.#runUntil(() => false, end);
    this.now = end;
  }

  until(condition, limit = 120_000) {
    if (!this.#runUntil(condition, this.now + limit)) throw new Error(`Not reached in ${limit} ms: ${condition}`);
  }

  #runUntil(condition, end) {
    for (;;) {
      // As a driver does, it polls only when it was woken or its timer is due.
      for (const host of this.hosts) if (host.isAwake || host.endpoint.deadline <= this.now) this.#flush(host);
      if (condition()) return true;
      if (this.hosts.some((host) => host.isAwake)) continue;
      const next = Math.min(
        this.#inFlight[0]?.arrival ?? Infinity,
        ...this.hosts.map((host) => host.endpoint.deadline),
      );
      if (next > end) return false;
      this.now = next;
      while (this.#inFlight[0]?.arrival <= next) {
        const { bytes, from, to } = this.#inFlight.shift();
        const buffer = Buffer.concat([Buffer.alloc(5), bytes, Buffer.alloc(5)]);
        const host = this.hosts.find(({ address }) => isSame(address, to));
        host?.endpoint.receive(buffer, 5, 5 + bytes.length, from, this.now);
        buffer.fill(0xee);
      }
    }
  }

  #flush(host) {
    const transmit = this.#transmit;
    while (host.endpoint.poll(transmit, this.now)) {
      for (let at = transmit.start; at < transmit.end; at += transmit.segmentSize) {
        const bytes = Buffer.from(transmit.buffer.subarray(at, Math.min(at + transmit.segmentSize, transmit.end)));
        this.send(bytes, host.address, transmit.destination);
      }
    }
    host.isAwake = false;
    if (host.endpoint.deadline <= this.now) throw new Error('A deadline stays due after a poll');
  }
}

/** Notes all that a stream's listener hears. Unless `isPaused`, it releases what it reads. */
export function watchStream(stream, { isPaused = false, onData, onEnd } = {}) {
  const chunks = [];
  const seen = { stream, length: 0, isEnded: false, isClosed: false, isPaused, bytes: () => Buffer.concat(chunks) };
  stream.listener = {
    onData(bytes, start, end, isLast) {
      if (seen.isEnded || seen.isClosed) throw new Error('Data after the end');
      chunks.push(Buffer.from(bytes.subarray(start, end)));
      seen.length += end - start;
      seen.isEnded = isLast;
      if (!seen.isPaused) stream.release(end - start);
      onData?.(chunks.at(-1));
      if (isLast) onEnd?.();
    },
    onReset: (resetCode) => Object.assign(seen, { resetCode }),
    onStopSending: (stopCode) => Object.assign(seen, { stopCode }),
    onClose: (error) => Object.assign(seen, { isClosed: true, error }),
  };
  return seen;
}

export function echo(stream) {
  if (stream.kind === 'unidirectional') return watchStream(stream);
  return watchStream(stream, { onData: (bytes) => stream.write(bytes), onEnd: () => stream.end() });
}

/** Notes all that a connection's listener hears. `onStream` returns what to keep in `streams`. */
export function watch(connection, onStream = watchStream) {
  const seen = { connection, streams: [], error: undefined, raises: 0 };
  connection.listener = {
    onHandshake() {},
    onStream: (stream) => seen.streams.push(onStream(stream)),
    onStreamsAvailable: () => seen.raises++,
    onClose: (error) => Object.assign(seen, { error }),
  };
  return seen;
}

/** A server, and a client that has been told to connect. `server` is set when the handshake is complete. */
export function startPair({ network = new Network(), onStream = echo, ...given } = {}) {
  const pair = { network, accepted: [], failures: [] };
  pair.serverHost = network.add(SERVER, {
    accept: {
      startHandshake: fakeTls('server', given.serverTls),
      options: given.serverOptions,
      onConnection(connection) {
        pair.accepted.push(watch(connection, onStream));
        pair.server ??= pair.accepted[0];
      },
      onHandshakeFailure: (error) => pair.failures.push(error),
      ...given.accept,
    },
    ...given.serverEndpoint,
  });
  pair.clientHost = network.add(CLIENT);
  pair.connect = (extra) => {
    const options = { startHandshake: fakeTls('client', given.clientTls), options: given.clientOptions, ...extra };
    return watch(pair.clientHost.endpoint.connect(SERVER, options, network.now));
  };
  pair.client = pair.connect(given.connect);
  /** Opens a stream, sends `bytes` and ends it. */
  pair.request = (bytes, options) => {
    const seen = watchStream(pair.client.connection.openStream('bidirectional'), options);
    seen.stream.write(Buffer.from(bytes));
    seen.stream.end();
    return seen;
  };
  return pair;
}

/** A pair whose handshake is over, and which has fallen quiet. */
export function connectedPair(options) {
  const pair = startPair(options);
  pair.network.until(() => pair.server && pair.client.connection.isOpen);
  pair.network.run(300);
  return pair;
}

/** Bytes in which any piece that is out of place shows. */
export function pattern(length, seed = 1) {
  const bytes = Buffer.alloc(length + 4);
  for (let at = 0; at < length; at += 4) bytes.writeInt32LE(Math.imul(at + seed, 0x9e3779b1), at);
  return bytes.subarray(0, length);
}
