// All that a peer can grow.
import { Http3ErrorCode } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import {
  answer,
  blockedRequest,
  bytesOf,
  capacity,
  frame,
  get,
  insertion,
  OK,
  post,
  rawPeerOf,
  recorder,
  request,
  status,
} from './peers.js';

const GREASE = 0x21;
const times = (count, bytes) => Buffer.concat(Array(count).fill(bytes));
const LIMIT = { maxWastedFrames: 50, onStream() {} };

/** Calls `act` for one stream after another, until the connection closes. */
function repeat(peer, kind, count, act) {
  for (let index = 0; index < count; index++) {
    peer.network.until(() => !peer.connection.isOpen || peer.connection.availableStreams(kind) > 0);
    if (peer.connection.isOpen) act(index);
  }
}

describe('a flood ends the connection, and names its limit', () => {
  test.each([
    ['unknown frames on the control stream', (peer) => peer.control.send(times(200, frame(GREASE)))],
    ['unknown frames on a request stream', (peer) => peer.begin(times(200, frame(GREASE)))],
    ['empty DATA frames', (peer) => peer.begin(post(), times(200, frame('DATA')))],
    ['PRIORITY_UPDATE frames', (peer) => peer.control.send(times(200, frame('PRIORITY_UPDATE', 400, 'u=1')))],
    ['GOAWAY frames', (peer) => peer.control.send(times(200, frame('GOAWAY', 0)))],
    ['MAX_PUSH_ID frames', (peer) => peer.control.send(times(200, frame('MAX_PUSH_ID', 0)))],
    ['unknown streams', (peer) => repeat(peer, 'unidirectional', 300, () => peer.unidirectional(GREASE))],
    [
      'streams that are reset at once',
      (peer) => repeat(peer, 'bidirectional', 300, () => peer.begin().stream.reset(0)),
    ],
    [
      'requests that are stopped at once',
      (peer) => repeat(peer, 'bidirectional', 300, () => peer.request(get()).stream.stopSending(0)),
    ],
    ['malformed requests', (peer) => repeat(peer, 'bidirectional', 300, () => peer.request(get('/', ['A', 'b'])))],
    ['empty streams', (peer) => repeat(peer, 'bidirectional', 300, () => peer.request())],
  ])('of %s', async (_, flood) => {
    const peer = await rawPeerOf('server', LIMIT);
    flood(peer);
    expect(await peer.closeCode()).toBe('EXCESSIVE_LOAD');
    expect(peer.seen.error.message).toContain('maxWastedFrames is 50');
  });

  test('of interim responses', async () => {
    const peer = await rawPeerOf('client', { maxWastedFrames: 50 });
    peer.session.newStream(request(), true, recorder());
    await peer.settle();
    peer.seen.streams.at(-1).stream.write(times(200, status(103)));
    expect(await peer.closeCode()).toBe('EXCESSIVE_LOAD');
  });
});

test('a client may send an unknown frame with each request, and cancel each that the server has begun', async () => {
  const peer = await rawPeerOf('server', LIMIT);
  for (let round = 0; round < 5; round++) {
    const sent = Array.from({ length: 100 }, () => peer.request(frame(GREASE), get()));
    await peer.settle();
    for (const { stream } of sent) stream.stopSending(Http3ErrorCode.REQUEST_CANCELLED);
    expect(await peer.closeCode()).toBeUndefined();
  }
  expect([peer.session.streamsOpened, peer.session.streamCount]).toEqual([500, 0]);
});

test('maxBlockedStreams may wait for QPACK, a reset frees a place, and one more ends the connection', async () => {
  const peer = await rawPeerOf('server', { maxBlockedStreams: 3 });
  const [first] = Array.from({ length: 3 }, () => peer.begin(blockedRequest()));
  await peer.settle();
  first.stream.reset(Http3ErrorCode.REQUEST_CANCELLED);
  await peer.settle();
  peer.request(blockedRequest());
  expect([await peer.closeCode(), [...peer.ofType(3).bytes()]]).toEqual([undefined, [3, 0x40]]);
  peer.request(blockedRequest());
  expect(await peer.closeCode()).toBe('QPACK_DECOMPRESSION_FAILED');
});

test('a stream that waits for QPACK gets no more window', async () => {
  const peer = await rawPeerOf('server', {}, { quic: { serverOptions: { initialStreamWindow: 50_000 } } });
  const sent = peer.begin(blockedRequest('POST'), frame('DATA', 'a'.repeat(200_000)));
  await peer.settle();
  expect(sent.stream.unsentBytes).toBeGreaterThan(149_000);
});

describe('a head past maxHeaderSize', () => {
  test.each([
    ['in its fields', get('/', ['a', 'b'.repeat(17_000)]), '431'],
    ['in its target', get(`/${'a'.repeat(17_000)}`), '414'],
    ['by the length of its frame alone', bytesOf(1, 2 ** 40), '431'],
  ])('%s is answered, and the rest is stopped', async (_, bytes, expected) => {
    const peer = await rawPeerOf('server');
    const sent = peer.begin(bytes);
    await peer.settle();
    expect([sent.head()[0], sent.isEnded, Http3ErrorCode[sent.stopCode]]).toEqual([
      `:status: ${expected}`,
      true,
      'NO_ERROR',
    ]);
    expect([await peer.closeCode(), peer.session.streamCount]).toEqual([undefined, 0]);
  });

  test('that inflates from the table ends the connection', async () => {
    const peer = await rawPeerOf('server');
    peer.unidirectional(2, capacity(4096), insertion('a', 'b'.repeat(4000)));
    peer.request(frame('HEADERS', [2, 0], Array(60_000).fill(0x80)));
    expect(await peer.closeCode()).toBe('EXCESSIVE_LOAD');
  });

  test('in trailers resets the stream', async () => {
    const peer = await rawPeerOf('server', { onStream() {} });
    expect(await peer.resetCode(peer.begin(post(), 1, 2 ** 30))).toBe('EXCESSIVE_LOAD');
  });
});

test('a control frame past maxFrameSize ends the connection before it has arrived', async () => {
  const peer = await rawPeerOf('server', {}, { control: bytesOf(4, 16_385) });
  expect([await peer.closeCode(), peer.seen.error.message]).toEqual([
    'EXCESSIVE_LOAD',
    expect.stringContaining('maxFrameSize'),
  ]);
});

test('a peer that does not read the QPACK streams cannot make them grow for ever', async () => {
  const quic = { clientOptions: { initialStreamWindow: 1024 } };
  const peer = await rawPeerOf('server', { onStream: answer }, { isPaused: true, quic });
  peer.unidirectional(2, capacity(100), insertion('a', 'b'));
  repeat(peer, 'bidirectional', 9000, () =>
    peer.request(frame('HEADERS', [2, 0, 0xd1, 0xd7, 0xc1, 0x50, 1, 97, 0x80])),
  );
  expect([await peer.closeCode(), peer.seen.error.message]).toEqual([
    'EXCESSIVE_LOAD',
    expect.stringContaining('QPACK'),
  ]);
});

test('a response that is not read times out, though others get through', async () => {
  const errors = [];
  const onStream = (stream) => {
    stream.listener = { onClose: (error) => error && errors.push([stream.id, error.code]) };
    stream.headers(OK);
    stream.data(Buffer.alloc(stream.id === 0 ? 1_000_000 : 20_000), true);
  };
  const quic = {
    clientOptions: { initialStreamWindow: 50_000, initialConnectionWindow: 2 ** 30, maxConnectionWindow: 2 ** 30 },
  };
  const peer = await rawPeerOf('server', { onStream, streamIdleTimeout: 50 }, { isPaused: true, quic });
  peer.request(get());
  const busy = () => peer.request(get()) && peer.settle().then(() => errors[0]);
  await expect.poll(busy, { interval: 5, timeout: 10_000 }).toEqual([0, 'ERR_IDLE_TIMEOUT']);
});
