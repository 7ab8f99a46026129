import { Http2FrameType, Http2Setting } from 'pierhead/constants';
import { expect, test } from 'vitest';
import { startServer } from '../../support/servers.js';
import { connectFrames, frame, get, MAX_31_BITS, repeat, uint, windowUpdate } from '../frame-peer.js';

const FRAME_SIZE = 16_384;
const update = (id, value, streamId = 0) => frame(Http2FrameType.PRIORITY_UPDATE, 0, streamId, uint(id), value);
const ask = (id, frames, priority) => get(id, `/${frames}`, { priority });

async function connect(http2 = {}) {
  const handler = (request, response) => response.end(Buffer.alloc(Number(request.path.slice(1)) * FRAME_SIZE));
  const { port } = await startServer({ handler, http2 });
  return connectFrames(port, [Http2Setting.INITIAL_WINDOW_SIZE, MAX_31_BITS]);
}

/** The stream of each DATA frame. The requests arrive while the connection's window is shut. */
async function orderOf(...frames) {
  const peer = await connect();
  peer.send(ask(1, 4));
  await peer.until(() => peer.content(1).length === 65_535);
  peer.send(windowUpdate(0, 1));
  await peer.response(1);
  peer.send(...frames);
  await peer.sync();
  peer.send(windowUpdate(0, MAX_31_BITS));
  await Promise.all(peer.all('HEADERS').map(({ streamId }) => peer.response(streamId)));
  return peer
    .all('DATA')
    .map(({ streamId }) => streamId)
    .filter((id) => id !== 1)
    .join('');
}

test.each([
  ['without a priority take turns', [ask(3, 2), ask(5, 2)], '3535'],
  ['go by urgency', [ask(3, 2, 'u=5'), ask(5, 2), ask(7, 2, 'u=0')], '775533'],
  ['that are incremental take turns', [ask(3, 2, 'u=1, i'), ask(5, 2, 'i, u=1')], '3535'],
  ['that are not incremental go in order', [ask(3, 2, 'u=1, i'), ask(5, 2, 'u=1'), ask(7, 2, 'u=1')], '557733'],
  ['ignore an invalid urgency', [ask(3, 1, 'u=4'), ask(5, 1, 'u=9'), ask(7, 1, 'u="0"'), ask(9, 1, 'u=2')], '9573'],
  ['ignore a malformed header', [ask(3, 2, 'u=0,'), ask(5, 2)], '3535'],
  ['follow PRIORITY_UPDATE', [ask(3, 2, 'u=1'), ask(5, 2, 'u=2'), update(3, 'u=7')], '5533'],
  ['follow one that came first', [update(5, 'u=0'), ask(3, 2, 'u=1'), ask(5, 2, 'u=7')], '5533'],
  [
    'ignore one that is malformed or late',
    [ask(3, 1, 'u=1'), ask(5, 1, 'u=0'), update(5, '('), update(1, 'u=0')],
    '53',
  ],
])('streams %s', async (_, frames, order) => expect(await orderOf(...frames)).toBe(order));

test('the least urgent stream does not starve', async () => {
  const order = await orderOf(ask(3, 100, 'u=0'), ask(5, 2, 'u=7'));
  expect(order.lastIndexOf('5')).toBeLessThan(33);
});

test('the server says that it ignores the priorities of RFC 7540', async () => {
  const { payload } = await (await connect()).first('SETTINGS');
  expect(payload.toString('hex')).toMatch(/^(.{12})*000900000001/);
});

test.each([
  ['on a stream', update(1, 'u=0', 1), 'GOAWAY PROTOCOL_ERROR'],
  ['for stream 0', update(0, 'u=0'), 'GOAWAY PROTOCOL_ERROR'],
  ['for a push that was never promised', update(2, 'u=0'), 'GOAWAY PROTOCOL_ERROR'],
  ['that is too short', frame(Http2FrameType.PRIORITY_UPDATE, 0, 0, [0]), 'GOAWAY FRAME_SIZE_ERROR'],
  ['in a flood', repeat(2000, (index) => update(2 * index + 1, 'u=0')), 'GOAWAY ENHANCE_YOUR_CALM'],
])('PRIORITY_UPDATE %s ends the connection', async (_, bytes, refusal) => {
  const peer = await connect();
  peer.send(bytes);
  expect(await peer.refusal()).toBe(refusal);
});

test('a program that gives type 16 another meaning gets its frames', async () => {
  const seen = [];
  const peer = await connect({ extensions: [{ type: 16, onFrame: ({ payload }) => seen.push(`${payload}`) }] });
  peer.send(frame(16, 0, 7, 'a'));
  await peer.sync();
  expect(seen).toEqual(['a']);
});
