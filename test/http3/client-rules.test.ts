import { Http3ErrorCode } from 'pierhead/constants';
import { expect, test } from 'vitest';
import {
  bytesOf,
  capacity,
  frame,
  headers,
  insertion,
  literal,
  rawPeerOf,
  recorder,
  request,
  status,
} from './peers.js';

/** A client's request, and the server's end of its stream. */
async function ask(peer, init, last = true) {
  const seen = recorder();
  const stream = peer.session.newStream(request(init), last, seen);
  await peer.settle();
  const far = peer.seen.streams.find((each) => each.stream.id === stream.id);
  async function reply(...parts) {
    far.stream.write(bytesOf(...parts));
    far.stream.end();
    await peer.settle();
  }
  return { seen, stream, far, reply };
}

test.each([
  ['MAX_PUSH_ID', [frame('MAX_PUSH_ID', 0)], 'FRAME_UNEXPECTED'],
  ['PRIORITY_UPDATE', [frame('PRIORITY_UPDATE', 0, 'u=1')], 'FRAME_UNEXPECTED'],
  ['CANCEL_PUSH', [frame('CANCEL_PUSH', 0)], 'ID_ERROR'],
  ['a GOAWAY that names no request', [frame('GOAWAY', 5)], 'ID_ERROR'],
  ['a GOAWAY that rises', [frame('GOAWAY', 4), frame('GOAWAY', 8)], 'ID_ERROR'],
])('a client closes the connection for %s', async (_, parts, code) => {
  const peer = await rawPeerOf('client');
  const { seen } = await ask(peer);
  peer.control.send(...parts);
  expect([await peer.closeCode(), seen.events]).toEqual([code, [code]]);
});

test.each([
  ['a push stream', (peer) => peer.unidirectional(1, 0), 'ID_ERROR'],
  ['a bidirectional stream', (peer) => peer.begin('a'), 'STREAM_CREATION_ERROR'],
  ['PUSH_PROMISE', (_, { reply }) => reply(frame('PUSH_PROMISE', 0, [0, 0])), 'ID_ERROR'],
  ['DATA after an interim response', (_, { reply }) => reply(status(103), frame('DATA', 'a')), 'FRAME_UNEXPECTED'],
])('a client closes the connection for %s', async (_, act, code) => {
  const peer = await rawPeerOf('client');
  await act(peer, await ask(peer));
  expect(await peer.closeCode()).toBe(code);
});

test.each([
  ['nothing', []],
  ['only an interim response', [status(103)]],
  ['no :status', [headers(['a', 'b'])]],
  ['the status 101', [status(101)]],
  ['too little content', [status(200, ['content-length', '2']), frame('DATA', 'a')]],
  ['content in a 204', [status(204), frame('DATA', 'a')]],
])('a response with %s fails its stream alone', async (_, parts) => {
  const peer = await rawPeerOf('client');
  const { seen, reply } = await ask(peer);
  await reply(...parts);
  expect([seen.events.at(-1), seen.events.includes('end'), peer.session.isClosed]).toEqual([
    'MESSAGE_ERROR',
    false,
    false,
  ]);
});

test.each([70_000, 300_000])('a head of %i bytes fails its stream alone', async (size) => {
  const peer = await rawPeerOf('client');
  const { seen, reply } = await ask(peer);
  await reply(status(200, ['a', 'b'.repeat(size)]));
  expect([seen.error.code, peer.session.isClosed]).toEqual(['ERR_HEADERS_TOO_LARGE', false]);
});

test('a response that waits for QPACK is read, though QUIC is done with its stream', async () => {
  const peer = await rawPeerOf('client');
  const { seen, reply } = await ask(peer);
  await reply(frame('HEADERS', [2, 0], literal(':status', '200'), [0x80]), frame('DATA', 'late'));
  const closed = peer.session.shutdown();
  peer.unidirectional(2, capacity(100), insertion('x-tide', 'high'));
  expect(await peer.closeCode()).toBe('NO_ERROR');
  expect([seen.events, seen.text(), seen.response.fields.get('x-tide')]).toEqual([
    [200, 'end', 'closed'],
    'late',
    'high',
  ]);
  await closed;
});

test.each(['NO_ERROR', 'REQUEST_CANCELLED'])('a response is read after STOP_SENDING with %s', async (code) => {
  const peer = await rawPeerOf('client');
  const { seen, stream, far, reply } = await ask(peer, { method: 'POST' }, false);
  far.stream.stopSending(Http3ErrorCode[code]);
  await peer.settle();
  const outcomes = [];
  stream.data('more', false, { succeeded: () => outcomes.push('sent'), failed: () => outcomes.push('failed') });
  await reply(status(413), frame('DATA', 'Too large'));
  expect([seen.events, seen.text(), outcomes]).toEqual([[413, 'end', code], 'Too large', ['failed']]);
});

test.each([
  ['REQUEST_REJECTED', true],
  ['REQUEST_CANCELLED', false],
])('a reset with %s makes isUnprocessed %s', async (code, isUnprocessed) => {
  const peer = await rawPeerOf('client');
  const { seen, far } = await ask(peer);
  far.stream.reset(Http3ErrorCode[code]);
  await peer.settle();
  expect(seen.error).toMatchObject({ code: 'ERR_HTTP3_STREAM', isRemote: true, isUnprocessed });
});

test('GOAWAY fails the requests from its id on as unprocessed, and the session closes after the others', async () => {
  const peer = await rawPeerOf('client');
  const [taken, left] = [await ask(peer), await ask(peer)];
  peer.control.send(frame('GOAWAY', left.stream.id));
  await peer.settle();
  expect(left.seen.error).toMatchObject({ scope: 'connection', isUnprocessed: true });
  expect(() => peer.session.newStream(request(), true)).toThrow(/no more streams/);
  await taken.reply(status(204));
  expect([taken.seen.events, await peer.closeCode(), peer.session.closed]).toEqual([
    [204, 'end', 'closed'],
    'NO_ERROR',
    {},
  ]);
});

test.each([
  ['NO_ERROR', 'ERR_CONNECTION_CLOSED'],
  ['INTERNAL_ERROR', 'ERR_HTTP3_SESSION'],
])('a close with %s fails an open stream with %s, after onDraining', async (code, expected) => {
  let eventsAtDraining;
  const peer = await rawPeerOf('client', { onDraining: () => (eventsAtDraining = [...seen.events]) });
  const { seen } = await ask(peer);
  peer.connection.close(Http3ErrorCode[code]);
  await peer.settle();
  expect([eventsAtDraining, seen.error.code, peer.session.closed.error.code]).toEqual([[], expected, expected]);
});
