// A peer that sends whatever frames a test gives it, and reads frames with a parser of its own.
import { FrameType, TransportErrorCode } from '../../../generated/quic-table.js';
import { sign } from './fake-tls.js';
import { CLIENT, connectedPair, SERVER } from './network.js';

/** Numbers and bigints become variable-length integers. Strings and buffers stay as they are. */
export function wire(...parts) {
  return Buffer.concat(
    parts.flat(Infinity).map((part) => {
      if (typeof part !== 'number' && typeof part !== 'bigint') return Buffer.from(part);
      const exponent = [2 ** 6, 2 ** 14, 2 ** 30, Infinity].findIndex((limit) => part < limit);
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64BE(BigInt(part) | (BigInt(exponent) << BigInt(8 * 2 ** exponent - 2)));
      return bytes.subarray(8 - 2 ** exponent);
    }),
  );
}

export const streamFrame = (id, offset, data, isLast = false) => [isLast ? 0x0f : 0x0e, id, offset, data.length, data];
export const cryptoFrame = (offset, data) => [FrameType.CRYPTO, offset, data.length, data];
export const ackFrame = (smallest, largest) => [FrameType.ACK, largest, 0, 0, largest - smallest];

export function newIdFrame(sequence, retirePriorTo = 0, id = Buffer.from(String(sequence).padStart(8))) {
  return [FrameType.NEW_CONNECTION_ID, sequence, retirePriorTo, id.length, id, Buffer.alloc(16, sequence)];
}

function signed(keyName, header, packetNumber, payload) {
  const packet = Buffer.concat([header, Buffer.alloc(4), payload, Buffer.alloc(16)]);
  packet.writeUInt32BE(packetNumber, header.length);
  sign(keyName, packet, 0, packet.length - 16, packetNumber);
  return packet;
}

/** `level` is 0 for Initial and 1 for Handshake. */
export function longPacket(
  { sender = 'client', level = 0, to, from, token = '', bits = 0, packetNumber = 0 },
  ...frames
) {
  const payload = wire(frames);
  const start = Buffer.from([0xc3 | (level << 5) | bits, 0, 0, 0, 1]);
  const header = wire(
    start,
    to.length,
    to,
    from.length,
    from,
    level === 0 ? [token.length, token] : [],
    payload.length + 20,
  );
  return signed(`${sender} ${level} 0`, header, packetNumber, payload);
}

export function shortPacket({ sender, to, bits = 0, phase = 0, packetNumber = 0 }, ...frames) {
  const header = wire(Buffer.from([0x43 | bits | ((phase % 2) << 2)]), to);
  return signed(`${sender} 2 ${phase}`, header, packetNumber, wire(frames));
}

/** The integers that each frame starts with. */
const INTEGERS = {
  4: 3,
  5: 2,
  16: 1,
  17: 2,
  18: 1,
  19: 1,
  20: 1,
  21: 2,
  22: 1,
  23: 1,
  24: 2,
  25: 1,
  28: 2,
  29: 1,
  6: 1,
};

/** The frames of a datagram with a short header, without padding. */
export function framesOf({ bytes }) {
  let at = 10 + (bytes[0] & 3);
  const end = bytes.length - 16;
  const take = (length) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  const integer = () =>
    take(1 << (bytes[at] >> 6)).reduce((sum, byte, index) => sum * 256 + (index ? byte : byte & 63), 0);
  const integers = (count) => Array.from({ length: count }, integer);
  const frames = [];
  while (at < end) {
    const type = integer();
    const frame = { name: FrameType[type >> 3 === 1 ? 8 : type], values: integers(INTEGERS[type] ?? 0) };
    if (frame.name === 'STREAM') {
      frame.values = [integer(), type & 4 ? integer() : 0];
      frame.data = take(type & 2 ? integer() : end - at);
    } else if (frame.name === 'ACK') {
      frame.values = integers(4);
      integers(2 * frame.values[2]);
    } else if (/CLOSE|CRYPTO|NEW_/.test(frame.name)) frame.data = take(integer());
    else if (/^PATH/.test(frame.name)) frame.data = take(8);
    if (frame.name === 'NEW_CONNECTION_ID') frame.resetToken = take(16);
    if (type !== 0) frames.push(frame);
  }
  return frames;
}

export const isShort = ({ bytes }) => bytes[0] < 0x80;
export const numberOf = ({ bytes }) => bytes.readUIntBE(9, (bytes[0] & 3) + 1);

/** Connects a pair, and then takes the place of its side with this `role`. The other side is `target`. */
export function scriptedPeer(role = 'client', options = {}) {
  const pair = connectedPair(options);
  const { network } = pair;
  const [address, targetAddress] = role === 'client' ? [CLIENT, SERVER] : [SERVER, CLIENT];
  network.remove(pair[`${role}Host`]);
  const last = network.sentTo(targetAddress).findLast(isShort);
  const earlier = network.log;
  network.log = [];
  network.route = () => [1];
  const peer = {
    network,
    earlier,
    target: role === 'client' ? pair.server : pair.client,
    targetId: last.bytes.subarray(1, 9),
    nextNumber: numberOf(last) + 1,
    sendWith({ from = address, packetNumber = peer.nextNumber++, ...header }, ...frames) {
      network.send(
        shortPacket({ sender: role, to: peer.targetId, packetNumber, ...header }, frames),
        from,
        targetAddress,
      );
      network.run(1);
    },
    send: (...frames) => peer.sendWith({}, frames),
    datagrams: (to = address) => network.sentTo(to),
    frames: (name, to) =>
      peer
        .datagrams(to)
        .flatMap(framesOf)
        .filter((frame) => frame.name === name),
    /** The name of the error that the target has sent, if any. */
    refusal() {
      const code = peer.frames('CONNECTION_CLOSE')[0]?.values[0];
      return TransportErrorCode[code] ?? code;
    },
  };
  return peer;
}
