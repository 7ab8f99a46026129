import { describe, expect, test } from 'vitest';
import { FrameType as F } from '../../generated/quic-table.js';
import { Callback } from '../../src/base/callback.js';
import { Cubic } from '../../src/quic/recovery/cubic.js';
import { connectedPair, isSame, Network, pattern, SERVER, seeded, watchStream } from './support/network.js';
import { scriptedPeer } from './support/scripted-peer.js';

/** A pair in which the client uploads without end. */
function uploading(route, options) {
  const network = new Network();
  network.route = route;
  const pair = connectedPair({ network, onStream: watchStream, ...options });
  const stream = pair.client.connection.openStream('bidirectional');
  const chunk = pattern(64_000);
  const write = () =>
    stream.write(
      chunk,
      Callback.from(write, () => {}),
    );
  write();
  return {
    ...pair,
    received: () => pair.server.streams[0]?.length ?? 0,
    statistics: () => pair.client.connection.statistics,
  };
}

test('a sender fills a narrow link, and loses little at its queue', () => {
  const [bytesPerMillisecond, maxQueueTime] = [500, 40];
  let busyUntil = 0;
  const { network, received, statistics } = uploading(({ to, bytes, time }) => {
    if (!isSame(to, SERVER)) return [20];
    if (busyUntil - time > maxQueueTime) return [];
    busyUntil = Math.max(busyUntil, time) + bytes.length / bytesPerMillisecond;
    return [busyUntil - time + 20];
  });
  network.run(6000);
  expect(received() / 6000 / bytesPerMillisecond).toBeGreaterThan(0.9);
  expect(statistics().packetsLost / statistics().packetsSent).toBeLessThan(0.04);
});

test('at 2% loss the rate is what the model of Reno predicts', () => {
  const random = seeded(1);
  const { network, received } = uploading(() => (random() < 0.02 ? [] : [25]));
  network.run(10_000);
  const predicted = (1400 / 50) * Math.sqrt(1.5 / 0.02);
  expect(received() / 10_000 / predicted).toBeGreaterThan(0.8);
  expect(received() / 10_000 / predicted).toBeLessThan(1.6);
});

test('a path that reorders packets is soon not taken for a congested one', () => {
  const random = seeded(1);
  const { network, statistics } = uploading(() => [25 + 5 * random()]);
  network.until(() => statistics().congestionWindow > 150_000, 3000);
  expect(statistics().packetsLost).toBeLessThan(30);
});

test('a large window is spread over the round trip', () => {
  const { network, statistics } = uploading(() => [50]);
  network.until(() => statistics().congestionWindow > 300_000);
  const counts = new Map();
  for (const { time } of network.sentTo(SERVER)) counts.set(time, (counts.get(time) ?? 0) + 1);
  expect(Math.max(...counts.values())).toBeLessThanOrEqual(12);
});

test('a window that is not used does not grow', () => {
  const { network, client, request } = connectedPair();
  const before = client.connection.statistics.congestionWindow;
  for (let count = 0; count < 50; count++) {
    request(pattern(3000));
    network.run(50);
  }
  expect(client.connection.statistics.congestionWindow).toBe(before);
});

test('an outage is probed with backoff, and collapses the window', () => {
  const { network, statistics, received } = uploading(() => [10]);
  network.run(80);
  network.route = () => [];
  network.run(100);
  network.log = [];
  network.run(5000);
  expect(network.sentTo(SERVER).length).toBeLessThanOrEqual(14);
  network.route = () => [10];
  network.until(() => statistics().congestionWindow < 4000);
  const before = received();
  network.until(() => received() > before + 100_000, 2000);
});

test('the loss of a last packet is repaired by the probe timeout', () => {
  const { network, request } = connectedPair();
  network.log = [];
  network.route = () => (network.log.length === 1 ? [] : [10]);
  const response = request('hello');
  network.until(() => response.isEnded, 120);
});

test('CUBIC cuts the window once for a round of losses, and is back after the time that RFC 9438 gives', () => {
  const cubic = new Cubic();
  cubic.window = 1_000_000;
  cubic.onLost(0, 1000, 1);
  cubic.onLost(0, 1000, 2);
  expect(cubic.window).toBe(700_000);
  let now = 2;
  for (; cubic.window < 995_000; now += 10) cubic.onAcknowledged(cubic.window / 10, now, 1000, 100, now);
  // The curve is 5 segments under its plateau this long before it gets there.
  expect(now / 1000).toBeCloseTo(Math.cbrt(300 / 0.4) - Math.cbrt(5 / 0.4), 0);
});

describe('acknowledgements', () => {
  test('wait for a second packet, but less than max_ack_delay', () => {
    const peer = scriptedPeer();
    peer.send(F.PING);
    expect(peer.frames('ACK')).toHaveLength(0);
    peer.network.run(24);
    expect(peer.frames('ACK')).toHaveLength(1);
    peer.send(F.PING);
    peer.send(F.PING);
    expect(peer.frames('ACK')).toHaveLength(2);
  });

  test('go at once after a gap', () => {
    const peer = scriptedPeer();
    peer.nextNumber++;
    peer.send(F.PING);
    expect(peer.frames('ACK')).toHaveLength(1);
  });

  test('are not acknowledged themselves', () => {
    const { network } = connectedPair();
    network.log = [];
    network.run(10_000);
    expect(network.log).toEqual([]);
  });
});

describe('path MTU discovery', () => {
  const carrying =
    (size) =>
    ({ bytes }) =>
      bytes.length > size ? [] : [10];
  const slow = { serverOptions: { initialStreamWindow: 20_000, maxStreamWindow: 20_000 } };

  test.each([1200, 1280, 1400, 1452])('finds a limit of %i, and takes no lost probe for congestion', (size) => {
    const { network, statistics } = uploading(carrying(size), slow);
    network.run(800);
    expect(size - statistics().maxDatagramSize).toBeGreaterThanOrEqual(0);
    expect(size - statistics().maxDatagramSize).toBeLessThan(20);
    expect(statistics().packetsLost).toBe(0);
  });

  test('recovers when the path shrinks', () => {
    const { network, statistics, received } = uploading(carrying(1500), slow);
    network.run(200);
    network.route = carrying(1300);
    const before = received();
    network.until(() => received() > before + 200_000, 3000);
    expect(statistics().maxDatagramSize).toBeLessThanOrEqual(1300);
  });
});
