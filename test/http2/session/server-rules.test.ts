import { Http2Flag, Http2FrameType, Http2Setting } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import { startServer } from '../../support/servers.js';
import {
  block,
  connectFrames,
  data,
  FramePeer,
  frame,
  GET,
  get,
  goAway,
  headers,
  join,
  MAX_31_BITS,
  PREFACE,
  ping,
  post,
  priority,
  repeat,
  reset,
  settings,
  uint,
  windowUpdate,
} from '../frame-peer.js';
import { dial } from '../sessions.js';

const { CONTINUATION, DATA, GOAWAY, HEADERS, PING, PRIORITY, PUSH_PROMISE, RST_STREAM, SETTINGS, WINDOW_UPDATE } =
  Http2FrameType;
const { ACK, END_HEADERS, END_STREAM, PADDED } = Http2Flag;
const { ENABLE_CONNECT_PROTOCOL, ENABLE_PUSH, HEADER_TABLE_SIZE, INITIAL_WINDOW_SIZE, MAX_FRAME_SIZE } = Http2Setting;
const WHOLE = END_HEADERS | END_STREAM;
const UNKNOWN = 0xfe;

/** Never answers `/hold`. Elsewhere it answers with the content, or else "hello". */
async function connect(options = {}, ...entries) {
  const handled = [];
  const server = await startServer({
    protocols: ['h2c'],
    ...options,
    async handler(request, response) {
      handled.push(request);
      if (request.path !== '/hold') response.end((await request.text()) || 'hello');
    },
  });
  return { peer: await connectFrames(server.port, ...entries), handled, server };
}

const hold = (id) => post(id, '/hold');
const unfinished = frame(HEADERS, END_STREAM, 1, block(GET));
const withBlock = (...parts) => frame(HEADERS, WHOLE, 1, ...parts);

const CONNECTION_ERRORS = {
  PROTOCOL_ERROR: {
    'DATA on stream 0': data(0, 'x'),
    'DATA on an idle stream': data(1, 'x'),
    'DATA that is all padding and more': join(hold(1), frame(DATA, PADDED, 1, [4], 'abc')),
    'HEADERS on stream 0': get(0),
    'HEADERS on an even stream': get(2),
    'HEADERS on a lower stream': join(hold(5), get(3)),
    'HEADERS with too much padding': frame(HEADERS, WHOLE | PADDED, 1, [200], block(GET)),
    'PRIORITY on stream 0': priority(0, 1),
    'an idle stream that depends on itself': priority(1, 1),
    'RST_STREAM on stream 0': reset(0),
    'RST_STREAM on an idle stream': reset(1),
    'SETTINGS on a stream': frame(SETTINGS, 0, 1),
    'ENABLE_PUSH of 2': settings([ENABLE_PUSH, 2]),
    'ENABLE_CONNECT_PROTOCOL taken back': settings([ENABLE_CONNECT_PROTOCOL, 1], [ENABLE_CONNECT_PROTOCOL, 0]),
    'MAX_FRAME_SIZE too small': settings([MAX_FRAME_SIZE, 16_383]),
    'MAX_FRAME_SIZE too large': settings([MAX_FRAME_SIZE, 2 ** 24]),
    'PUSH_PROMISE from a client': join(hold(1), frame(PUSH_PROMISE, END_HEADERS, 1, uint(2), block(GET))),
    'PING on a stream': frame(PING, 0, 1, '12345678'),
    'GOAWAY on a stream': frame(GOAWAY, 0, 1, uint(0), uint(0)),
    'WINDOW_UPDATE of 0': windowUpdate(0, 0),
    'WINDOW_UPDATE on an idle stream': windowUpdate(1, 1),
    'CONTINUATION alone': frame(CONTINUATION, END_HEADERS, 1, block(GET)),
    'CONTINUATION after END_HEADERS': join(hold(1), frame(CONTINUATION, END_HEADERS, 1)),
    'CONTINUATION on another stream': join(unfinished, frame(CONTINUATION, END_HEADERS, 3)),
    'CONTINUATION on stream 0': join(unfinished, frame(CONTINUATION, END_HEADERS, 0)),
    'DATA within a field block': join(unfinished, data(1, 'x')),
    'PRIORITY within a field block': join(unfinished, priority(1)),
    'HEADERS within a field block': join(unfinished, get(3)),
    'an unknown frame within a field block': join(unfinished, frame(UNKNOWN, 0, 0)),
  },
  FRAME_SIZE_ERROR: {
    'DATA past MAX_FRAME_SIZE': join(hold(1), data(1, 'x'.repeat(16_385))),
    'HEADERS past MAX_FRAME_SIZE': get(1, '/', { big: 'x'.repeat(16_385) }),
    'HEADERS too short for its priority': frame(HEADERS, WHOLE | Http2Flag.PRIORITY, 1, 'abc'),
    'RST_STREAM of 3 bytes': join(hold(1), frame(RST_STREAM, 0, 1, 'abc')),
    'SETTINGS of 3 bytes': frame(SETTINGS, 0, 0, 'abc'),
    'a SETTINGS acknowledgement with a payload': frame(SETTINGS, ACK, 0, 'abcdef'),
    'PING of 6 bytes': ping('123456'),
    'GOAWAY of 4 bytes': frame(GOAWAY, 0, 0, uint(0)),
    'WINDOW_UPDATE of 3 bytes': frame(WINDOW_UPDATE, 0, 0, 'abc'),
  },
  FLOW_CONTROL_ERROR: {
    "a session's window past 2^31 - 1": windowUpdate(0, MAX_31_BITS),
    'INITIAL_WINDOW_SIZE past 2^31 - 1': settings([INITIAL_WINDOW_SIZE, 2 ** 31]),
    "INITIAL_WINDOW_SIZE that overflows a stream's window": join(
      hold(1),
      windowUpdate(1, 1),
      settings([INITIAL_WINDOW_SIZE, MAX_31_BITS]),
    ),
  },
  COMPRESSION_ERROR: {
    'a block that ends within a field': withBlock([0x40]),
    'the index 0': withBlock(block(GET), [0x80]),
    'an index past the tables': withBlock(block(GET), [0xc6]),
    "a name's index past the tables": withBlock(block(GET), [0x7f, 0x07, 0]),
    'a size update after a field': withBlock(block(GET), [0x21]),
    'a size update past HEADER_TABLE_SIZE': withBlock([0x3f, 0xe2, 0x1f], block(GET)),
    'Huffman padding of 8 bits': withBlock(block(GET), [0, 1, 0x61, 0x82, 0x1f, 0xff]),
    'Huffman padding of zeros': withBlock(block(GET), [0, 1, 0x61, 0x81, 0x18]),
    'the Huffman symbol EOS': withBlock(block(GET), [0, 1, 0x61, 0x84, 0xff, 0xff, 0xff, 0xff]),
  },
  STREAM_CLOSED: { 'HEADERS after RST_STREAM': join(hold(1), reset(1), get(1)) },
};

const STREAM_ERRORS = {
  PROTOCOL_ERROR: {
    'HEADERS that depends on itself': frame(HEADERS, WHOLE | Http2Flag.PRIORITY, 1, uint(1), [0], block(GET)),
    'PRIORITY that depends on itself': join(hold(1), priority(1, 1)),
    'WINDOW_UPDATE of 0': join(hold(1), windowUpdate(1, 0)),
    'trailers that do not end the stream': join(post(1), headers(1, { a: 'b' }, false)),
    'trailers with a pseudo-header': join(post(1), headers(1, { ':method': 'GET' })),
    'more content than its length': join(post(1, '/', { 'content-length': 1 }), data(1, 'a'), data(1, 'b', true)),
    'less content than its length': join(post(1, '/', { 'content-length': 2 }), data(1, 'a', true)),
    'trailers before its length': join(post(1, '/', { 'content-length': 2 }), headers(1, { a: 'b' })),
  },
  FRAME_SIZE_ERROR: { 'PRIORITY of 4 bytes': join(hold(1), frame(PRIORITY, 0, 1, uint(0))) },
  FLOW_CONTROL_ERROR: {
    'a window past 2^31 - 1': join(hold(1), windowUpdate(1, MAX_31_BITS)),
    'DATA past its window': join(
      hold(1),
      repeat(65, () => data(1, Buffer.alloc(16_384))),
    ),
  },
  STREAM_CLOSED: {
    'DATA after END_STREAM': join(get(1, '/hold'), data(1, 'x')),
    'HEADERS after END_STREAM': join(get(1, '/hold'), get(1)),
    'DATA after RST_STREAM': join(hold(1), reset(1), data(1, 'x')),
  },
};

const CONNECT = { ':method': 'CONNECT', ':scheme': undefined, ':path': undefined };

const MALFORMED = {
  'a name with capitals': { Accept: 'a' },
  'a name with a space': { 'a b': 'c' },
  'a name with a colon': { 'a:b': 'c' },
  'an empty name': { '': 'a' },
  'CR LF in a value': { a: 'b\r\nc: d' },
  'NUL in a value': { a: 'b\0' },
  Connection: { connection: 'keep-alive' },
  'Keep-Alive': { 'keep-alive': 'timeout=5' },
  'Proxy-Connection': { 'proxy-connection': 'close' },
  'Transfer-Encoding': { 'transfer-encoding': 'chunked' },
  Upgrade: { upgrade: 'websocket' },
  'TE other than trailers': { te: 'trailers, deflate' },
  'an unknown pseudo-header': { ':test': 'a' },
  ':status': { ':status': 200 },
  'no :method': { ':method': undefined },
  'no :scheme': { ':scheme': undefined },
  'no :path': { ':path': undefined },
  'two of :method': { ':method': ['GET', 'GET'] },
  'two of :scheme': { ':scheme': ['http', 'http'] },
  'two of :path': { ':path': ['/', '/'] },
  'a space in :method': { ':method': 'GET /other' },
  'an empty :path': { ':path': '' },
  'a relative :path': { ':path': 'a' },
  'a space in :path': { ':path': '/ HTTP/1.1' },
  'the :path * without OPTIONS': { ':path': '*' },
  'a user in :authority': { ':authority': 'user@localhost' },
  'a Host other than :authority': { host: 'other.test' },
  'a length but no content': { 'content-length': 1 },
  'a length with a sign': { 'content-length': '+0' },
  'two lengths': { 'content-length': [1, 0] },
  'CONNECT with :path': { ':method': 'CONNECT', ':authority': 'a.test:1' },
  'CONNECT without a port': CONNECT,
  ':protocol without CONNECT': { ':protocol': 'websocket' },
  ':protocol without :path': { ...CONNECT, ':protocol': 'websocket' },
};

describe.each(Object.entries(CONNECTION_ERRORS))('the connection ends with %s', (code, cases) => {
  test.each(Object.entries(cases))('%s', async (_, bytes) => {
    const { peer } = await connect();
    peer.send(bytes);
    expect(await peer.refusal()).toBe(`GOAWAY ${code}`);
    await peer.ended;
  });
});

describe.each(Object.entries(STREAM_ERRORS))('only the stream ends, with %s', (code, cases) => {
  test.each(Object.entries(cases))('%s', async (_, bytes) => {
    const { peer } = await connect();
    peer.send(bytes, get(3));
    expect(await peer.refusal()).toBe(`RST_STREAM 1 ${code}`);
    expect((await peer.response(3)).text).toBe('hello');
    expect(peer.all('HEADERS', 1)).toEqual([]);
  });
});

describe('a malformed request is reset, and reaches no handler', () => {
  const cases = Object.entries(MALFORMED).map(([name, fields]) => [name, { ...GET, ...fields }]);
  test.each([...cases, ['a pseudo-header after a field', { a: 'b', ...GET }]])('%s', async (_, fields) => {
    const { peer, handled } = await connect();
    peer.send(headers(1, fields), get(3, '/next'));
    expect(await peer.refusal()).toBe('RST_STREAM 1 PROTOCOL_ERROR');
    await peer.response(3);
    expect(handled.map(({ path }) => path)).toEqual(['/next']);
  });
});

describe('the request is answered despite', () => {
  test.each([
    ['an unknown frame', join(frame(UNKNOWN, 0xff, 0, 'abc'), frame(UNKNOWN, 0, 1), get(1))],
    ['an unknown setting', join(settings([0xff, 1]), get(1))],
    ['unknown flags', frame(HEADERS, WHOLE | 0xd2, 1, block(GET))],
    ['the reserved bit', get(2 ** 31 + 1)],
    ['padding', join(frame(HEADERS, END_HEADERS | PADDED, 1, [2], block(GET), [0, 0]), frame(DATA, 9, 1, [1, 0]))],
    ['PRIORITY for idle streams', join(priority(9), priority(1, 9), get(1))],
    ['empty CONTINUATION frames', join(unfinished, frame(CONTINUATION, 0, 1), frame(CONTINUATION, END_HEADERS, 1))],
    ['two size updates', withBlock([0x20, 0x3f, 0xe1, 0x1f], block(GET))],
    ['a table of size 0 for the response', join(settings([HEADER_TABLE_SIZE, 0]), get(1))],
    ['a value that begins with a space', get(1, '/', { a: ' b' })],
    ['a value that ends with a tab', get(1, '/', { a: 'b\t' })],
    ['TE: trailers', get(1, '/', { te: 'trailers' })],
    ['Host in place of :authority', get(1, '/', { ':authority': undefined, host: 'localhost' })],
    ['GOAWAY with an unknown code', join(get(1), goAway(0, 0xff))],
    ['DATA of the largest size', join(post(1), data(1, 'x'.repeat(16_384), true))],
  ])('%s', async (_, bytes) => {
    const { peer } = await connect();
    peer.send(bytes);
    expect((await peer.response(1)).status).toBe(200);
  });
});

test.each([
  ['another preface', 'GET / HTTP/1.1\r\n\r\n'],
  ['a first frame other than SETTINGS', join(PREFACE, ping())],
])('%s is a PROTOCOL_ERROR', async (_, bytes) => {
  const peer = new FramePeer(dial((await connect()).server.port));
  peer.send(bytes);
  expect(await peer.refusal()).toBe('GOAWAY PROTOCOL_ERROR');
});

test('a PING is echoed, and the answer to one is not', async () => {
  const { peer } = await connect();
  peer.send(ping('an echo.', ACK), ping('question'));
  await peer.sync();
  expect(peer.all('PING').slice(1, -1)).toMatchObject([{ flags: ACK, payload: join('question') }]);
});

test('a closed stream takes PRIORITY, WINDOW_UPDATE and RST_STREAM, but not HEADERS', async () => {
  const { peer } = await connect();
  peer.send(get(1));
  await peer.response(1);
  peer.send(priority(1), windowUpdate(1, 1), reset(1, 0xff));
  await peer.sync();
  peer.send(get(1));
  expect(await peer.refusal()).toBe('GOAWAY STREAM_CLOSED');
});

test('frames on their way to a stream that the server reset are ignored, and still feed HPACK', async () => {
  const { peer, handled } = await connect();
  peer.send(post(1, '/', { Bad: 'name' }), data(1, 'x'), frame(HEADERS, WHOLE, 1, block({ kept: 'yes' }, 0x40)));
  peer.send(frame(HEADERS, WHOLE, 3, block(GET), [0xbe]));
  await peer.response(3);
  expect([peer.all('RST_STREAM').length, handled[0].headers.get('kept')]).toEqual([1, 'yes']);
});

test('a stream past maxRemoteStreams is refused, until another has closed', async () => {
  const { peer } = await connect({ http2: { maxRemoteStreams: 1 } });
  peer.send(post(1), get(3), data(1, 'first', true));
  expect(await peer.refusal()).toBe('RST_STREAM 3 REFUSED_STREAM');
  await peer.response(1);
  peer.send(get(5));
  expect((await peer.response(5)).status).toBe(200);
});

test("DATA past the session's window ends the connection", async () => {
  const { peer } = await connect({ http2: { sessionWindowSize: 65_535 } });
  peer.send(
    hold(1),
    repeat(4, () => data(1, Buffer.alloc(16_384))),
  );
  expect(await peer.refusal()).toBe('GOAWAY FLOW_CONTROL_ERROR');
});

test('a send window follows INITIAL_WINDOW_SIZE, also below zero', async () => {
  const { peer } = await connect({}, [INITIAL_WINDOW_SIZE, 100], [INITIAL_WINDOW_SIZE, 2]);
  const contentAfter = async (bytes) => {
    peer.send(bytes);
    await peer.first('DATA');
    // Content follows the answer to a ping of the same read, so it takes two.
    await peer.sync();
    await peer.sync();
    return `${peer.content(1)}`;
  };
  expect(await contentAfter(get(1))).toBe('he');
  expect(await contentAfter(join(settings([INITIAL_WINDOW_SIZE, 0]), windowUpdate(1, 2)))).toBe('he');
  expect(await contentAfter(settings([INITIAL_WINDOW_SIZE, 1]))).toBe('hel');
  expect(await contentAfter(windowUpdate(1, 9))).toBe('hello');
});
