// With each case of HTTP/3 and QPACK that h3spec lists.
import { Http3ErrorCode } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import {
  blockedRequest,
  bytesOf,
  capacity,
  frame,
  get,
  headers,
  insertion,
  post,
  rawPeerOf,
  recorder,
  requestLine,
} from './peers.js';

const SETTINGS = frame('SETTINGS');
const GREASE = 0x21 + 0x1f * 7;
const TRAILERS = headers(['x-sum', '1']);
const silent = { onStream() {} };

describe('closes the connection', () => {
  test.each([
    ['DATA before HEADERS', [frame('DATA', 'a'), get()], 'FRAME_UNEXPECTED'],
    ['DATA after trailers', [post(), TRAILERS, frame('DATA', 'a')], 'FRAME_UNEXPECTED'],
    ['HEADERS after trailers', [post(), TRAILERS, TRAILERS], 'FRAME_UNEXPECTED'],
    ...['CANCEL_PUSH', 'SETTINGS', 'GOAWAY', 'MAX_PUSH_ID', 'PUSH_PROMISE', 'PRIORITY_UPDATE', 2, 6, 8, 9].map(
      (type) => [`a frame of type ${type}`, [frame(type, 0), get()], 'FRAME_UNEXPECTED'],
    ),
    ['an end within a frame header', [post(), [0]], 'FRAME_ERROR'],
    ['an end within a varint', [post(), [0x40]], 'FRAME_ERROR'],
    ['an end within DATA', [post(), 0, 5, 'abc'], 'FRAME_ERROR'],
    ['an end within HEADERS', [get().subarray(0, 9)], 'FRAME_ERROR'],
    ['an invalid static index', [frame('HEADERS', [0, 0, 0xff, 0x24])], 'QPACK_DECOMPRESSION_FAILED'],
    ['empty HEADERS', [frame('HEADERS')], 'QPACK_DECOMPRESSION_FAILED'],
  ])('for a request stream with %s', async (_, parts, code) => {
    const peer = await rawPeerOf('server', silent);
    peer.request(...parts);
    expect(await peer.closeCode()).toBe(code);
    expect(Http3ErrorCode[peer.session.closed.error.errorCode]).toBe(code);
  });

  test.each([
    ['DATA first', [frame('DATA'), SETTINGS], 'MISSING_SETTINGS'],
    ['an unknown frame first', [frame(GREASE), SETTINGS], 'MISSING_SETTINGS'],
    ['DATA', [SETTINGS, frame('DATA')], 'FRAME_UNEXPECTED'],
    ['HEADERS', [SETTINGS, frame('HEADERS')], 'FRAME_UNEXPECTED'],
    ['PUSH_PROMISE', [SETTINGS, frame('PUSH_PROMISE', 0)], 'FRAME_UNEXPECTED'],
    ['a second SETTINGS', [SETTINGS, SETTINGS], 'FRAME_UNEXPECTED'],
    ["HTTP/2's PING", [SETTINGS, frame(6)], 'FRAME_UNEXPECTED'],
    ...[0, 2, 3, 4, 5].map((id) => [`HTTP/2's setting ${id}`, [frame('SETTINGS', id, 1)], 'SETTINGS_ERROR']),
    ['a setting twice', [frame('SETTINGS', 6, 1, 6, 1)], 'SETTINGS_ERROR'],
    ['a switch of 2', [frame('SETTINGS', 8, 2)], 'SETTINGS_ERROR'],
    ['a setting without a value', [frame('SETTINGS', 6)], 'FRAME_ERROR'],
    ['a setting with half a value', [frame('SETTINGS', 6, [0x40])], 'FRAME_ERROR'],
    ['an empty GOAWAY', [SETTINGS, frame('GOAWAY')], 'FRAME_ERROR'],
    ['GOAWAY with a byte too many', [SETTINGS, frame('GOAWAY', 0, 0)], 'FRAME_ERROR'],
    ['a GOAWAY that rises', [SETTINGS, frame('GOAWAY', 1), frame('GOAWAY', 2)], 'ID_ERROR'],
    ['a MAX_PUSH_ID that falls', [SETTINGS, frame('MAX_PUSH_ID', 2), frame('MAX_PUSH_ID', 1)], 'ID_ERROR'],
    ['CANCEL_PUSH', [SETTINGS, frame('CANCEL_PUSH', 0)], 'ID_ERROR'],
    ['a priority for what is no request', [SETTINGS, frame('PRIORITY_UPDATE', 2, 'u=1')], 'ID_ERROR'],
    ['a priority for a push', [SETTINGS, frame('PUSH_PRIORITY_UPDATE', 0, 'u=1')], 'ID_ERROR'],
  ])('for a control stream with %s', async (_, parts, code) => {
    const peer = await rawPeerOf('server', {}, { control: bytesOf(...parts) });
    expect(await peer.closeCode()).toBe(code);
  });

  test.each([
    ['a second control stream', [[0]], 'STREAM_CREATION_ERROR'],
    ['a push stream', [[1]], 'STREAM_CREATION_ERROR'],
    ['a second encoder stream', [[2], [2]], 'STREAM_CREATION_ERROR'],
    ['a second decoder stream', [[3], [3]], 'STREAM_CREATION_ERROR'],
    ['a table capacity past the limit', [[2, capacity(4097)]], 'QPACK_ENCODER_STREAM_ERROR'],
    ['an Insert Count Increment of 0', [[3, [0]]], 'QPACK_DECODER_STREAM_ERROR'],
  ])('for %s', async (_, streams, code) => {
    const peer = await rawPeerOf('server');
    for (const parts of streams) peer.unidirectional(...parts);
    expect(await peer.closeCode()).toBe(code);
  });

  describe.each([
    ['control', 0],
    ['encoder', 2],
    ['decoder', 3],
  ])('if a %s stream', (_, type) => {
    test.each(['end', 'reset', 'stopSending'])('meets %s', async (method) => {
      const peer = await rawPeerOf('server', {}, { control: false });
      const own = peer.unidirectional(type);
      await peer.settle();
      if (method === 'end') own.stream.end();
      else (method === 'reset' ? own : peer.ofType(type)).stream[method](Http3ErrorCode.NO_ERROR);
      expect(await peer.closeCode()).toBe('CLOSED_CRITICAL_STREAM');
    });
  });

  test('if the client allows fewer than three unidirectional streams', async () => {
    const peer = await rawPeerOf(
      'server',
      {},
      { control: false, quic: { clientOptions: { maxUnidirectionalStreams: 2 } } },
    );
    expect(await peer.closeCode()).toBe('GENERAL_PROTOCOL_ERROR');
  });
});

describe('resets one stream, and goes on', () => {
  const without = (name) => headers(...requestLine().filter(([each]) => each !== name));
  test.each([
    ['a pseudo-header twice', [get('/', [':method', 'GET'])], 'MESSAGE_ERROR'],
    ...[':method', ':scheme', ':authority', ':path'].map((name) => [`no ${name}`, [without(name)], 'MESSAGE_ERROR']),
    ['an unknown pseudo-header', [get('/', [':foo', 'bar'])], 'MESSAGE_ERROR'],
    ['the pseudo-header of a response', [get('/', [':status', '200'])], 'MESSAGE_ERROR'],
    ['a pseudo-header after a field', [headers(['a', 'b'], ...requestLine())], 'MESSAGE_ERROR'],
    ['upper case in a name', [get('/', ['Accept', 'a'])], 'MESSAGE_ERROR'],
    ['a line break in a value', [get('/', ['a', 'b\r\nc: d'])], 'MESSAGE_ERROR'],
    ['Transfer-Encoding', [post(['transfer-encoding', 'chunked'])], 'MESSAGE_ERROR'],
    ['a Host that differs', [get('/', ['host', 'other'])], 'MESSAGE_ERROR'],
    [
      ':protocol that is not enabled',
      [headers(...requestLine('CONNECT'), [':protocol', 'websocket'])],
      'MESSAGE_ERROR',
    ],
    ['no content for its length', [post(['content-length', '1'])], 'MESSAGE_ERROR'],
    ['too little content', [post(['content-length', '2']), frame('DATA', 'a')], 'MESSAGE_ERROR'],
    [
      'too little content before trailers',
      [post(['content-length', '2']), frame('DATA', 'a'), TRAILERS],
      'MESSAGE_ERROR',
    ],
    ['too much content', [post(['content-length', '0']), frame('DATA', 'a')], 'MESSAGE_ERROR'],
    ['a pseudo-header in its trailers', [post(), headers([':path', '/'])], 'MESSAGE_ERROR'],
    ['nothing', [], 'REQUEST_INCOMPLETE'],
    ['only an unknown frame', [frame(GREASE)], 'REQUEST_INCOMPLETE'],
  ])('for a request with %s', async (_, parts, code) => {
    const peer = await rawPeerOf('server', {
      onStream: (stream) => stream.request.target === '/next' && stream.reset(1),
    });
    expect(await peer.resetCode(peer.request(...parts))).toBe(code);
    const next = peer.request(get('/next'));
    await peer.settle();
    expect([next.resetCode, peer.session.streamCount]).toEqual([1, 0]);
  });

  test('for a head that does not arrive within headTimeout', async () => {
    const peer = await rawPeerOf('server', { headTimeout: 30 });
    const streams = [peer.begin(), peer.begin(get().subarray(0, 5)), peer.begin(blockedRequest())];
    await expect.poll(() => Promise.all(streams.map(peer.resetCode))).toEqual(Array(3).fill('REQUEST_INCOMPLETE'));
  });
});

describe('accepts', () => {
  test('unknown settings, frames and streams wherever they may be', async () => {
    const control = bytesOf(
      frame('SETTINGS', GREASE, 2 ** 40),
      frame(GREASE, 'x'),
      frame('MAX_PUSH_ID', 9),
      frame('GOAWAY', 3),
    );
    const seen = recorder();
    const onStream = (stream) => {
      stream.listener = seen;
      seen.read(stream.content);
    };
    const peer = await rawPeerOf('server', { onStream }, { control });
    const unknown = peer.unidirectional(GREASE, 'anything');
    peer.unidirectional().stream.end();
    peer.unidirectional([0x40]).stream.reset(0);
    const noise = frame(2 ** 50, 'x'.repeat(50_000));
    peer.request(noise, post(), noise, frame('DATA', 'a'), frame('DATA'), noise, frame('DATA', 'b'), TRAILERS, noise);
    expect(await peer.closeCode()).toBeUndefined();
    expect([seen.text(), seen.events, peer.session.isDraining]).toEqual(['ab', ['x-sum: 1', 'end'], false]);
    expect(Http3ErrorCode[unknown.stopCode]).toBe('STREAM_CREATION_ERROR');
  });

  test('a request that arrives a byte at a time, before SETTINGS, with Host in place of :authority', async () => {
    const peer = await rawPeerOf('server', {}, { control: false });
    const sent = peer.begin();
    for (const byte of headers([':method', 'GET'], [':scheme', 'https'], [':path', '/slow'], ['host', 'localhost'])) {
      sent.send([byte]);
      peer.network.run(30);
    }
    sent.stream.end();
    await peer.settle();
    expect([sent.head(), `${sent.frames()[1].payload}`]).toEqual([[':status: 200'], '/slow']);
  });

  test('a request that waits for QPACK, with all that came behind its head', async () => {
    const seen = recorder();
    let tide;
    const onStream = (stream) => {
      tide = stream.request.fields.get('x-tide');
      stream.listener = seen;
      seen.read(stream.content);
    };
    const peer = await rawPeerOf('server', { onStream });
    const waiting = frame('HEADERS', [3, 0, 0x80]);
    peer.request(blockedRequest('POST'), frame('DATA', 'a'.repeat(100_000)), waiting);
    await peer.settle();
    expect(tide).toBeUndefined();
    const encoder = peer.unidirectional(2, capacity(100), insertion('x-tide', 'high'));
    await peer.settle();
    expect([tide, seen.bytes().length, seen.events]).toEqual(['high', 100_000, []]);
    encoder.send(insertion('x-sum', '2'));
    await peer.settle();
    expect(seen.events).toEqual(['x-sum: 2', 'end']);
    expect([...peer.ofType(3).bytes()]).toEqual([3, 1, 0x80, 1, 0x80]);
  });

  test('a GET whose end comes apart from its head as one without content, but does not wait for ever', async () => {
    const ends = [];
    const peer = await rawPeerOf('server', { onStream: (stream) => ends.push(stream.isRemotelyClosed) });
    const first = peer.begin(get());
    peer.network.run(100);
    first.stream.end();
    peer.begin(get());
    await peer.settle();
    await expect.poll(() => ends).toEqual([true, false]);
  });

  test('a violation that its compliance mode allows', async () => {
    const reports = [];
    const peer = await rawPeerOf('server', {
      compliance: 'RFC9112,HTTP2_UPPER_CASE_FIELD_NAME',
      onViolation: ({ violation, allowed }) => reports.push([violation, allowed]),
    });
    const sent = peer.request(get('/', ['Accept', 'a']));
    await peer.settle();
    expect([sent.head(), reports]).toEqual([[':status: 200'], [['HTTP2_UPPER_CASE_FIELD_NAME', true]]]);
  });
});

test('sends its settings first, with a reserved setting and a reserved frame', async () => {
  const peer = await rawPeerOf('server', { enableConnectProtocol: true });
  const [settings, other] = peer.controlFrames();
  const known = bytesOf(1, 4096, 6, 16_384, 7, 16, 8, 1);
  expect([settings.type, settings.payload.subarray(0, known.length)]).toEqual(['SETTINGS', known]);
  expect([settings.payload.length > known.length, (other.type - 0x21) % 0x1f]).toEqual([true, 0]);
});

test('rejects a request after its final GOAWAY', async () => {
  const peer = await rawPeerOf('server', silent);
  peer.request(get());
  await peer.settle();
  peer.session.goAway();
  expect(await peer.resetCode(peer.request(get()))).toBe('REQUEST_REJECTED');
  expect(peer.controlFrames().at(-1)).toEqual({ type: 'GOAWAY', payload: Buffer.of(4) });
});
