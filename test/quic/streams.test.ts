import { describe, expect, test } from 'vitest';
import { Callback } from '../../src/base/callback.js';
import { CLIENT, connectedPair, isSame, pattern, SERVER, watchStream } from './support/network.js';
import { framesOf, isShort, scriptedPeer, streamFrame } from './support/scripted-peer.js';

const paused = (stream) => watchStream(stream, { isPaused: true });
const noting = (events, name) => Callback.from((error) => events.push(error ? `${name} ${error.code}` : name));
const framesTo = (network, address) => network.sentTo(address).filter(isShort).flatMap(framesOf);

test('either side can open a unidirectional stream, which closes once it is acknowledged', () => {
  const { network, client, server } = connectedPair({ onStream: watchStream });
  for (const [sender, receiver, id] of [
    [client, server, 2],
    [server, client, 3],
  ]) {
    const sent = watchStream(sender.connection.openStream('unidirectional'));
    sent.stream.write(Buffer.from('one way'));
    sent.stream.end();
    network.until(() => receiver.streams[0]?.isClosed);
    expect([receiver.streams[0].stream.id, String(receiver.streams[0].bytes()), sent.isClosed]).toEqual([
      id,
      'one way',
      false,
    ]);
    expect(() => receiver.streams[0].stream.end()).toThrow('Only the peer can send');
    network.until(() => sent.isClosed);
  }
});

test('overlapping frames in any order give each byte once', () => {
  const peer = scriptedPeer('client', { onStream: watchStream });
  peer.send(
    streamFrame(4, 6, 'ghij', true),
    streamFrame(4, 3, 'defg'),
    streamFrame(4, 0, 'ab'),
    streamFrame(4, 1, 'bcd'),
  );
  peer.send(streamFrame(4, 0, 'abcdefghij', true));
  expect(peer.target.streams.map((seen) => [seen.stream.id, String(seen.bytes()), seen.isEnded])).toEqual([
    [0, '', false],
    [4, 'abcdefghij', true],
  ]);
});

describe('writes', () => {
  test('complete in order, after their bytes have left and never inside the call', () => {
    const { network, client } = connectedPair();
    const stream = client.connection.openStream('bidirectional');
    const events = [];
    const before = network.log.length;
    stream.write(Buffer.alloc(0), noting(events, 'marker'));
    stream.write(
      Buffer.alloc(10),
      Callback.from(() => events.push(`${network.log.length - before} left`)),
    );
    stream.write(pattern(100_000), noting(events, 'large'));
    stream.end(noting(events, 'end'));
    expect(events).toEqual([]);
    network.run(1);
    expect(events).toEqual(['marker', expect.stringMatching(/^[1-9]\d* left/)]);
    network.run(500);
    expect(events.slice(2)).toEqual(['large', 'end']);
  });

  test('without a callback are copied at once, even behind a large one', () => {
    const { network, client } = connectedPair();
    const seen = watchStream(client.connection.openStream('bidirectional'));
    const scratch = Buffer.from('tail');
    seen.stream.write(pattern(100_000), Callback.NOOP);
    seen.stream.write(scratch);
    scratch.fill(0);
    seen.stream.end();
    network.until(() => seen.isEnded);
    expect(String(seen.bytes().subarray(100_000))).toBe('tail');
  });

  test('fail after the end, a reset or a close', async () => {
    const { network, client } = connectedPair({ onStream: paused });
    const [ended, reset, open] = [0, 1, 2].map(() => client.connection.openStream('bidirectional'));
    const events = [];
    ended.end();
    ended.write(Buffer.alloc(1), noting(events, 'ended'));
    reset.write(pattern(1_000_000), noting(events, 'reset'));
    open.write(pattern(1_000_000), noting(events, 'open'));
    network.run(50);
    reset.reset(1);
    network.run(50);
    client.connection.close(0);
    network.run(50);
    open.write(Buffer.alloc(1), noting(events, 'late'));
    await null;
    expect(events).toEqual([
      'ended ERR_INVALID_STATE',
      'reset ERR_QUIC_STREAM_RESET',
      'open ERR_QUIC_CONNECTION',
      'late ERR_QUIC_CONNECTION',
    ]);
  });
});

describe('flow control', () => {
  const serverOptions = {
    initialStreamWindow: 10_000,
    maxStreamWindow: 80_000,
    initialConnectionWindow: 15_000,
    maxConnectionWindow: 160_000,
  };

  test('a stream that is not read stops at its window, and goes on when it is', () => {
    const { network, server, request } = connectedPair({ onStream: paused, serverOptions });
    const { stream } = request(pattern(50_000));
    network.run(1000);
    const [seen] = server.streams;
    expect([seen.length, stream.unsentBytes, stream.isBlocked]).toEqual([10_000, 40_000, true]);
    expect(framesTo(network, SERVER)).toContainEqual({ name: 'STREAM_DATA_BLOCKED', values: [0, 10_000] });
    seen.isPaused = false;
    seen.stream.release(seen.length);
    network.until(() => seen.isEnded);
    expect(seen.bytes().equals(pattern(50_000))).toBe(true);
  });

  test("streams that are not read do not hold up the others, until the connection's maximum", () => {
    const { network, server, request } = connectedPair({ onStream: paused, serverOptions });
    for (let count = 0; count < 10; count++) request(pattern(50_000));
    network.run(2000);
    request('small');
    network.until(() => server.streams[10]?.isEnded, 100);
    for (let count = 0; count < 30; count++) request(pattern(50_000));
    network.run(2000);
    expect(server.streams.reduce((sum, { length }) => sum + length, 0)).toBe(160_000);
  });

  test('the window of a fast reader grows to its maximum and no further', () => {
    const { network, server, request } = connectedPair({ onStream: watchStream, serverOptions });
    request(pattern(1_500_000));
    network.until(() => server.streams[0]?.length > 1_000_000, 1000);
    const [seen] = server.streams;
    const read = seen.length;
    seen.isPaused = true;
    network.run(1000);
    expect(seen.length - read).toBeGreaterThan(30_000);
    expect(seen.length - read).toBeLessThanOrEqual(80_000);
  });

  test.each(['reset', 'stopSending'])('%s gives back the credit of what was never delivered', (how) => {
    const pair = connectedPair({
      onStream: watchStream,
      serverOptions: { ...serverOptions, maxConnectionWindow: 15_000 },
    });
    const { network, server } = pair;
    // Every other full datagram is lost, so most data waits behind a gap.
    network.route = ({ bytes }) => (bytes.length > 1000 && network.log.length % 2 ? [] : [10]);
    for (let index = 0; index < 20; index++) {
      const { stream } = pair.request(pattern(20_000));
      network.until(() => server.streams[index]);
      if (how === 'reset') stream.reset(7);
      else server.streams[index].stream.stopSending(7);
    }
    network.route = () => [10];
    pair.request(pattern(50_000));
    network.until(() => server.streams[20]?.isEnded);
  });

  test('the peer may open a further stream for each that closes', () => {
    const { network, client, request } = connectedPair({ serverOptions: { maxBidirectionalStreams: 2 } });
    const held = client.connection.openStream('bidirectional');
    held.write(Buffer.alloc(1));
    for (let count = 1; count <= 5; count++) {
      request('x');
      expect(client.connection.openStream('bidirectional')).toBeUndefined();
      network.run(100);
      expect([client.raises, client.connection.availableStreams('bidirectional')]).toEqual([count, 1]);
    }
    expect(framesTo(network, SERVER)).toContainEqual({ name: 'STREAMS_BLOCKED_BIDI', values: [2] });
  });
});

test('STOP_SENDING is answered by a reset with its code, and both get through loss', () => {
  const { network, client, server } = connectedPair();
  const seen = watchStream(client.connection.openStream('bidirectional'));
  seen.stream.write(Buffer.from('x'));
  network.run(100);
  const lost = new Set();
  network.route = (datagram) => {
    const name = framesOf(datagram).find((frame) => /STOP|RESET/.test(frame.name))?.name;
    return !name || lost.size === lost.add(name).size ? [10] : [];
  };
  server.streams[0].stream.stopSending(42);
  server.streams[0].stream.end();
  network.until(() => seen.isClosed && server.streams[0].isClosed);
  expect([seen.stopCode, lost.size, server.streams[0].resetCode]).toEqual([42, 2, undefined]);
});

describe('priorities', () => {
  /** The ids of the streams as their data leaves, without repeats in a row. */
  function orderOf(...priorities) {
    const { network, client } = connectedPair({ onStream: watchStream });
    const streams = priorities.map(() => client.connection.openStream('bidirectional'));
    for (const [index, stream] of [...streams.entries()].reverse()) {
      stream.write(pattern(4000));
      stream.setPriority(priorities[index]);
    }
    network.run(500);
    const ids = framesTo(network, SERVER).flatMap(({ name, values }) => (name === 'STREAM' ? values[0] : []));
    return ids.filter((id, index) => id !== ids[index - 1]);
  }
  const whole = (urgency) => ({ urgency, incremental: false });
  const shared = (urgency) => ({ urgency, incremental: true });

  test('urgent streams go first, and equal ones by id', () => {
    expect(orderOf(whole(7), whole(3), whole(3), shared(-1))).toEqual([12, 4, 8, 0]);
  });

  test('incremental streams take turns', () => {
    expect(orderOf(shared(3), shared(3)).slice(0, 4)).toEqual([4, 0, 4, 0]);
  });
});

test.each([
  ['a Uint8Array', (_, stream) => stream.write('text')],
  ['count of bytes', (_, stream) => stream.release()],
  ['error code', (_, stream) => stream.reset(-1)],
  ['error code', (_, stream) => stream.stopSending(0.5)],
  ['urgency', (_, stream) => stream.setPriority({ urgency: -2, incremental: true })],
  ['kind of a stream', (connection) => connection.openStream('bidi')],
  ['error code', (connection) => connection.close()],
  ['reason', (connection) => connection.close(0, new Error('x'))],
])('a wrong argument is refused, and harms nothing: %s', (subject, call) => {
  const { network, client, request } = connectedPair();
  const response = request('hello');
  expect(() => call(client.connection, response.stream)).toThrow(subject);
  network.until(() => response.isEnded);
});

test('datagrams of the largest size carry frames of any length', () => {
  const options = { maxDatagramSize: 65_527 };
  const { network, client, server } = connectedPair({
    clientOptions: options,
    serverOptions: options,
    onStream: watchStream,
  });
  const stream = client.connection.openStream('bidirectional');
  // These only just fit, or only just do not.
  const pieces = Array.from({ length: 10 }, (_, index) => pattern(65_470 + index, index));
  for (const piece of pieces) {
    stream.write(piece);
    network.run(200);
  }
  expect(Math.max(...network.log.map(({ bytes }) => bytes.length))).toBe(65_507);
  expect(server.streams[0].bytes().equals(Buffer.concat(pieces))).toBe(true);
});

test('many small responses share packets', () => {
  const { network, request } = connectedPair();
  network.log = [];
  const responses = Array.from({ length: 100 }, () => request('0123456789'));
  network.until(() => responses.every(({ isEnded }) => isEnded));
  expect(network.log.filter(({ to, bytes }) => isSame(to, CLIENT) && bytes.length > 100).length).toBeLessThanOrEqual(3);
});
