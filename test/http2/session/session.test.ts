import { Duplex, PassThrough } from 'node:stream';
import { Callback } from 'pierhead';
import { Http2ErrorCode, Http2FrameType } from 'pierhead/constants';
import { MetaData } from 'pierhead/http';
import { Http2Session } from 'pierhead/http2';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../../support/servers.js';
import { head, OK, open, readAll, sessionPair } from '../sessions.js';

const hello = (stream) => {
  stream.headers(OK);
  stream.data('hello', true);
};
const errorWith = (properties) => expect.objectContaining(properties);

/** A pair with one request that the server has not answered. */
async function pending(serverOptions, clientOptions) {
  const arrived = deferred();
  const pair = await sessionPair({ onStream: arrived.resolve, ...serverOptions }, clientOptions);
  const call = open(pair.client, { method: 'POST', target: '/a?secret' }, false);
  return { ...pair, call, remote: await arrived };
}

describe('the transport', () => {
  test('may be any Duplex, even one that delivers single bytes at once', async () => {
    const sides = [0, 1].map(
      (index) =>
        new Duplex({
          read() {},
          write(bytes, _, done) {
            for (const byte of bytes) sides[1 - index].push(Buffer.of(byte));
            done();
          },
          final(done) {
            sides[1 - index].push(null);
            done();
          },
        }),
    );
    const onStream = (stream) => {
      stream.headers(OK);
      stream.toDuplex().pipe(stream.toDuplex());
    };
    const server = new Http2Session(sides[0], { role: 'server', initialWindowSize: 1000, onStream });
    const client = new Http2Session(sides[1], { role: 'client', initialWindowSize: 1000 });
    await client.ping();
    const { stream } = open(client, { method: 'POST' }, false);
    stream.data('é'.repeat(5000), true);
    expect(`${await readAll(stream)}`).toBe('é'.repeat(5000));
    await Promise.all([client.shutdown(), server.shutdown()]);
    expect(sides.map((side) => side.destroyed)).toEqual([true, true]);
  });

  test('gets one write for all that one turn produced, and content only up to writeThreshold', async () => {
    const sizes = [];
    const transport = new Duplex({
      read() {},
      writev(pieces, done) {
        sizes.push(pieces.reduce((sum, { chunk }) => sum + chunk.length, 0));
        done();
      },
    });
    const session = new Http2Session(transport, { role: 'client', writeThreshold: 20_000 });
    const written = Callback.awaitable();
    for (let count = 0; count < 50; count++) open(session);
    open(session, { method: 'POST' }, false).stream.data(Buffer.alloc(60_000), true, written);
    await written;
    transport.destroy();
    expect(sizes.map((size) => Math.floor(size / 10_000))).toEqual([3, 2]);
  });

  test('that fails takes streams, writes, pings and settings with it', async () => {
    const transport = new Duplex({ read() {}, write() {} });
    const closed = deferred();
    const session = new Http2Session(transport, { role: 'client', onClose: closed.resolve });
    const { stream } = open(session, { method: 'POST' }, false);
    const written = Callback.awaitable();
    stream.data(Buffer.alloc(100_000), true, written);
    const waiting = [written, readAll(stream), session.ping(), session.settings({ maxConcurrentStreams: 1 })];
    const cause = new Error('unplugged');
    transport.destroy(cause);
    for (const { reason } of await Promise.allSettled(waiting)) {
      expect(reason).toMatchObject({ code: 'ERR_CONNECTION_CLOSED', cause });
    }
    expect(await closed).toMatchObject({ cause });
    await expect(session.ping()).rejects.toMatchObject({ cause });
  });

  test('that takes nothing is closed after writeTimeout', async () => {
    const transport = new Duplex({ read() {}, write() {}, highWaterMark: 16_384 });
    const session = new Http2Session(transport, { role: 'client', writeTimeout: 20 });
    const call = open(session, { method: 'POST' }, false);
    call.stream.data(Buffer.alloc(60_000));
    expect((await call.closed).message).toContain('writeTimeout is 20 ms');
  });
});

describe('a session', () => {
  test.each([
    [new PassThrough(), {}, /role/],
    [new PassThrough(), { role: 'client', maxFrameSize: 1 }, /maxFrameSize/],
    [new PassThrough(), { role: 'client', onStrem() {} }, /Did you mean "onStream"/],
    [new PassThrough(), { role: 'client', extensions: [{ type: 1, onFrame() {} }] }, /from 10 to 255/],
    [{}, { role: 'client' }, /Duplex/],
  ])('refuses bad arguments (%#)', (transport, options, message) => {
    expect(() => new Http2Session(transport, options)).toThrow(message);
  });

  test('measures a ping, and tells the peer of it', async () => {
    const onPing = vi.fn();
    const { client } = await sessionPair({ onPing });
    const time = await client.ping();
    expect([time > 0, client.roundTripTime, onPing.mock.calls.length]).toEqual([true, time, 2]);
  });

  test('changes settings, which reach open streams', async () => {
    const { client, server, call } = await pending();
    await server.settings({ initialWindowSize: 10, maxConcurrentStreams: 7, headerTableSize: 0 });
    expect([call.stream.sendWindow, client.maxLocalStreams]).toEqual([10, 7]);
    expect(client.remoteSettings).toEqual(server.localSettings);
    open(client);
    await client.ping();
    expect(server.streamCount).toBe(2);
    expect(() => server.settings({ maxFrameSize: 1 })).toThrow(/maxFrameSize/);
    expect(() => client.settings({ enablePush: 1 })).toThrow(/onPush/);
  });

  test('counts, keeps attributes, and dumps itself without the query', async () => {
    const { client, server, call, remote } = await pending();
    server.attributes.set('user', 'ann');
    remote.attributes.set('step', 1);
    expect([remote.session.attributes.get('user'), server.getStream(1).attributes.get('step')]).toEqual(['ann', 1]);
    expect(server.dump()).toMatch(/^Http2Session server open streams=1 .*\n.*Http2Stream 1 POST "\/a" open /);
    call.stream.reset();
    await client.ping();
    expect(server).toMatchObject({ streamsOpened: 1, streamsClosed: 1, streams: [] });
    expect([server.bytesRead, client.bytesRead]).toEqual([client.bytesWritten, server.bytesWritten]);
  });

  test('tells frame listeners of each frame', async () => {
    const [sent, received] = [[], []];
    const { client } = await sessionPair(
      { onStream: hello, onFrameSent: (frame) => sent.push(frame) },
      { onFrameReceived: (frame) => received.push(frame) },
    );
    await open(client).closed;
    expect(received).toEqual(sent);
    expect(sent.at(-1)).toEqual({ type: Http2FrameType.DATA, flags: 1, streamId: 1, length: 5 });
  });

  test('gives an extension its frames, and ignores other types', async () => {
    const onFrame = vi.fn();
    const { client, server } = await sessionPair({ extensions: [{ type: 0xf0, onFrame }] });
    const frame = { type: 0xf0, flags: 0xff, streamId: 7, payload: Buffer.from('abc') };
    client.sendExtension({ ...frame, type: 0xf1 });
    client.sendExtension(frame);
    await client.ping();
    expect(onFrame.mock.calls).toEqual([[frame, server]]);
  });

  test('opens no more than maxLocalStreams at once', async () => {
    const { client } = await sessionPair({ onStream: hello }, { maxLocalStreams: 1 });
    const first = open(client);
    expect(() => open(client)).toThrow(errorWith({ isUnprocessed: true }));
    await first.closed;
    expect((await open(client).response).status).toBe(200);
  });

  test.each([
    ['maxTotalLocalStreams', { maxTotalLocalStreams: 2 }, 3],
    ['the last stream id', { initialStreamId: 2 ** 31 - 3 }, 2 ** 31 - 1],
  ])('drains and closes after %s', async (_, options, lastId) => {
    const onDraining = vi.fn();
    const { client, serverClosed } = await sessionPair({ onStream: hello }, { ...options, onDraining });
    const [, { stream }] = [open(client), open(client)];
    expect([stream.id, client.canOpenStream, onDraining.mock.calls.length]).toEqual([lastId, false, 1]);
    expect(`${await readAll(stream)}`).toBe('hello');
    expect(await serverClosed).toBeUndefined();
  });

  test.each(['client', 'server'])('shutdown() on the %s resolves when the streams have finished', async (role) => {
    const { call, remote, ...pair } = await pending();
    const onDone = vi.fn();
    const done = pair[role].shutdown().then(onDone);
    await pair.client.ping();
    await pair.client.ping();
    expect([pair.client.isDraining, onDone.mock.calls.length]).toEqual([true, 0]);
    call.stream.data('', true);
    hello(remote);
    await done;
    expect(`${await readAll(call.stream)}`).toBe('hello');
  });

  test('close() fails the streams on both sides, with its reason', async () => {
    const onGoAway = vi.fn();
    const { server, call, remote } = await pending({}, { onGoAway });
    await server.close(Http2ErrorCode.CONNECT_ERROR, 'enough');
    const errorCode = Http2ErrorCode.CONNECT_ERROR;
    expect(onGoAway.mock.calls[0][0]).toEqual({ lastStreamId: 1, errorCode, debugData: Buffer.from('enough') });
    expect(await call.closed).toMatchObject({ errorCode, isRemote: true, isUnprocessed: false });
    expect(remote.failure).toMatchObject({ errorCode, isRemote: false });
  });

  test('closes when it is idle, unless its listener objects', async () => {
    const onIdleTimeout = vi.fn().mockReturnValueOnce(false);
    const { serverClosed } = await sessionPair({ idleTimeout: 300, onIdleTimeout });
    expect([await serverClosed, onIdleTimeout.mock.calls.length]).toEqual([undefined, 2]);
  });

  test('whose listener throws closes with INTERNAL_ERROR', async () => {
    const error = new Error('secret');
    const extensions = [
      {
        type: 0xf0,
        onFrame: vi.fn().mockImplementation(() => {
          throw error;
        }),
      },
    ];
    const { client, call, serverClosed } = await pending({ extensions });
    client.sendExtension({ type: 0xf0, flags: 0, streamId: 0, payload: Buffer.alloc(0) });
    expect((await call.closed).message).toBe('The peer ended the session (INTERNAL_ERROR)');
    expect(await serverClosed).toBe(error);
  });
});

describe('a stream', () => {
  test('tells its listener of each step, in order', async () => {
    const { call, remote } = await pending();
    const heard = [];
    const names = ['onInterim', 'onResponse', 'onTrailers', 'onEnd', 'onClose'];
    call.stream.listener = Object.fromEntries(names.map((name) => [name, () => heard.push(name)]));
    call.stream.data('', true);
    remote.headers(MetaData.response({ status: 103 }));
    remote.headers(OK);
    remote.data('a');
    remote.trailers({ b: 'c' });
    expect([`${await readAll(call.stream)}`, ...heard]).toEqual(['a', ...names]);
  });

  test('carries a priority', async () => {
    const { call, remote } = await pending();
    const heard = deferred();
    remote.listener = { onPriority: heard.resolve };
    call.stream.priority({ parentId: 5, weight: 256, exclusive: true });
    expect(await heard).toEqual({ parentId: 5, weight: 256, exclusive: true });
    expect(() => call.stream.priority({ parentId: 1 })).toThrow(/itself/);
  });

  test('that is reset fails the reads and writes that wait, on both sides', async () => {
    const { call, remote } = await pending({ initialWindowSize: 1 });
    const written = Callback.awaitable();
    call.stream.data('too much', false, written);
    remote.reset(0xabc);
    await expect(written).rejects.toMatchObject({ errorCode: 0xabc, isRemote: true, scope: 'stream' });
    await expect(readAll(call.stream)).rejects.toThrow('error code 2748');
    await expect(readAll(remote)).rejects.toMatchObject({ isRemote: false });
  });

  test('times out when it is idle, unless its listener objects', async () => {
    const { call, remote } = await pending();
    const onIdleTimeout = vi.fn().mockReturnValueOnce(false);
    remote.listener = { onIdleTimeout };
    remote.idleTimeout = 20;
    expect(await call.closed).toMatchObject({ errorCode: Http2ErrorCode.CANCEL });
    expect([remote.failure.code, onIdleTimeout.mock.calls.length]).toEqual(['ERR_IDLE_TIMEOUT', 2]);
  });

  test('starts with streamIdleTimeout', async () => {
    const { client } = await sessionPair({ onStream() {} }, { streamIdleTimeout: 20 });
    expect((await open(client).closed).message).toContain('idleTimeout is 20 ms');
  });

  test('whose listener throws is reset alone', async () => {
    const onStream = (stream) => (stream.id === 1 ? JSON.parse('?') : hello(stream));
    const emitWarning = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const { client } = await sessionPair({ onStream });
    expect(await open(client).closed).toMatchObject({ errorCode: Http2ErrorCode.INTERNAL_ERROR });
    expect((await open(client).response).status).toBe(200);
    expect(emitWarning).toHaveBeenCalledWith(expect.any(SyntaxError));
    emitWarning.mockRestore();
  });

  test('refuses calls out of order, and is none the worse', async () => {
    const { client, server, call, remote } = await pending();
    expect(() => remote.data('x')).toThrow(/headers\(\) first/);
    expect(() => remote.headers({ status: 200 })).toThrow(/MetaData.response/);
    expect(() => remote.push(head())).toThrow(/canPush/);
    expect(() => server.newStream(head(), true)).toThrow(/push/);
    expect(() => open(client, { method: 'CONNECT', protocol: 'websocket' })).toThrow(/extended CONNECT/);
    hello(remote);
    expect(() => remote.headers(OK)).toThrow(/already/);
    expect(() => remote.data('x')).toThrow(/last write/);
    expect(`${await readAll(call.stream)}`).toBe('hello');
  });
});
