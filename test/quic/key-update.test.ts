import { expect, test } from 'vitest';
import { FrameType as F } from '../../generated/quic-table.js';
import { CLIENT, connectedPair, pattern, SERVER, watchStream } from './support/network.js';
import { isShort, scriptedPeer, streamFrame } from './support/scripted-peer.js';

/** How many packets went to `address` under each key. */
function phasesTo(network, address) {
  const phases = network
    .sentTo(address)
    .filter(isShort)
    .map(({ bytes }) => (bytes[0] >> 2) & 1);
  return phases
    .join('')
    .match(/0+|1+/g)
    .map((run) => run.length);
}

test.each(['client', 'server'])('the %s can update the keys again and again', (role) => {
  const pair = connectedPair();
  for (let count = 0; count < 3; count++) {
    pair[role].connection.updateKeys();
    const response = pair.request('hello');
    pair.network.run(500);
    expect(String(response.bytes())).toBe('hello');
  }
  expect([phasesTo(pair.network, CLIENT).length, phasesTo(pair.network, SERVER).length]).toEqual([4, 4]);
});

test('keys are updated before they wear out', () => {
  const serverOptions = { initialStreamWindow: 10_000, maxStreamWindow: 10_000 };
  const { network, request } = connectedPair({ clientTls: { limits: { confidentialityLimit: 200 } }, serverOptions });
  const response = request(pattern(600_000));
  network.until(() => response.isEnded);
  expect(phasesTo(network, SERVER).length).toBeGreaterThan(3);
  expect(Math.max(...phasesTo(network, SERVER))).toBeLessThan(200);
});

test('a worn key that cannot be updated ends the connection', () => {
  const peer = scriptedPeer('client', { serverTls: { limits: { confidentialityLimit: 1000 } } });
  for (let count = 0; count < 3200 && !peer.target.error; count++) peer.send(F.PING);
  expect(peer.refusal()).toBe('AEAD_LIMIT_REACHED');
});

test('too many forged packets end the connection', () => {
  const peer = scriptedPeer('client', { serverTls: { limits: { integrityLimit: 5 } } });
  for (let count = 0; count < 5; count++) peer.sendWith({ phase: 9 }, F.PING);
  expect(peer.refusal()).toBeUndefined();
  peer.sendWith({ phase: 8 }, F.PING);
  expect(peer.refusal()).toBe('AEAD_LIMIT_REACHED');
});

test('a late packet is read with the old key, for a while', () => {
  const peer = scriptedPeer('client', { onStream: watchStream });
  const [first, second] = [peer.nextNumber++, peer.nextNumber++];
  peer.sendWith({ phase: 1 }, F.PING);
  peer.sendWith({ packetNumber: first }, streamFrame(0, 0, 'a'));
  peer.network.run(1000);
  peer.sendWith({ packetNumber: second }, streamFrame(0, 1, 'b'));
  expect(String(peer.target.streams[0].bytes())).toBe('a');
});

test('a second update before the first was answered ends the connection', () => {
  const peer = scriptedPeer();
  peer.sendWith({ phase: 1 }, F.PING);
  peer.sendWith({ phase: 2 }, F.PING);
  expect(peer.refusal()).toBe('KEY_UPDATE_ERROR');
});
