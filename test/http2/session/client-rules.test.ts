import { once } from 'node:events';
import { createServer } from 'node:net';
import { Http2ErrorCode, Http2Flag, Http2FrameType, Http2Setting } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import {
  block,
  data,
  FramePeer,
  frame,
  GET,
  goAway,
  headers,
  join,
  PREFACE,
  repeat,
  reset,
  SETTINGS_ACK,
  settings,
  uint,
  windowUpdate,
} from '../frame-peer.js';
import { connectSession, listen, open, readAll } from '../sessions.js';

/** A client session with a request on stream 1, and the scripted server that it talks to. */
async function requested(options = { onPush() {} }, init = {}) {
  const server = createServer({ noDelay: true });
  const session = connectSession(await listen(server), options);
  const peer = new FramePeer((await once(server, 'connection'))[0], PREFACE.length);
  const call = open(session, init);
  await peer.first('HEADERS');
  peer.send(settings(), SETTINGS_ACK);
  return { session, peer, call };
}

const status = (code, fields = {}, isLast = false) => headers(1, { ':status': code, ...fields }, isLast);
const promise = (id, fields = GET, parentId = 1) =>
  frame(Http2FrameType.PUSH_PROMISE, Http2Flag.END_HEADERS, parentId, uint(id), block(fields));

describe('a malformed response fails its stream alone', () => {
  test.each([
    ['no :status', headers(1, { a: 'b' })],
    ['a :status of two digits', status(20)],
    ['the status 101', status(101)],
    ['a pseudo-header of requests', status(200, { ':path': '/' })],
    ['a connection-specific field', status(200, { connection: 'close' })],
    ['an interim response that ends the stream', status(103, {}, true)],
    ['DATA before the head', data(1, 'x')],
    ['content in a 204', join(status(204), data(1, 'x'))],
    ['a length but no content', status(200, { 'content-length': 1 }, true)],
    ['less content than its length', join(status(200, { 'content-length': 2 }), data(1, 'x', true))],
    ['a second final response', join(status(200), status(200, {}, true))],
  ])('%s', async (_, bytes) => {
    const { peer, call } = await requested();
    peer.send(bytes);
    expect(await call.closed).toMatchObject({ code: 'ERR_BAD_MESSAGE', scope: 'stream', isRemote: false });
    await expect(readAll(call.stream)).rejects.toMatchObject({ code: 'ERR_BAD_MESSAGE' });
    expect(await peer.refusal()).toBe('RST_STREAM 1 PROTOCOL_ERROR');
    await peer.sync();
  });
});

describe('the session ends with PROTOCOL_ERROR for', () => {
  test.each([
    ['a server that enables push', settings([Http2Setting.ENABLE_PUSH, 1])],
    ['a response to no request', headers(3, { ':status': 200 })],
    ['a stream that the server opens without a promise', headers(2, GET)],
    ['a promise of an odd stream', promise(3)],
    ['a promise of a used stream', join(promise(2), promise(2))],
    ['a promise on an idle stream', promise(2, GET, 3)],
    ['a promise on a pushed stream', join(promise(2), promise(4, GET, 2))],
    ['DATA on a reserved stream', join(promise(2), data(2, 'x'))],
    ['WINDOW_UPDATE on a reserved stream', join(promise(2), windowUpdate(2, 1))],
  ])('%s', async (_, bytes) => {
    const { peer, call } = await requested();
    peer.send(bytes);
    expect(await peer.refusal()).toBe('GOAWAY PROTOCOL_ERROR');
    expect(await call.closed).toMatchObject({ code: 'ERR_HTTP2_SESSION', isUnprocessed: false });
  });

  test('a promise to a client without onPush', async () => {
    const { peer } = await requested({});
    peer.send(promise(2));
    expect(await peer.refusal()).toBe('GOAWAY PROTOCOL_ERROR');
  });
});

test('a promise of a POST is refused', async () => {
  const { peer } = await requested();
  peer.send(promise(2, { ...GET, ':method': 'POST' }));
  expect(await peer.refusal()).toBe('RST_STREAM 2 PROTOCOL_ERROR');
});

test('a promise that crosses the reset of its request is cancelled', async () => {
  const { peer, call } = await requested();
  call.stream.reset();
  peer.send(promise(2));
  expect((await peer.first('RST_STREAM', 2)).error).toBe('CANCEL');
});

test('the response to HEAD has a length and no content', async () => {
  const { peer, call } = await requested({}, { method: 'HEAD' });
  peer.send(status(200, { 'content-length': 5 }, true));
  expect([(await call.response).contentLength, await call.closed]).toEqual([5, undefined]);
});

test('a head past maxHeaderSize names the option', async () => {
  const { peer, call } = await requested({ maxHeaderSize: 200 });
  peer.send(status(200, { big: 'x'.repeat(200) }));
  expect(await call.closed).toMatchObject({
    code: 'ERR_HEADERS_TOO_LARGE',
    message: expect.stringContaining('maxHeaderSize is 200'),
  });
});

test('endless interim responses end the session', async () => {
  const { peer } = await requested();
  peer.send(repeat(3000, () => status(102)));
  expect(await peer.refusal()).toBe('GOAWAY ENHANCE_YOUR_CALM');
});

test.each([
  ['a reset with NO_ERROR', (peer) => peer.send(reset(1, Http2ErrorCode.NO_ERROR)), /NO_ERROR/],
  ['the end of the connection', (peer) => peer.socket.end(), /connection closed/],
  ['GOAWAY with an error', (peer) => peer.socket.end(goAway(1, Http2ErrorCode.INTERNAL_ERROR, 'why')), /"why"/],
])('content that is cut off by %s is not taken for whole', async (_, cutOff, message) => {
  const { peer, call } = await requested();
  peer.send(status(200), data(1, 'part'));
  cutOff(peer);
  await expect(readAll(call.stream)).rejects.toThrow(message);
});
