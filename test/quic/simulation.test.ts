import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { expect, test, vi } from 'vitest';
import { Callback } from '../../src/base/callback.js';
import { live } from './support/fake-tls.js';
import { CLIENT, Network, pattern, seeded, startPair, watchStream } from './support/network.js';

/** In these, lost Initial data has to get past a window that is full of Handshake packets. */
const HARD_SEEDS = [271, 377];
/** SIMULATION_SEEDS=5000 makes a long run. */
const SEEDS = [...Array(Number(process.env.SIMULATION_SEEDS ?? 30)).keys(), ...HARD_SEEDS];

/** Writes in pieces, each when the one before has been sent, from a buffer that it then spoils. */
function writeInPieces(stream, bytes, random) {
  if (bytes.length === 0) return stream.end();
  const piece = Buffer.from(bytes.subarray(0, 1 + Math.floor(random() ** 3 * 80_000)));
  const next = () => {
    piece.fill(0);
    writeInPieces(stream, bytes.subarray(piece.length), random);
  };
  stream.write(
    piece,
    Callback.from(next, () => {}),
  );
}

test.each(SEEDS)('every byte arrives once and in order despite loss, reordering and duplication (seed %i)', (seed) => {
  const random = seeded(seed);
  // The packet numbers that are skipped are the only chance in the core that changes its course.
  vi.spyOn(crypto, 'randomInt').mockImplementation((limit) => Math.floor(random() * limit));
  syncBuiltinESMExports();
  live.clear();
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const [loss, jitter, duplication, delay, mtu] = [
    pick(0, 0.02, 0.1, 0.2),
    pick(0, 3, 40),
    pick(0, 0.1),
    pick(0.1, 5, 60),
    pick(1200, 1350, 1500),
  ];
  const network = new Network();
  network.route = ({ bytes }) => {
    if (bytes.length > mtu || random() < loss) return [];
    return Array.from({ length: random() < duplication ? 2 : 1 }, () => delay + jitter * random());
  };
  const options = () => ({
    idleTimeout: 0,
    handshakeTimeout: 0,
    maxBidirectionalStreams: pick(1, 3, 100),
    initialStreamWindow: pick(2000, 30_000, 500_000),
    initialConnectionWindow: pick(3000, 50_000, 1_000_000),
  });
  const tokens = [];
  const pair = startPair({
    connect: { onToken: (token) => tokens.push(token) },
    network,
    clientOptions: options(),
    serverOptions: options(),
    serverTls: { certificateSize: pick(500, 9000) },
    accept: { retryThreshold: loss < 0.2 ? pick(0, 10) : 10 },
  });
  const { connection } = pair.client;
  const until = (condition) => {
    network.until(() => condition() || pair.client.error || pair.server?.error, 3_600_000);
    expect([pair.client.error, pair.server?.error]).toEqual([undefined, undefined]);
  };
  until(() => connection.isOpen && pair.server);

  const transfers = [];
  for (let index = 0; index < 8; index++) {
    until(() => connection.availableStreams('bidirectional') > 0);
    const sent = pattern(pick(0, 1, 1000, 20_000, 120_000), index);
    const seen = watchStream(connection.openStream('bidirectional'));
    writeInPieces(seen.stream, sent, random);
    network.run(random() * 4 * delay);
    const event = pick('none', 'none', 'cancel', 'client keys', 'server keys', 'new port', 'new address');
    transfers.push({ sent, seen, isCancelled: event === 'cancel' });
    if (event === 'cancel') {
      seen.stream.reset(1);
      seen.stream.stopSending(2);
    } else if (event === 'client keys') connection.updateKeys();
    else if (event === 'server keys') pair.server.connection.updateKeys();
    else if (event.startsWith('new') && loss < 0.1) {
      // A client must keep its address until the handshake is confirmed, which the token comes with.
      until(() => tokens.length > 0);
      const address = event === 'new port' ? CLIENT.address : `203.0.113.${index}`;
      pair.clientHost.address = { address, port: 1000 + index };
      // Only a packet from the new address tells the server of it.
      connection.keepAlive = true;
      if (event === 'new address') connection.migrate();
    }
  }
  until(() => transfers.every(({ seen }) => seen.isClosed) && pair.server.streams.every((seen) => seen.isClosed));

  for (const { sent, seen, isCancelled } of transfers) {
    expect(seen.bytes().equals(isCancelled ? sent.subarray(0, seen.length) : sent)).toBe(true);
  }
  connection.close(0);
  pair.server.connection.close(0);
  network.until(() => network.hosts.every(({ endpoint }) => endpoint.connectionCount === 0));
  expect(live.size).toBe(0);
});
