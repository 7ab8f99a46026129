import { describe, expect, test } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { CLIENT, connectedPair, isSame, pattern, SERVER } from './support/network.js';
import { framesOf, isShort, newIdFrame, scriptedPeer } from './support/scripted-peer.js';

const ELSEWHERE = { address: '203.0.113.9', port: 9 };
const idsOf = (datagrams) => new Set(datagrams.filter(isShort).map(({ bytes }) => bytes.toString('hex', 1, 9)));
const total = (datagrams) => datagrams.reduce((sum, { bytes }) => sum + bytes.length, 0);

test.each([
  ['a NAT gives the client a new port', { ...CLIENT, port: 1 }, false],
  ['a NAT gives the client a new address', ELSEWHERE, false],
  ['the client migrates', ELSEWHERE, true],
])('a transfer goes on when %s', (_, address, isDeliberate) => {
  const { network, client, server, clientHost, request } = connectedPair();
  const response = request(pattern(300_000));
  network.until(() => response.length > 50_000);
  const before = idsOf(network.log);
  network.log = [];
  clientHost.address = address;
  if (isDeliberate) client.connection.migrate();
  network.until(() => response.isEnded, 3000);
  expect(response.bytes().equals(pattern(300_000))).toBe(true);
  expect(server.connection.remoteAddress).toEqual(address);
  // After a migration, no id links the new path to the old one.
  const onNewPath = idsOf(network.log.filter(({ from, to }) => isSame(from, address) || isSame(to, address)));
  expect([...onNewPath].map((id) => before.has(id))).toEqual([!isDeliberate, !isDeliberate]);
});

test('a client can migrate again and again, as retired ids are replaced', () => {
  const { network, client, server, clientHost } = connectedPair();
  for (let port = 1; port <= 50; port++) {
    clientHost.address = { ...ELSEWHERE, port };
    client.connection.migrate();
    network.run(200);
    expect(server.connection.remoteAddress.port).toBe(port);
  }
  expect(idsOf(network.sentTo(SERVER)).size).toBe(51);
});

test('a client that migrates to a dead path gives up', () => {
  const { network, client } = connectedPair();
  network.route = () => [];
  client.connection.migrate();
  network.until(() => client.error, 15_000);
  expect(client.error.errorCode).toBe(Code.NO_VIABLE_PATH);
});

describe('a packet with a forged source address', () => {
  test('draws at most three times its size there, and the server goes back', () => {
    const peer = scriptedPeer();
    peer.target.connection.openStream('unidirectional').write(pattern(100_000));
    peer.sendWith({ from: ELSEWHERE }, F.PING, Buffer.alloc(500));
    expect(peer.target.connection.remoteAddress).toEqual(ELSEWHERE);
    peer.network.run(15_000);
    expect(total(peer.datagrams(ELSEWHERE))).toBeLessThanOrEqual(3 * total(peer.network.sentTo(SERVER)));
    expect(peer.frames('PATH_CHALLENGE', ELSEWHERE)).not.toEqual([]);
    expect(peer.target.connection.remoteAddress).toEqual(CLIENT);
  });

  test("that overtakes the real one is undone by the client's answer on the old path", () => {
    const { network, server, request } = connectedPair();
    const route = network.route;
    network.route = ({ bytes }) => {
      network.route = route;
      network.send(bytes, ELSEWHERE, SERVER);
      return [15];
    };
    const response = request('hello');
    network.until(() => response.isEnded, 200);
    expect(server.connection.remoteAddress).toEqual(CLIENT);
  });

  test('moves nothing if it is old, or only a probe', () => {
    const peer = scriptedPeer();
    const old = peer.nextNumber++;
    peer.send(F.PING);
    peer.sendWith({ from: ELSEWHERE, packetNumber: old }, F.PING);
    peer.sendWith({ from: ELSEWHERE }, F.PATH_CHALLENGE, 'abcdefgh');
    expect(peer.target.connection.remoteAddress).toEqual(CLIENT);
    expect(peer.datagrams(ELSEWHERE).map(framesOf)).toEqual([
      [{ name: 'PATH_RESPONSE', values: [], data: Buffer.from('abcdefgh') }],
    ]);
    expect(total(peer.datagrams(ELSEWHERE))).toBeLessThan(100);
  });

  test('does not validate its path with a guessed response', () => {
    const peer = scriptedPeer();
    peer.sendWith({ from: ELSEWHERE }, F.PING);
    peer.sendWith({ from: ELSEWHERE }, F.PATH_RESPONSE, 'abcdefgh');
    peer.target.connection.openStream('unidirectional').write(pattern(100_000));
    peer.network.run(50);
    expect(peer.frames('STREAM', ELSEWHERE)).toEqual([]);
  });
});

test('a challenge on the path in use is answered once, at full size', () => {
  const peer = scriptedPeer();
  peer.send(F.PATH_CHALLENGE, 'abcdefgh');
  peer.network.run(1000);
  expect([peer.frames('PATH_RESPONSE').length, peer.datagrams()[0].bytes.length]).toEqual([1, 1200]);
});

test('ids that the peer retires go out of use, and a repeated frame does not bring one back', () => {
  const peer = scriptedPeer();
  peer.send(newIdFrame(5, 5));
  peer.send(newIdFrame(4));
  peer.send(newIdFrame(4), newIdFrame(5, 5));
  expect(peer.frames('RETIRE_CONNECTION_ID').map(({ values }) => values[0])).toEqual([0, 1, 2, 3, 4]);
  expect([...idsOf(peer.datagrams())]).toEqual([Buffer.from('       5').toString('hex')]);
});
