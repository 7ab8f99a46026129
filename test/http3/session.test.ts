import { text } from 'node:stream/consumers';
import { Http3ErrorCode, Http3FrameType } from 'pierhead/constants';
import { MetaData } from 'pierhead/http';
import { Http3Session, http3FrameCodec } from 'pierhead/http3';
import { describe, expect, test } from 'vitest';
import { pattern, seeded, startPair } from '../quic/support/network.js';
import { importGenerated } from '../support/project-specs.js';
import { answer, frame, OK, post, rawPeerOf, recorder, request, sessionPair } from './peers.js';

function ask(client, init, last = true) {
  const seen = recorder();
  return Object.assign(seen, { stream: client.newStream(request(init), last, seen) });
}

test('carries interim responses, content and trailers both ways', async () => {
  const received = recorder();
  const { client, settle } = await sessionPair({
    onStream(stream) {
      stream.listener = received;
      received.read(stream.content);
      stream.headers(MetaData.response({ status: 103 }));
      stream.headers(OK);
      stream.data('Tide €');
      stream.trailers({ 'x-sum': 'down' });
    },
  });
  const seen = ask(client, { method: 'POST' }, false);
  seen.stream.data('Hello');
  seen.stream.trailers({ 'x-sum': 'up' });
  await settle();
  expect([received.text(), received.events]).toEqual(['Hello', ['x-sum: up', 'end', 'closed']]);
  expect([seen.text(), seen.events]).toEqual(['Tide €', [103, 200, 'x-sum: down', 'end', 'closed']]);
  expect([seen.response.version, client.streamCount, client.streamsOpened]).toEqual(['HTTP/3.0', 0, 1]);
});

test('a client may be made before its handshake, and tells when it can open streams', () => {
  const pair = startPair({
    accept: { onConnection: (connection) => new Http3Session(connection, { onStream: answer }) },
  });
  let seen;
  const client = new Http3Session(pair.client.connection, { onStreamsAvailable: () => (seen ??= ask(client)) });
  expect(() => ask(client)).toThrow(expect.objectContaining({ isUnprocessed: true }));
  pair.network.until(() => seen?.stream.isClosed);
  expect(seen.events).toEqual([200, 'end', 'closed']);
});

test.each([1, 2, 3])(
  'answers each request rightly through loss, reordering and duplication, with seed %i',
  async (seed) => {
    const onStream = (stream) => {
      stream.headers(MetaData.response({ status: 200, fields: { 'x-echo': stream.request.fields.get('x-tide') } }));
      stream.data(pattern(3000, stream.id), true);
    };
    const small = { maxDecoderTableSize: 300 };
    const { client, network, settle } = await sessionPair({ onStream, ...small }, small);
    const random = seeded(seed);
    network.route = () => Array.from({ length: random() < 0.1 ? 0 : 1 + (random() < 0.1) }, () => 5 + 30 * random());
    const all = Array.from({ length: 400 }, (_, index) => {
      network.until(() => client.canOpenStream);
      network.run(3);
      return ask(client, { fields: { 'x-tide': `${index >> 4}` } });
    });
    network.until(() => client.streamCount === 0);
    await settle();
    const isRight = ({ response, bytes, stream }, index) =>
      response.fields.get('x-echo') === `${index >> 4}` && bytes().equals(pattern(3000, stream.id));
    expect(all.filter(isRight)).toHaveLength(400);
  },
);

test('a write completes only as the peer reads', async () => {
  const outcomes = [];
  const onStream = (stream) => {
    stream.headers(OK);
    stream.data(pattern(1_000_000), true, {
      succeeded: () => outcomes.push('sent'),
      failed: () => outcomes.push('failed'),
    });
  };
  const { client, settle } = await sessionPair({ onStream }, {}, { clientOptions: { initialStreamWindow: 400_000 } });
  const stream = client.newStream(request(), true);
  await settle();
  expect(outcomes).toEqual([]);
  const seen = recorder();
  seen.read(stream.content);
  await settle();
  await settle();
  expect([outcomes, seen.bytes().equals(pattern(1_000_000))]).toEqual([['sent'], true]);
});

test('a cancelled stream fails on both sides, and gives its window back', async () => {
  const errors = [];
  const listener = { onClose: (error) => errors.push(Http3ErrorCode[error.errorCode]) };
  const windows = { initialConnectionWindow: 100_000, maxConnectionWindow: 100_000 };
  const onStream = (stream) => Object.assign(stream, { listener });
  const { client, settle } = await sessionPair({ onStream }, {}, { serverOptions: windows });
  for (let count = 0; count < 5; count++) {
    const { stream } = ask(client, { method: 'POST' }, false);
    stream.data(pattern(90_000));
    await settle();
    stream.reset();
    await settle();
  }
  expect(errors).toEqual(Array(5).fill('REQUEST_CANCELLED'));
});

test('an extended CONNECT becomes a tunnel that closes one way at a time', async () => {
  async function onStream(stream) {
    stream.headers(OK);
    const tunnel = stream.toDuplex();
    const chunks = [];
    tunnel
      .on('data', (bytes) => chunks.push(bytes))
      .on('end', () => tunnel.end(`${stream.request.protocol} ${chunks}`));
  }
  const { client, settle } = await sessionPair({ onStream, enableConnectProtocol: true });
  const tunnel = client.newStream(request({ method: 'CONNECT', protocol: 'websocket' }), false).toDuplex();
  const answered = text(tunnel.end('ahoy'));
  await settle();
  await settle();
  expect(await answered).toBe('websocket ahoy');
});

describe('the server sends by priority', () => {
  async function orderOf(act) {
    const onStream = (stream) => {
      stream.headers(OK);
      stream.data(pattern(200_000), true);
    };
    const { client, network } = await sessionPair({ onStream });
    const order = [];
    const open = (target, priority) =>
      client.newStream(request({ target, fields: { priority } }), true, { onEnd: () => order.push(target) });
    act(open, (id, value) =>
      client.sendExtension(
        http3FrameCodec(Http3FrameType.PRIORITY_UPDATE).encode({ prioritizedStreamId: id, priorityFieldValue: value }),
      ),
    );
    network.until(() => client.streamCount === 0);
    return order.join('');
  }

  test('of the header', async () => {
    expect(await orderOf((open) => [open('/a', 'u=5'), open('/b', 'u=3'), open('/c', 'u=0')])).toBe('/c/b/a');
  });

  test('of a PRIORITY_UPDATE, even one that comes first', async () => {
    expect(await orderOf((open, update) => [update(4, 'u=0'), open('/a', 'u=1'), open('/b', 'u=7')])).toBe('/b/a');
  });
});

describe('shutdown', () => {
  test('answers a request that was on its way, and then both sides close cleanly', async () => {
    const { client, server, settle } = await sessionPair();
    const closed = server.shutdown();
    const seen = ask(client);
    await settle();
    await closed;
    expect([seen.events, server.closed, client.closed]).toEqual([[200, 'end', 'closed'], {}, {}]);
  });

  test('does not close before the last response has been acknowledged', async () => {
    let held;
    const { client, server, network, settle } = await sessionPair({ onStream: (stream) => (held = stream) });
    const seen = ask(client);
    await settle();
    server.goAway();
    network.route = () => [];
    answer(held);
    await settle();
    expect([server.streamCount, server.isClosed]).toEqual([0, false]);
    network.route = () => [10];
    network.until(() => server.isClosed);
    expect(seen.events).toEqual([200, 'end', 'closed']);
  });

  test('closes a connection whose client ignores GOAWAY', async () => {
    const peer = await rawPeerOf('server');
    peer.session.shutdown();
    await expect.poll(peer.closeCode, { timeout: 10_000 }).toBe('NO_ERROR');
    const ids = peer.controlFrames().filter(({ type }) => type === 'GOAWAY');
    expect(ids.map(({ payload }) => payload.toString('hex'))).toEqual(['fffffffffffffe00', '00']);
  });

  test('comes after idleTimeout, unless a listener objects', async () => {
    let calls = 0;
    const peer = await rawPeerOf('server', { idleTimeout: 20, onIdleTimeout: () => ++calls > 1 });
    await expect.poll(peer.closeCode, { timeout: 10_000 }).toBe('NO_ERROR');
    expect(calls).toBeGreaterThan(1);
  });
});

test('a silent stream keeps QUIC from its idle timeout, and has its own', async () => {
  const { client, network, settle } = await sessionPair(
    { onStream() {} },
    {},
    { clientOptions: { idleTimeout: 5000 } },
  );
  const seen = ask(client);
  network.run(60_000);
  expect(client.isClosed).toBe(false);
  seen.stream.idleTimeout = 10;
  await expect.poll(() => settle().then(() => seen.error?.code)).toBe('ERR_IDLE_TIMEOUT');
});

test('ping resolves after a round trip, and rejects once the session has closed', async () => {
  const { client, settle } = await sessionPair();
  const answered = client.ping();
  await settle();
  expect(await answered).toBeGreaterThan(0);
  client.close();
  await expect(client.ping()).rejects.toMatchObject({ code: 'ERR_CONNECTION_CLOSED' });
});

test('dump() shows the streams, without their queries', async () => {
  const { client, server, settle } = await sessionPair({ onStream() {} });
  ask(client, { target: '/a?secret' });
  await settle();
  expect(server.dump()).toMatch(
    /^Http3Session server open streams=1 .*\n.*Http3Stream 0 GET "\/a" half-closed \(remote\)/,
  );
});

describe("a project's own frames and settings", () => {
  const SPEC = {
    frames: [
      {
        name: 'TIDE',
        type: 0x7_1de0,
        stream: 'request',
        payload: [
          { name: 'height', type: 'varint' },
          { name: 'place', type: 'utf8', lengthPrefix: 'varint' },
        ],
      },
    ],
    settings: [{ name: 'DRAUGHT', id: 0xd_4a00, initial: 1, max: 20, error: 'AGROUND' }],
    errorCodes: [{ name: 'AGROUND', code: 4096 }],
  };

  test('pass between two sessions', async () => {
    const { Http3FrameType: types, Http3Setting } = await importGenerated({ http3: SPEC });
    const tide = http3FrameCodec(types.TIDE);
    const [received, sent] = [[], []];
    const extensions = [{ type: types.TIDE, onFrame: (each) => received.push([each.streamId, tide.decode(each)]) }];
    const { client, server, settle } = await sessionPair(
      { extensions, settings: { draught: 12 }, onStream() {} },
      { onFrameSent: ({ type }) => sent.push(type) },
    );
    const { id } = ask(client, { method: 'POST' }, false).stream;
    const fields = { height: 2 ** 40, place: 'Kiel'.repeat(20) };
    client.sendExtension(tide.encode(fields, { streamId: id }));
    await settle();
    expect([received, sent.at(-1)]).toEqual([[[id, fields]], types.TIDE]);
    expect([client, server].map((session) => session.remoteSetting(Http3Setting.DRAUGHT))).toEqual([12, 1]);
    expect(() => tide.encode(fields)).toThrow(/only on a request stream/);
  });

  test.each([
    ['a setting out of range', (peer) => peer.unidirectional(0, frame('SETTINGS', 0xd_4a00, 21)), 4096],
    [
      'a frame on the wrong stream',
      (peer) => peer.unidirectional(0, frame('SETTINGS'), frame(0x7_1de0, 1, 0)),
      'FRAME_UNEXPECTED',
    ],
    ['a frame that is too short', (peer) => peer.begin(post(), frame(0x7_1de0, 1)), 'FRAME_ERROR'],
    ['a field that overruns its frame', (peer) => peer.begin(post(), frame(0x7_1de0, 1, 9)), 'FRAME_ERROR'],
  ])('bind a peer, which may not send %s', async (_, act, code) => {
    const tide = http3FrameCodec((await importGenerated({ http3: SPEC })).Http3FrameType.TIDE);
    const peer = await rawPeerOf(
      'server',
      { extensions: [{ type: tide.type, onFrame: tide.decode }] },
      { control: false },
    );
    act(peer);
    expect(await peer.closeCode()).toBe(code);
  });

  test.each([
    [{ frames: [{ name: 'PING', type: 6 }] }, /6 is reserved, because HTTP\/2 uses it/],
    [{ settings: [{ name: 'NOISE', id: 0x40 }] }, /64 is reserved: peers send it at random/],
    [{ frames: [{ name: 'DATA', type: 0, stream: 'control' }] }, /cannot be changed/],
  ])('may not take what the protocol needs: %j', async (http3, message) => {
    await expect(importGenerated({ http3 })).rejects.toThrow(message);
  });
});
