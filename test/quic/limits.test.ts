// What a hostile peer can make a connection hold. The limits on handshakes are tested with the handshake.
import { describe, expect, test } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { Callback } from '../../src/base/callback.js';
import { Level } from '../../src/quic/handshake.js';
import * as limits from '../../src/quic/limits.js';
import { MAX_OPEN_STREAMS } from '../../src/quic/options.js';
import { Recovery } from '../../src/quic/recovery/recovery.js';
import { CLIENT, SERVER, startPair, watchStream } from './support/network.js';
import {
  ackFrame,
  cryptoFrame,
  framesOf,
  longPacket,
  newIdFrame,
  numberOf,
  scriptedPeer,
  streamFrame,
} from './support/scripted-peer.js';

const times = (length, make) => Array.from({ length }, (_, index) => make(index));

describe('CRYPTO data that is out of order', () => {
  function outcomeOf(frames) {
    const { network, failures } = startPair();
    network.send(
      longPacket({ to: Buffer.alloc(8), from: Buffer.alloc(8) }, frames, Buffer.alloc(1200)),
      CLIENT,
      SERVER,
    );
    network.run(20);
    return failures[0]?.errorCode;
  }
  const pieces = (count) => times(count, (index) => cryptoFrame(2 * index + 1, 'x'));

  test('may reach only so far', () => {
    expect(outcomeOf(cryptoFrame(limits.MAX_CRYPTO_BUFFER - 1, 'x'))).toBeUndefined();
    expect(outcomeOf(cryptoFrame(limits.MAX_CRYPTO_BUFFER, 'x'))).toBe(Code.CRYPTO_BUFFER_EXCEEDED);
  });

  test('may have only so many gaps', () => {
    expect(outcomeOf(pieces(limits.MAX_CRYPTO_GAPS))).toBeUndefined();
    expect(outcomeOf(pieces(limits.MAX_CRYPTO_GAPS + 1))).toBe(Code.CRYPTO_BUFFER_EXCEEDED);
  });
});

test('only a few packets wait for their keys', () => {
  const { network, server, ...pair } = startPair();
  network.route = () => (network.log.length === 1 ? [10] : []);
  network.run(5);
  const { bytes } = network.log[0];
  const ids = { level: 1, sender: 'server', to: bytes.subarray(23, 31), from: bytes.subarray(6, 22) };
  network.route = () => [1];
  for (let index = 0; index < 100; index++)
    network.send(longPacket({ ...ids, packetNumber: index + 9 }, F.PING), SERVER, CLIENT);
  network.send(longPacket({ ...ids, level: 0 }, cryptoFrame(0, Buffer.alloc(2))), SERVER, CLIENT);
  network.run(2);
  expect(pair.client.connection.statistics.packetsReceived).toBe(1 + limits.MAX_EARLY_PACKETS);
});

test('gaps are counted over all streams, and no longer once they are filled or dropped', () => {
  const peer = scriptedPeer('client', { onStream: watchStream });
  const half = limits.MAX_STREAM_GAPS / 2;
  const sendGaps = (id) => peer.send(times(half, (index) => streamFrame(id, 2 * index + 1, 'x')));
  sendGaps(0);
  sendGaps(4);
  peer.send(streamFrame(0, 0, Buffer.alloc(2 * half)), F.RESET_STREAM, 4, 0, 2 * half);
  sendGaps(8);
  sendGaps(12);
  expect(peer.refusal()).toBeUndefined();
  peer.send(streamFrame(16, 1, 'x'));
  expect(peer.refusal()).toBe('PROTOCOL_VIOLATION');
});

test('only the newest ranges of packet numbers are kept, and a packet from before them is dropped', () => {
  const peer = scriptedPeer('client', { onStream: watchStream });
  const missing = peer.nextNumber;
  for (let count = 0; count < 300; count++) {
    peer.nextNumber++;
    peer.send(F.PING);
  }
  peer.sendWith({ packetNumber: missing }, streamFrame(0, 0, 'x'));
  expect(peer.frames('ACK').at(-1).values[2]).toBe(limits.MAX_ACK_RANGES - 1);
  expect(peer.target.streams).toEqual([]);
});

describe('connection ids', () => {
  test('a peer may issue only as many as it was told', () => {
    const peer = scriptedPeer();
    peer.send(newIdFrame(limits.MAX_CONNECTION_IDS));
    expect(peer.refusal()).toBe('CONNECTION_ID_LIMIT_ERROR');
  });

  test('retirements that it does not acknowledge are limited', () => {
    const peer = scriptedPeer();
    for (let sequence = 4; sequence <= limits.MAX_RETIRING_IDS; sequence++) peer.send(newIdFrame(sequence, sequence));
    expect(peer.refusal()).toBeUndefined();
    peer.send(newIdFrame(limits.MAX_RETIRING_IDS + 1, limits.MAX_RETIRING_IDS + 1));
    expect(peer.refusal()).toBe('CONNECTION_ID_LIMIT_ERROR');
  });

  test('retiring ours again and again gains it one new id for each', () => {
    const peer = scriptedPeer();
    peer.send(times(300, (index) => [F.RETIRE_CONNECTION_ID, 1 + (index % 3)]));
    expect(peer.frames('NEW_CONNECTION_ID').map(({ values }) => values[0])).toEqual([4, 5, 6]);
  });
});

describe('path challenges', () => {
  const flood = times(100, (index) => [F.PATH_CHALLENGE, String(index).padStart(8)]);

  test('a flood is answered only for the last few', () => {
    const peer = scriptedPeer();
    peer.send(flood);
    expect(peer.frames('PATH_RESPONSE').map(({ data }) => Number(data))).toEqual(
      [96, 97, 98, 99].slice(-limits.MAX_PATH_RESPONSES),
    );
  });

  test('each of many addresses gets at most three times what it sent', () => {
    const peer = scriptedPeer();
    for (let port = 1; port <= 50; port++) {
      const from = { address: '203.0.113.9', port };
      peer.sendWith({ from }, flood, port % 2 ? F.PING : []);
      const sent = peer.datagrams(from).reduce((sum, { bytes }) => sum + bytes.length, 0);
      expect(sent).toBeGreaterThan(0);
      expect(sent).toBeLessThanOrEqual(3 * peer.network.sentTo(SERVER).at(-1).bytes.length);
    }
  });
});

test('one frame opens only so many streams, whatever the options allow', () => {
  const peer = scriptedPeer('client', { serverOptions: { maxBidirectionalStreams: Infinity } });
  peer.send(streamFrame(4 * MAX_OPEN_STREAMS, 0, 'x'));
  expect([peer.refusal(), peer.target.streams]).toEqual(['STREAM_LIMIT_ERROR', []]);
});

test('streams that the peer resets are given back only when it has acknowledged our side', () => {
  const onStream = (stream) => stream.reset(0);
  const peer = scriptedPeer('client', { onStream });
  peer.send(times(128, (index) => [F.RESET_STREAM, 4 * index, 0, 0]));
  peer.network.run(1000);
  peer.send(F.RESET_STREAM, 4 * 128, 0, 0);
  expect(peer.refusal()).toBe('STREAM_LIMIT_ERROR');
});

describe('a peer that downloads', () => {
  function downloading() {
    const peer = scriptedPeer();
    const stream = peer.target.connection.openStream('unidirectional');
    const chunk = Buffer.alloc(1 << 20);
    const write = () =>
      stream.write(
        chunk,
        Callback.from(write, () => {}),
      );
    write();
    peer.send(F.MAX_DATA, 2 ** 40, F.MAX_STREAM_DATA, stream.id, 2 ** 40);
    return peer;
  }

  test('is caught if it acknowledges what it has not seen', () => {
    const peer = downloading();
    for (let round = 0; round < 100 && !peer.target.error; round++)
      peer.send(ackFrame(0, numberOf(peer.datagrams().at(-1))));
    expect(peer.refusal()).toBe('PROTOCOL_VIOLATION');
    expect(peer.datagrams().length).toBeLessThan(1000);
  });

  test('cannot make us keep more than the limit by never acknowledging the first byte', () => {
    const peer = downloading();
    let highest = 0;
    let roundsAtLimit = 0;
    for (let round = 0; round < 20_000 && roundsAtLimit < 20; round++) {
      if (highest >= limits.MAX_UNACKNOWLEDGED_BYTES) roundsAtLimit++;
      const numbers = peer.datagrams().flatMap((datagram) => {
        const frame = framesOf(datagram).find(({ name }) => name === 'STREAM');
        if (frame) highest = Math.max(highest, frame.values[1] + frame.data.length);
        return frame?.values[1] === 0 ? [] : numberOf(datagram);
      });
      peer.network.log = [];
      peer.send(
        F.PING,
        numbers.map((number) => ackFrame(number, number)),
      );
    }
    expect(highest).toBe(limits.MAX_UNACKNOWLEDGED_BYTES);
  });
});

test('only so many packets are remembered, however large the congestion window', () => {
  const recovery = new Recovery();
  recovery.congestion.window = limits.MAX_UNACKNOWLEDGED_BYTES;
  let count = 0;
  for (; count < 100_000 && recovery.nextSendTime(count) < Infinity; count++) {
    recovery.onSent(Level.APPLICATION, { packetNumber: count, time: count, size: 30 });
  }
  expect(count).toBe(limits.MAX_UNACKNOWLEDGED_PACKETS);
});

test("a stream's window has a ceiling, whatever the options allow", () => {
  const peer = scriptedPeer('client', {
    serverOptions: { initialStreamWindow: 2 ** 40, initialConnectionWindow: 2 ** 40 },
  });
  peer.send(streamFrame(0, 2 ** 30, 'x'));
  expect(peer.refusal()).toBe('FLOW_CONTROL_ERROR');
});
