import { describe, expect, test } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { fakeTls, live } from './support/fake-tls.js';
import { CLIENT, connectedPair, SERVER, startPair, watchStream } from './support/network.js';
import { scriptedPeer } from './support/scripted-peer.js';

test('close sends what was written, and tells both sides the code and the reason', () => {
  const { network, client, server } = connectedPair({ onStream: watchStream });
  const seen = watchStream(client.connection.openStream('bidirectional'));
  seen.stream.write(Buffer.from('last words'));
  client.connection.close(0x107, 'enough\n');
  expect([client.error, client.connection.isOpen]).toEqual([undefined, false]);
  network.run(10);
  expect(String(server.streams[0].bytes())).toBe('last words');
  expect(client.error).toMatchObject({ kind: 'application', errorCode: 0x107, isRemote: false });
  expect(server.error).toMatchObject({ kind: 'application', errorCode: 0x107, isRemote: true });
  expect(server.error.message).toContain('"enough\\n"');
  expect([seen.error, server.streams[0].error]).toEqual([client.error, server.error]);
});

test('a close right after a response acknowledges it', () => {
  const { network, client, server, request } = connectedPair();
  request('hello', { onEnd: () => client.connection.close(0) });
  network.until(() => server.error);
  expect(server.streams[0]).toMatchObject({ isClosed: true, error: undefined });
});

test("a close during the handshake does not show the application's code", () => {
  const { network, client, failures } = startPair();
  network.run(5);
  client.connection.close(0x107, 'secret');
  network.run(50);
  expect(failures).toMatchObject([
    { errorCode: Code.APPLICATION_ERROR, message: expect.not.stringContaining('secret') },
  ]);
});

test('a closing connection repeats itself ever more rarely, and a draining one is silent', () => {
  const [closing, draining] = [scriptedPeer(), scriptedPeer()];
  closing.target.connection.close(1);
  closing.network.run(1);
  draining.send(F.APPLICATION_CLOSE, 1, 0);
  for (let count = 0; count < 64; count++) for (const peer of [closing, draining]) peer.send(F.PING);
  expect([closing.frames('APPLICATION_CLOSE').length, draining.datagrams().length]).toEqual([8, 0]);
});

test('a listener that throws closes its connection alone, and the peer does not learn why', () => {
  const pair = connectedPair({
    onStream() {
      throw new Error('secret');
    },
  });
  const other = pair.connect();
  pair.request('hello');
  pair.network.run(100);
  expect(pair.server.error).toMatchObject({ errorCode: Code.INTERNAL_ERROR, cause: { message: 'secret' } });
  expect(pair.client.error).toMatchObject({
    errorCode: Code.INTERNAL_ERROR,
    message: expect.not.stringContaining('secret'),
  });
  expect(other.connection.isOpen).toBe(true);
});

test('closing an endpoint tells its peers and frees all at once', () => {
  live.clear();
  const pair = connectedPair();
  const halfway = pair.connect();
  pair.network.run(12);
  pair.serverHost.endpoint.close();
  pair.network.run(0);
  expect([pair.serverHost.endpoint.connectionCount, pair.serverHost.endpoint.deadline]).toEqual([0, Infinity]);
  const late = pair.connect();
  pair.network.run(100);
  expect([pair.client, halfway, late].map(({ error }) => error.errorCode)).toEqual([0, 0, Code.CONNECTION_REFUSED]);
  expect(live.size).toBe(0);
});

describe('the idle timeout', () => {
  test.each([
    [5000, 9000],
    [9000, 5000],
    [0, 5000],
    [5000, Infinity],
  ])('is the lower of %d and %d, and silent', (own, other) => {
    const { network, client, server } = connectedPair({
      clientOptions: { idleTimeout: own },
      serverOptions: { idleTimeout: other },
    });
    network.log = [];
    network.until(() => client.error && server.error);
    expect(Math.round(network.now / 1000)).toBe(5);
    expect([client.error.code, server.error.code, network.log]).toEqual(['ERR_QUIC_TIMEOUT', 'ERR_QUIC_TIMEOUT', []]);
  });

  test('is put off by keep-alive for as long as the peer answers', () => {
    const { network, client } = connectedPair({ serverOptions: { idleTimeout: 2000 } });
    client.connection.keepAlive = true;
    network.run(60_000);
    expect(client.connection.isOpen).toBe(true);
    network.route = () => [];
    network.until(() => client.error, 3100);
  });
});

describe('a stateless reset', () => {
  function afterRestart(resetKey) {
    const pair = connectedPair({ serverEndpoint: { resetKey: Buffer.from('key') } });
    pair.network.remove(pair.serverHost);
    pair.network.add(SERVER, { resetKey: Buffer.from(resetKey), accept: { startHandshake: fakeTls('server') } });
    pair.network.log = [];
    pair.request('hello');
    pair.network.run(25);
    return pair;
  }

  test('ends a connection that the server has forgotten', () => {
    expect(afterRestart('key').client.error).toMatchObject({ kind: 'stateless-reset', isRemote: true });
  });

  test('with the wrong token is ignored', () => {
    const { client, network } = afterRestart('other key');
    expect([client.error, network.sentTo(CLIENT).length > 0]).toEqual([undefined, true]);
  });

  test('between two servers dies out', () => {
    const { network } = connectedPair();
    const other = { ...SERVER, port: 444 };
    network.add(other, { accept: { startHandshake: fakeTls('server') } });
    network.log = [];
    network.send(Buffer.alloc(1200, 0x41), other, SERVER);
    network.run(5000);
    expect(network.log.map(({ bytes }) => bytes.length)).toEqual([
      1200,
      ...Array.from({ length: 23 }, (_, index) => 43 - index),
    ]);
  });
});
