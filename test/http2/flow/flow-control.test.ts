import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { HttpClient } from 'pierhead';
import { Http2Setting } from 'pierhead/constants';
import { registerFlowControl } from 'pierhead/http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startLongLink } from '../../../bench/support/long-link.js';
import { deferred, startServer } from '../../support/servers.js';
import { connectFrames, data, get, MAX_31_BITS, post, repeat, reset, windowUpdate } from '../frame-peer.js';
import { OK, open, readAll, serveSessions, sessionPair } from '../sessions.js';

const MEBIBYTE = 2 ** 20;
const large = randomBytes(3 * MEBIBYTE + 1);

registerFlowControl({ name: 'miserly', create: () => ({ onConsumed: () => 5000, shouldUpdate: () => false }) });
registerFlowControl({
  name: 'faulty',
  create: () => ({ onConsumed: () => JSON.parse('?'), shouldUpdate: () => true }),
});

registerFlowControl({
  name: 'greedy',
  create: (context) => ({ onConsumed: () => context.maxWindow, shouldUpdate: () => true }),
});

async function echoStream(stream) {
  const content = await readAll(stream);
  stream.headers(OK);
  stream.data(content, true);
}

describe.each(['simple', 'buffering', 'adaptive', 'miserly', 'greedy'])('%s', (flowControl) => {
  test('carries many windows of content both ways, on several streams', async () => {
    const options = { flowControl, initialWindowSize: 20_000, sessionWindowSize: 100_000 };
    const { client } = await sessionPair({ ...options, onStream: echoStream }, options);
    const calls = Array.from({ length: 3 }, () => open(client, { method: 'POST' }, false));
    for (const { stream } of calls) stream.data(large, true);
    for (const echoed of await Promise.all(calls.map(({ stream }) => readAll(stream)))) {
      expect(echoed.equals(large)).toBe(true);
    }
  });

  test('a stream that is not read holds one window, and starves no other', async () => {
    const onStream = (stream) => stream.request.target === '/' && echoStream(stream);
    const { client, server } = await sessionPair({ flowControl, onStream });
    const stalled = open(client, { method: 'POST', target: '/stalled' }, false).stream;
    stalled.data(large);
    const other = open(client, { method: 'POST' }, false).stream;
    other.data(large, true);
    expect((await readAll(other)).equals(large)).toBe(true);
    expect([stalled.sendWindow, server.getStream(stalled.id).receiveWindow]).toEqual([0, 0]);
  });
});

test.each([
  ['simple', [[5000], [5000, 5000], [5000, 5000, 5000]]],
  ['buffering', [[], [10_000], [10_000]]],
])('%s gives window back as content is read, and not before', async (flowControl, expected) => {
  const arrived = deferred();
  const { port } = await serveSessions({ flowControl, initialWindowSize: 20_000, onStream: arrived.resolve });
  const peer = await connectFrames(port);
  const updates = () => peer.sync().then(() => peer.all('WINDOW_UPDATE', 1).map(({ increment }) => increment));
  peer.send(post(1));
  for (const _ of expected) {
    peer.send(data(1, Buffer.alloc(5000)));
    expect(await updates()).toEqual([]);
  }
  for (const increments of expected) {
    (await arrived).content.read();
    expect(await updates()).toEqual(increments);
  }
});

test("content that is reset unread goes back to the session's window", async () => {
  const { port, session } = await serveSessions({ flowControl: 'simple', sessionWindowSize: 65_535, onStream() {} });
  const peer = await connectFrames(port);
  for (let id = 1; id < 20; id += 2) {
    peer.send(post(id), data(id, Buffer.alloc(16_000)), reset(id), data(id, Buffer.alloc(16_000)));
    await peer.sync();
  }
  expect((await session).receiveWindow).toBe(65_535);
});

test('streams share what windows may grow by, so that grown ones cannot take the whole session', async () => {
  const { port, session } = await serveSessions({ flowControl: 'greedy', onStream() {} });
  const peer = await connectFrames(port);
  const server = await session;
  async function windowAfter(id, frames) {
    peer.send(repeat(frames, () => data(id, Buffer.alloc(16_384))));
    await peer.sync();
    while (server.getStream(id).content.read());
    return server.getStream(id).receiveWindow / MEBIBYTE;
  }
  peer.send(post(1), post(3));
  expect([await windowAfter(1, 1), await windowAfter(3, 1)]).toEqual([13, 1]);
  expect([await windowAfter(1, 400), await windowAfter(3, 1)]).toEqual([7, 7]);
  peer.send(reset(1));
  expect(await windowAfter(3, 1)).toBe(13);
});

test('a strategy that throws ends its session, and the server reports it', async () => {
  const reported = deferred();
  const handler = (request) => void request.bytes();
  const server = await startServer({ http2: { flowControl: 'faulty' }, onError: reported.resolve, handler });
  const peer = await connectFrames(server.port);
  peer.send(post(1), data(1, 'x'));
  expect(await peer.first('GOAWAY')).toMatchObject({ error: 'INTERNAL_ERROR', text: '' });
  expect(await reported).toBeInstanceOf(SyntaxError);
});

describe('streams share the connection', () => {
  const wideStreams = [Http2Setting.INITIAL_WINDOW_SIZE, MAX_31_BITS];

  test('by turns, so that a small response overtakes large ones', async () => {
    const server = await startServer((request, response) => response.end(request.path === '/' ? large : 'small'));
    const peer = await connectFrames(server.port, wideStreams);
    peer.send(windowUpdate(0, 2 * MEBIBYTE), get(1), get(3), get(5, '/small'));
    await peer.until(() => peer.content(1).length + peer.content(3).length > 2 * MEBIBYTE);
    expect(Math.abs(peer.content(1).length - peer.content(3).length)).toBeLessThanOrEqual(64 * 1024);
    expect(peer.all('DATA').findIndex(({ streamId }) => streamId === 5)).toBeLessThan(10);
  });

  test('and one that waits for its turn on a slow link is not idle', async () => {
    const server = await startServer({ idleTimeout: 1000, handler: (_, response) => response.end(large) });
    const peer = await connectFrames(server.port, wideStreams);
    peer.send(repeat(100, (index) => get(2 * index + 1)));
    // The slow link: 30 turns in one and a half timeouts.
    for (let turn = 0; turn < 30; turn++) {
      await new Promise((resolve) => setTimeout(resolve, 50));
      peer.send(windowUpdate(0, 1000));
    }
    await peer.sync();
    expect(peer.all('RST_STREAM')).toEqual([]);
  });
});

test('many large responses to a slow reader wait in their handlers', async () => {
  const [COUNT, PIECES, piece] = [100, 16, Buffer.alloc(64 * 1024)];
  let written = 0;
  const server = await startServer(async (_, response) => {
    for (let count = 0; count < PIECES; count++, written++) await response.write(piece);
    response.end();
  });
  const client = http2.connect(server.url, { maxSessionMemory: 1000 });
  onTestFinished(() => client.destroy());
  const streams = Array.from({ length: COUNT }, () => client.request());
  await Promise.all(streams.map((stream) => once(stream, 'readable')));
  expect(written).toBeLessThanOrEqual(3 * COUNT);
  let received = 0;
  for (const stream of streams) for await (const bytes of stream) received += bytes.length;
  expect(received).toBe(COUNT * PIECES * piece.length);
});

test.each(['up', 'down'])('on a long link, the default window grows for content going %s', async (direction) => {
  const content = Buffer.alloc(32 * MEBIBYTE);
  const server = await startServer(async (request, response) => {
    let length = 0;
    for await (const bytes of request.body) length += bytes.length;
    response.end(content.subarray(length));
  });
  const link = await startLongLink(server.port, { roundTripTime: 200, bytesASecond: Number.POSITIVE_INFINITY });
  const client = new HttpClient({ protocols: ['h2c'] });
  onTestFinished(() => client.close().then(link.close));
  const response = await client.request(link.url, { method: 'POST', body: direction === 'up' ? content : '' });
  expect((await response.bytes()).length).toBe(direction === 'up' ? 0 : content.length);
  expect(link.mostInFlight).toBeGreaterThan(2 * MEBIBYTE);
});
