import fc from 'fast-check';
import { expect } from 'vitest';
import { TransportErrorCode as Code, FrameType as F } from '../../generated/quic-table.js';
import { expandPacketNumber, PacketHeader } from '../../src/quic/packet/header.js';
import { RangeSet } from '../../src/quic/range-set.js';
import { decodeParameters } from '../../src/quic/transport-parameters.js';
import { readVarint, varintLength, writeVarint } from '../../src/quic/varint.js';
import { live } from '../quic/support/fake-tls.js';
import { CLIENT, connectedPair, echo, pattern, SERVER, startPair } from '../quic/support/network.js';
import {
  ackFrame,
  cryptoFrame,
  longPacket,
  newIdFrame,
  scriptedPeer,
  streamFrame,
  wire,
} from '../quic/support/scripted-peer.js';
import { fuzz, mostly, mutated, unlessRefused } from './fuzz.js';

const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map((array) => Buffer.from(array));
const damaged = (buffers) =>
  mutated(buffers.map((buffer) => buffer.toString('latin1'))).map((text) => Buffer.from(text, 'latin1'));
const upTo = (max) => mostly(fc.nat(max), 63, 64, 16_384, 2 ** 31, 2 ** 32, 2 ** 53, 2n ** 60n, 2n ** 62n - 1n);
const streamId = mostly(fc.constantFrom(0, 4, 8), 1, 2, 3, 6, 508, 512, 2 ** 53);
const frameOf = (type, ...fields) => fc.tuple(fc.constant(type), ...fields);

const frame = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.tuple(streamId, upTo(60), bytes(80), mostly(false, true)).map((all) => streamFrame(...all)),
  },
  {
    weight: 3,
    arbitrary: fc.tuple(fc.nat(6), fc.nat(3)).map(([smallest, more]) => ackFrame(smallest, smallest + more)),
  },
  fc.tuple(fc.integer({ min: 4, max: 9 }), fc.nat(3)).map(([sequence, kept]) => newIdFrame(sequence, sequence - kept)),
  frameOf(F.RESET_STREAM, streamId, upTo(9), upTo(300)),
  frameOf(F.STOP_SENDING, streamId, upTo(9)),
  frameOf(F.MAX_STREAM_DATA, streamId, upTo(9)),
  frameOf(F.RETIRE_CONNECTION_ID, upTo(4)),
  fc.tuple(fc.constantFrom(F.MAX_DATA, F.MAX_STREAMS_BIDI, F.DATA_BLOCKED, F.STREAMS_BLOCKED_UNI), upTo(999)),
  fc.tuple(fc.constantFrom(F.PATH_CHALLENGE, F.PATH_RESPONSE), fc.constant('12345678')),
  fc.tuple(fc.nat(0x20), fc.array(upTo(3), { maxLength: 6 })),
);
const payloadOf = (frames) => {
  const whole = fc.array(frames, { minLength: 1, maxLength: 4 }).map(wire);
  return fc.oneof({ weight: 9, arbitrary: whole }, damaged(whole));
};

/** An exception inside the core would show as INTERNAL_ERROR. */
function expectOnlyRefusals(...errors) {
  for (const error of errors) if (error?.errorCode === Code.INTERNAL_ERROR && !error.isRemote) throw error.cause;
}

function expectNothingLeft(network) {
  network.until(() => network.hosts.every(({ endpoint }) => endpoint.connectionCount === 0), 600_000);
  expect(live.size).toBe(0);
}

const packet = fc.record({
  payload: payloadOf(frame),
  port: mostly(0, 1, 2, 3),
  phase: mostly(0, 1, 2),
  skip: mostly(0, 1, 1000),
  pause: mostly(0, 30, 500),
});

fuzz(
  'QUIC frames of any kind and order are served or refused with a code',
  fc.property(
    fc.constantFrom('client', 'server'),
    fc.array(packet, { maxLength: 30, size: 'max' }),
    (role, packets) => {
      const peer = scriptedPeer(role);
      const { connection } = peer.target;
      const before = new Set(live);
      for (let count = 0; count < 3; count++) echo(connection.openStream('bidirectional')).stream.write(pattern(3000));
      for (const { payload, port, phase, skip, pause } of packets) {
        peer.nextNumber += skip;
        peer.sendWith({ phase, from: port ? { ...CLIENT, port } : undefined }, payload);
        peer.network.run(pause);
      }
      peer.network.until(() => peer.network.hosts[0].endpoint.connectionCount === 0);
      expectOnlyRefusals(peer.target.error);
      expect([...live].filter((key) => !before.has(key))).toEqual([]);
    },
  ),
  400,
);

const handshakeFrame = fc.oneof(
  fc.tuple(upTo(90), bytes(90)).map((all) => cryptoFrame(...all)),
  frame,
);

fuzz(
  'QUIC frames in the middle of a handshake are served or refused with a code',
  fc.property(
    fc.array(fc.tuple(fc.boolean(), fc.nat(1), fc.nat(15), payloadOf(handshakeFrame)), { maxLength: 5 }),
    (packets) => {
      live.clear();
      const { network, client, failures, accepted } = startPair();
      network.run(10);
      const [reply] = network.sentTo(CLIENT);
      const ids = { client: reply.bytes.subarray(6, 14), server: reply.bytes.subarray(15, 23) };
      for (const [index, [isClient, level, pause, payload]] of packets.entries()) {
        const [sender, receiver, from, to] = isClient
          ? ['client', 'server', CLIENT, SERVER]
          : ['server', 'client', SERVER, CLIENT];
        const header = { sender, level, from: ids[sender], to: ids[receiver], packetNumber: 20 + index };
        network.send(longPacket(header, payload, Buffer.alloc(1200)), from, to);
        network.run(pause);
      }
      expectNothingLeft(network);
      expectOnlyRefusals(client.error, ...failures, accepted[0]?.error);
    },
  ),
  400,
);

const recorded = connectedPair({ accept: { retryThreshold: 0 } }).network.log.map((datagram) => datagram.bytes);
const damagedHead = fc
  .constantFrom(...recorded)
  .chain((whole) => damaged(fc.constant(whole.subarray(0, 40))).map((head) => wire(head, whole.subarray(40))));
const datagram = fc.oneof(
  bytes(60),
  damagedHead,
  fc.tuple(damagedHead, fc.nat(80)).map(([all, end]) => all.subarray(0, end)),
);

fuzz(
  'a QUIC packet header lies inside its datagram',
  fc.property(datagram, (input) => {
    const header = new PacketHeader();
    if (!header.parse(wire('ab', input, Buffer.alloc(300)), 2, 2 + input.length)) return;
    const ends = header.form === 'short' ? [] : [header.sourceEnd, header.tokenStart, header.tokenEnd];
    const positions = [2, header.destinationStart, header.destinationEnd, ...ends, header.end, 2 + input.length];
    expect(positions).toEqual(positions.toSorted((a, b) => a - b));
  }),
  5000,
);

fuzz(
  'damaged QUIC datagrams harm no connection, and draw at most three times their size',
  fc.property(fc.array(fc.tuple(datagram, fc.boolean()), { maxLength: 20 }), (datagrams) => {
    const { network, request } = connectedPair();
    const stranger = { ...CLIENT, port: 9 };
    const id = network.sentTo(SERVER).at(-1).bytes.subarray(1, 9);
    for (const [input, hasLiveId] of datagrams) {
      const sent = Buffer.from(input);
      if (hasLiveId) id.copy(sent, Math.min(sent[0] & 0x80 ? 6 : 1, sent.length));
      for (const to of [SERVER, CLIENT]) network.send(sent, stranger, to);
    }
    const response = request('hello');
    network.run(2000);
    expect(String(response.bytes())).toBe('hello');
    const drawn = wire(network.sentTo(stranger).map((reply) => reply.bytes));
    expect(drawn.length).toBeLessThanOrEqual(3 * wire(datagrams.map(([input]) => input)).length);
  }),
  300,
);

const parameter = fc
  .tuple(upTo(17), fc.oneof(upTo(2000).map(wire), bytes(45)))
  .map(([id, value]) => [id, value.length, value]);

fuzz(
  'QUIC transport parameters are read or refused with a code',
  fc.property(damaged(fc.array(parameter, { maxLength: 5 }).map(wire)), (input) => {
    const parameters = unlessRefused(() => decodeParameters(input, 'server'));
    if (parameters) expect(parameters.maxUdpPayloadSize >= 1200 && parameters.ackDelayExponent <= 20).toBe(true);
  }),
);

fuzz(
  'a variable-length integer is written as another encoder does, and read back',
  fc.property(fc.oneof(fc.nat(20_000), fc.nat(), fc.maxSafeNat()), (value) => {
    const buffer = Buffer.alloc(varintLength(value));
    expect([writeVarint(buffer, 0, value), buffer, readVarint(buffer, 0)]).toEqual([buffer.length, wire(value), value]);
  }),
);

fuzz(
  'a packet number is found again from its low bytes',
  fc.property(
    fc.nat().map((n) => 1000 * n),
    fc.integer({ min: 1, max: 4 }),
    fc.double({ min: -0.49, max: 0.49, noNaN: true }),
    (largest, length, part) => {
      const packetNumber = Math.max(0, largest + Math.round(part * 256 ** length));
      expect(expandPacketNumber(packetNumber % 256 ** length, length, largest)).toBe(packetNumber);
    },
  ),
);

fuzz(
  'a set of ranges agrees with a set of numbers',
  fc.property(fc.array(fc.tuple(fc.boolean(), fc.nat(40), fc.nat(8)), { maxLength: 30, size: 'max' }), (steps) => {
    const [ranges, flags] = [new RangeSet(), Array(50).fill(0)];
    for (const [isAdded, start, length] of steps) {
      ranges[isAdded ? 'add' : 'remove'](start, start + length);
      flags.fill(Number(isAdded), start, start + length);
    }
    expect(flags.map((_, value) => Number(ranges.has(value)))).toEqual(flags);
    expect(ranges.size).toBe(flags.join('').match(/1+/g)?.length ?? 0);
  }),
);
