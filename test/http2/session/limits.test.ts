import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Http2Flag, Http2FrameType, Http2Setting } from 'pierhead/constants';
import { describe, expect, test, vi } from 'vitest';
import { deferred, startServer } from '../../support/servers.js';
import {
  block,
  connectFrames,
  data,
  frame,
  GET,
  get,
  goAway,
  join,
  MAX_31_BITS,
  ping,
  post,
  priority,
  repeat,
  reset,
  SETTINGS_ACK,
  settings,
  windowUpdate,
} from '../frame-peer.js';
import { connectSession, open } from '../sessions.js';

const { CONTINUATION, HEADERS } = Http2FrameType;
const { END_HEADERS, END_STREAM } = Http2Flag;
const { INITIAL_WINDOW_SIZE } = Http2Setting;
const FLOOD = 5000;
const LARGE = Buffer.alloc(2 ** 20);

const flood = (bytes, count = FLOOD) => repeat(count, () => bytes);
const streams = (count, make, first = 1) => repeat(count, (index) => make(first + 2 * index));

/** The handler of `/hold` never ends, and takes no notice of a reset. */
async function serve(options = {}) {
  const held = [];
  const server = await startServer({
    ...options,
    handler(request, response) {
      if (request.path === '/hold') held.push(response);
      else response.end(request.path === '/large' ? LARGE : 'hello');
    },
  });
  return { server, held, peer: await connectFrames(server.port) };
}

async function expectService({ port }) {
  const other = await connectFrames(port);
  other.send(get(1));
  expect((await other.response(1)).text).toBe('hello');
}

describe('ENHANCE_YOUR_CALM names the limit, while other connections are served, after', () => {
  const unfinished = frame(HEADERS, END_STREAM, 1, block(GET));
  const inflating = frame(
    HEADERS,
    END_HEADERS,
    1,
    block(GET),
    block({ a: 'x'.repeat(4000) }, 0x40),
    flood(join([0xbe])),
  );
  const provoked = (provoke) => streams(FLOOD, (id) => join(get(id, '/hold'), provoke(id)));

  test.each([
    ['rapid resets', provoked(reset), 'maxWastedFrames'],
    ['resets provoked by WINDOW_UPDATE', provoked((id) => windowUpdate(id, 0)), 'maxWastedFrames'],
    ['resets provoked by DATA', provoked((id) => data(id, 'x')), 'maxWastedFrames'],
    ['resets provoked by PRIORITY', provoked((id) => priority(id, id)), 'maxWastedFrames'],
    ['malformed requests', streams(FLOOD, (id) => get(id, 'no path')), 'maxWastedFrames'],
    ['streams past the limit', streams(FLOOD, (id) => get(id, '/hold')), 'maxRemoteStreams'],
    ['resets of a closed stream', join(get(1), flood(reset(1))), 'maxWastedFrames'],
    ['PING', flood(ping()), 'PING frames'],
    ['SETTINGS', flood(settings()), 'SETTINGS frames'],
    ['long SETTINGS', flood(settings(...Array(2000).fill([INITIAL_WINDOW_SIZE, 1])), 20), 'SETTINGS frames'],
    ['SETTINGS acknowledgements', flood(SETTINGS_ACK), 'SETTINGS frames'],
    ['PRIORITY', streams(FLOOD, priority), 'PRIORITY frames'],
    ['GOAWAY', join(get(1, '/hold'), flood(goAway(0))), 'GOAWAY frames'],
    ['unknown frames', flood(frame(0xfe, 0, 0)), 'unknown types'],
    ['empty DATA', join(post(1, '/hold'), flood(data(1, ''))), 'empty DATA'],
    ['tiny window updates', flood(windowUpdate(0, 1)), 'WINDOW_UPDATE frames'],
    ['empty CONTINUATION', join(unfinished, flood(frame(CONTINUATION, 0, 1))), 'maxHeaderSize'],
    [
      'full CONTINUATION',
      join(unfinished, flood(frame(CONTINUATION, 0, 1, Buffer.alloc(16_384)), 20)),
      'maxHeaderSize',
    ],
    ['a block that inflates', inflating, 'maxHeaderSize'],
  ])('%s', async (_, bytes, limit) => {
    const { server, peer, held } = await serve();
    peer.send(bytes);
    await expectService(server);
    await peer.ended;
    expect(peer.all('GOAWAY')).toMatchObject([{ error: 'ENHANCE_YOUR_CALM', text: expect.stringContaining(limit) }]);
    expect(held.length).toBeLessThanOrEqual(128);
  });

  test('a field block that outlasts headTimeout', async () => {
    const { server, peer } = await serve({ headTimeout: 200 });
    peer.send(unfinished);
    expect(await peer.first('GOAWAY')).toMatchObject({
      error: 'ENHANCE_YOUR_CALM',
      text: expect.stringContaining('headTimeout'),
    });
    await expectService(server);
  });

  test.each([
    [
      'resets that each wait a round trip',
      (id) => [streams(100, (each) => get(each, '/hold'), id), streams(100, reset, id)],
    ],
    ['a window that opens a byte at a time', (id) => [id === 1 ? get(1, '/large') : '', windowUpdate(1, 1)]],
  ])('%s', async (_, round) => {
    const { server, peer, held } = await serve({ http2: { maxWastedFrames: 100 } });
    peer.send(settings([INITIAL_WINDOW_SIZE, 0]));
    async function persist() {
      for (let count = 0; count < 500; count++) {
        for (const bytes of round(1 + 200 * count)) {
          peer.send(bytes);
          await peer.sync();
        }
      }
    }
    await expect(persist()).rejects.toThrow('GOAWAY ENHANCE_YOUR_CALM');
    expect(held.length).toBeLessThanOrEqual(128);
    await expectService(server);
  });
});

test.each([
  [431, get(1, '/', { big: 'x'.repeat(500) }), /maxHeaderSize, 500 bytes/],
  [414, get(1, `/${'x'.repeat(500)}`), /maxHeaderSize, 500 bytes/],
  [431, get(1, '/', { ':method': 'HEAD', big: 'x'.repeat(500) }), /^$/],
])('a head past maxHeaderSize gets %i, and the connection goes on', async (status, bytes, text) => {
  const { peer } = await serve({ maxHeaderSize: 500 });
  peer.send(bytes, get(3));
  expect(await peer.response(1)).toMatchObject({ status, text: expect.stringMatching(text) });
  expect((await peer.response(3)).status).toBe(200);
});

test('a stream that was reset counts until its handler ends', async () => {
  const { peer, held } = await serve({ http2: { maxRemoteStreams: 1 } });
  peer.send(get(1, '/hold'), reset(1), get(3));
  expect(await peer.refusal()).toBe('RST_STREAM 3 REFUSED_STREAM');
  held[0].end();
  peer.send(get(5));
  expect((await peer.response(5)).status).toBe(200);
});

describe('a peer that never reads', () => {
  test.each([
    ['its socket', MAX_31_BITS - 65_535, (peer) => peer.socket.pause()],
    ['past its window', 1, () => {}],
  ])('%s holds the handler back, and times out', async (_, window, stall) => {
    const failure = deferred();
    let written = 0;
    const server = await startServer({
      idleTimeout: 500,
      async handler(request, response) {
        request.addFailureListener(failure.resolve);
        for (; written < 200; written++) await response.write(LARGE);
      },
    });
    const peer = await connectFrames(server.port, [INITIAL_WINDOW_SIZE, window]);
    stall(peer);
    peer.send(windowUpdate(0, window), get(1));
    expect((await failure).message).toMatch(/idleTimeout|writeTimeout/);
    // What the system's own buffers may hold.
    expect(written).toBeLessThan(50);
  });

  test('and keeps asking is no longer read, and then dropped', async () => {
    let handled = 0;
    const server = await startServer({
      idleTimeout: 500,
      handler(request, response) {
        handled++;
        if (request.path === '/') return response.end('hello');
        response.headers.put('padding', '~'.repeat(16_000));
        response.end();
      },
    });
    const peer = await connectFrames(server.port);
    peer.socket.pause();
    peer.send(streams(10_000, (id) => get(id, '/padded')));
    await vi.waitFor(() => expect(server.connectors[0].connectionCount).toBe(0), 30_000);
    expect(handled).toBeLessThan(5000);
    await expectService(server);
  });
});

test('100,000 streams that are cancelled in good faith leave the connection open and the heap flat', {
  timeout: 300_000,
}, async () => {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  const server = await startServer(async (request, response) => {
    const failed = new Promise((resolve) => request.addFailureListener(resolve));
    response.write('start');
    await failed;
  });
  const session = connectSession(server.port);
  const unwanted = new Error('No longer wanted');
  async function heapAfter(count) {
    for (let done = 0; done < count; done += 100) {
      const calls = Array.from({ length: 100 }, () => open(session));
      await Promise.all(calls.map(({ response }) => response));
      for (const { stream } of calls) stream.reset(undefined, unwanted);
      await session.ping();
    }
    collect();
    return process.memoryUsage().heapUsed;
  }
  const before = await heapAfter(10_000);
  expect(((await heapAfter(90_000)) - before) / 90_000).toBeLessThan(16);
  expect(session.isDraining).toBe(false);
});

test('a client may cancel every other request without waiting at all', async () => {
  const { peer } = await serve();
  peer.send(
    repeat(FLOOD, (index) =>
      join(get(4 * index + 1), reset(4 * index + 1), get(4 * index + 3, '/', { ':method': 'HEAD' })),
    ),
  );
  await peer.sync();
  expect(peer.all('GOAWAY')).toEqual([]);
});
