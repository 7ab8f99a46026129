import { describe, expect, test } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { MAX_STATELESS_REPLIES } from '../../src/quic/limits.js';
import { PacketProtection } from '../../src/quic/protection/packet-protection.js';
import { fakeTls, live } from './support/fake-tls.js';
import { CLIENT, connectedPair, isSame, Network, SERVER, startPair } from './support/network.js';
import { cryptoFrame, isShort, longPacket, shortPacket, wire } from './support/scripted-peer.js';

const STRANGER = { address: '203.0.113.9', port: 9 };
const total = (datagrams) => datagrams.reduce((sum, { bytes }) => sum + bytes.length, 0);
const isRetry = ({ bytes }) => bytes[0] >> 4 === 0xf;
const idOf = (index) => Buffer.from(String(index).padStart(8));

/** An Initial packet that starts a handshake and never finishes its first message. */
const halfHello = (index, size = 1200) =>
  longPacket({ to: idOf(index), from: idOf(0) }, cryptoFrame(0, Buffer.from([9])), Buffer.alloc(size));

test('a handshake takes one round trip', () => {
  const pair = startPair();
  pair.network.until(() => pair.client.connection.isOpen);
  expect(pair.network.now).toBe(20);
  const response = pair.request('hello');
  pair.network.until(() => response.isEnded);
  expect([pair.network.now, String(response.bytes())]).toEqual([40, 'hello']);
  expect(pair.server.connection).toMatchObject({ remoteAddress: CLIENT, handshake: { alpnProtocol: 'h3' } });
});

test.each([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12])('it survives the loss of datagram %i and the next', (index) => {
  const network = new Network();
  network.route = () => ([index, index + 1].includes(network.log.length - 1) ? [] : [10]);
  const pair = startPair({ network, serverTls: { certificateSize: 8000 } });
  network.until(() => pair.server && pair.client.connection.isOpen, 3000);
  const response = pair.request('hello');
  network.until(() => response.isClosed, 3000);
  expect(String(response.bytes())).toBe('hello');
});

test('packets that overtake their keys wait for them', () => {
  const network = new Network();
  network.route = () => [network.log.length === 2 ? 15 : 10];
  const pair = startPair({ network });
  network.until(() => pair.client.connection.isOpen);
  expect(network.now).toBe(25);
});

test('a client survives a HANDSHAKE_DONE that comes before it has answered', () => {
  const { network, client, clientHost, serverHost } = startPair();
  network.run(10);
  network.remove(serverHost);
  const to = network.sentTo(CLIENT)[0].bytes.subarray(6, 14);
  network.send(shortPacket({ sender: 'server', to }, F.HANDSHAKE_DONE), SERVER, CLIENT);
  network.run(1000);
  expect([client.error, network.sentTo(SERVER).slice(1).every(isShort)]).toEqual([undefined, true]);
  network.until(() => clientHost.endpoint.connectionCount === 0);
});

test.each(['server', 'client'])("an alert of the %s's TLS reaches both sides, and its cause only one", (role) => {
  const pair = startPair({ [`${role}Tls`]: { alert: 120 } });
  pair.network.run(100);
  const [own, other] =
    role === 'client' ? [pair.client.error, pair.failures[0]] : [pair.failures[0], pair.client.error];
  expect(own).toMatchObject({ errorCode: Code.CRYPTO_ERROR + 120, cause: { message: 'Refused by the test' } });
  expect(other).toMatchObject({ errorCode: Code.CRYPTO_ERROR + 120, isRemote: true });
  expect(other.message).not.toContain('Refused by the test');
});

test('a handshake that gets no answer times out, and leaves nothing', () => {
  live.clear();
  const network = new Network();
  network.route = ({ to }) => (isSame(to, SERVER) ? [10] : []);
  const pair = startPair({ network });
  network.until(() => pair.client.error && pair.failures.length > 0);
  expect(network.now).toBe(10_010);
  expect([pair.client.error.code, pair.failures[0].code]).toEqual(['ERR_QUIC_TIMEOUT', 'ERR_QUIC_TIMEOUT']);
  expect([pair.serverHost.endpoint.connectionCount, pair.clientHost.endpoint.connectionCount, live.size]).toEqual([
    0, 0, 0,
  ]);
});

describe('an address that is not validated', () => {
  test('gets at most three times what it sent, however long the server tries', () => {
    const network = new Network();
    network.route = () => (network.log.length === 1 ? [10] : []);
    startPair({ network, serverTls: { certificateSize: 20_000 } });
    network.run(20_000);
    expect(total(network.sentTo(CLIENT))).toBe(3 * network.log[0].bytes.length);
  });

  test('gets nothing for a small Initial packet, a short id or a forgery, and leaves no state', () => {
    const { network, serverHost, failures } = connectedPair();
    const forged = halfHello(2);
    forged[100] = 1;
    const shortId = longPacket({ to: Buffer.alloc(7), from: idOf(0) }, F.PING, Buffer.alloc(1200));
    for (const bytes of [halfHello(1, 1100), forged, shortId]) network.send(bytes, STRANGER, SERVER);
    network.run(20);
    expect([network.sentTo(STRANGER), serverHost.endpoint.connectionCount, failures]).toEqual([[], 1, []]);
  });

  test('gets a bounded number of stateless replies from one burst', () => {
    const { network } = connectedPair({ accept: { retryThreshold: 0 } });
    for (let index = 0; index < 2 * MAX_STATELESS_REPLIES; index++) network.send(halfHello(index), STRANGER, SERVER);
    network.run(20);
    expect(network.sentTo(STRANGER)).toHaveLength(MAX_STATELESS_REPLIES);
  });
});

describe('Retry', () => {
  test('bounds the handshakes that forged addresses can start, and lets a real client in', () => {
    const pair = connectedPair({ accept: { retryThreshold: 5 } });
    for (let index = 0; index < 50; index++) pair.network.send(halfHello(index), STRANGER, SERVER);
    const { connection } = pair.connect();
    pair.network.run(100);
    expect(pair.network.sentTo(STRANGER).filter(isRetry)).toHaveLength(45);
    expect([connection.isOpen, pair.serverHost.endpoint.connectionCount]).toEqual([true, 7]);
    pair.network.run(10_000);
    expect(pair.serverHost.endpoint.connectionCount).toBe(2);
  });

  test.each([
    ['from another port', (pair) => Object.assign(pair.clientHost, { address: { ...CLIENT, port: 1 } })],
    ['late', (pair) => Object.assign(pair.network, { route: ({ to }) => [isSame(to, SERVER) ? 11_000 : 10] })],
  ])('a token that comes back %s is refused', (_, change) => {
    const pair = startPair({ accept: { retryThreshold: 0 }, clientOptions: { handshakeTimeout: 0 } });
    const { network } = pair;
    network.run(15);
    const [retry] = network.sentTo(CLIENT);
    change(pair);
    network.send(retry.bytes, SERVER, pair.clientHost.address);
    network.until(() => pair.client.error);
    expect(pair.client.error.errorCode).toBe(Code.INVALID_TOKEN);
  });

  test('a client ignores one with a wrong tag', () => {
    const network = new Network();
    network.route = (datagram) => {
      if (isRetry(datagram)) datagram.bytes[30] ^= 1;
      return [10];
    };
    const pair = startPair({ network, accept: { retryThreshold: 0 } });
    network.until(() => pair.client.error);
    expect(pair.client.error.kind).toBe('timeout');
  });

  test.each([
    ['spares the same address', CLIENT.address, 1],
    ['does not spare another address', STRANGER.address, 2],
  ])('the token of an earlier connection %s', (_, address, retries) => {
    const tokens = [];
    const pair = connectedPair({ accept: { retryThreshold: 0 }, connect: { onToken: (token) => tokens.push(token) } });
    pair.clientHost.address = { address, port: 7 };
    const { connection } = pair.connect({ token: tokens[0] });
    pair.network.until(() => connection.isOpen);
    expect(pair.network.log.filter(isRetry)).toHaveLength(retries);
  });

  test("another server's token counts as none", () => {
    expect(connectedPair({ connect: { token: Buffer.alloc(80, 1) } }).client.connection.isOpen).toBe(true);
  });

  test('works under real packet protection', () => {
    const network = new Network();
    const add = network.add.bind(network);
    network.add = (address, options) => add(address, { ...options, protection: new PacketProtection() });
    expect(connectedPair({ network, accept: { retryThreshold: 0 } }).client.connection.isOpen).toBe(true);
  });
});

test.each([
  ['one address', () => '203.0.113.9'],
  ['one IPv6 network', (index) => `2001:db8::${index + 1}`],
])('%s that answers each Retry leaves room for others, and gets in later', (_, addressOf) => {
  const pair = connectedPair({ accept: { retryThreshold: 0, maxHandshakes: 8 } });
  const { network, serverHost } = pair;
  // The crowd hears only its Retries, so its handshakes stay unfinished.
  network.route = (datagram) => (datagram.to.port < 100 && !isRetry(datagram) ? [] : [10]);
  const crowd = Array.from({ length: 12 }, (_, index) => {
    const { endpoint } = network.add({ address: addressOf(index), port: index + 1 });
    return endpoint.connect(SERVER, { startHandshake: fakeTls('client') }, network.now);
  });
  network.run(100);
  expect(serverHost.endpoint.handshakeCount).toBe(4);
  const { connection } = pair.connect();
  network.until(() => connection.isOpen, 100);
  network.route = () => [10];
  network.until(() => crowd.every(({ isOpen }) => isOpen), 9000);
});

describe('a client is refused', () => {
  test('at the limit of handshakes in progress, and accepted when there is room again', () => {
    const pair = connectedPair({ accept: { maxHandshakes: 3 } });
    for (let index = 0; index < 3; index++) pair.network.send(halfHello(index), STRANGER, SERVER);
    const refused = pair.connect();
    pair.network.run(11_000);
    expect(refused.error).toMatchObject({ errorCode: Code.CONNECTION_REFUSED, isRemote: true });
    const { connection } = pair.connect();
    pair.network.until(() => connection.isOpen, 20);
  });

  test('if the application does not admit it', () => {
    const pair = startPair({ accept: { admits: ({ port }) => port !== CLIENT.port } });
    pair.network.run(20);
    expect([pair.client.error.errorCode, pair.serverHost.endpoint.connectionCount]).toEqual([
      Code.CONNECTION_REFUSED,
      0,
    ]);
  });
});

describe('version negotiation', () => {
  const version = (number) => Buffer.from([0, 0, 0, number]);
  const header = (number, to, from) =>
    wire(Buffer.from([0xc0]), version(number), Buffer.from([to.length]), to, from.length, from);

  test('a server answers a full-size packet of another version, even with long ids', () => {
    const { network } = connectedPair();
    const [to, from] = [Buffer.alloc(255, 1), Buffer.alloc(30, 2)];
    network.send(wire(header(9, to, from), Buffer.alloc(500)), STRANGER, SERVER);
    network.send(wire(header(0, to, from), Buffer.alloc(1200)), STRANGER, SERVER);
    network.send(wire(header(9, to, from), Buffer.alloc(1200)), STRANGER, SERVER);
    network.run(20);
    const expected = wire(version(0), 30, from, Buffer.from([255]), to, version(1));
    expect(network.sentTo(STRANGER).map(({ bytes }) => bytes.subarray(1, -4))).toEqual([expected]);
  });

  test.each([
    ['gives up if the list lacks its version', 1, [2], (id) => id, 'version'],
    ['ignores a list that has its version', 1, [2, 1], (id) => id, undefined],
    ['ignores a list that is not for its packet', 1, [2], () => idOf(1), undefined],
    ['ignores a list after a real answer', 15, [2], (id) => id, undefined],
  ])('a client %s', (_, time, versions, echoed, kind) => {
    const { network, client } = startPair();
    network.run(time);
    const { bytes } = network.log[0];
    network.send(
      wire(header(0, bytes.subarray(23, 31), echoed(bytes.subarray(6, 22))), versions.map(version)),
      SERVER,
      CLIENT,
    );
    network.run(100);
    expect([client.error?.kind, client.connection.isOpen]).toEqual([kind, !kind]);
  });
});
