// Stand-ins for TLS and for packet protection, which run on any Node. Packets stay readable, and carry a checksum.
import { Level } from '../../../src/quic/handshake.js';

/** Keys and handshakes that have been made and not closed. */
export const live = new Set();

function track(resource) {
  live.add(resource);
  resource.close = () => {
    if (!live.delete(resource)) throw new Error('Closed twice');
  };
  return resource;
}

function checksum(seed, buffer, start, end) {
  let sum = seed;
  for (let at = start; at < end; at++) sum = (Math.imul(sum, 31) + buffer[at]) | 0;
  return sum;
}

const seedOf = (text) => checksum(7, Buffer.from(text), 0, text.length);

/** Writes the tag of the packet that starts at `start`. */
export function sign(name, buffer, start, payloadEnd, packetNumber) {
  buffer.fill(0, payloadEnd, payloadEnd + 16);
  buffer.writeInt32BE(checksum(seedOf(name) + packetNumber, buffer, start, payloadEnd), payloadEnd);
}

function packetKey(name, limits, phase = 0) {
  const seed = seedOf(`${name} ${phase}`);
  const key = track({
    confidentialityLimit: 2 ** 23,
    integrityLimit: 2 ** 36,
    ...limits,
    seal(buffer, start, _, payloadEnd, packetNumber) {
      if (!live.has(key)) throw new Error('A closed key was used');
      sign(`${name} ${phase}`, buffer, start, payloadEnd, packetNumber);
    },
    open(buffer, start, _, payloadEnd, packetNumber) {
      if (!live.has(key)) throw new Error('A closed key was used');
      return buffer.readInt32BE(payloadEnd) === checksum(seed + packetNumber, buffer, start, payloadEnd);
    },
    next: () => packetKey(name, limits, phase + 1),
  });
  return key;
}

const NO_MASK = new Uint8Array(5);
const keys = (name, limits) => ({ packet: packetKey(name, limits), header: track({ mask: () => NO_MASK }) });
const otherThan = (role) => (role === 'client' ? 'server' : 'client');

export const fakeProtection = {
  initialKeys: (_, role) => ({ send: keys(`${role} 0`), receive: keys(`${otherThan(role)} 0`) }),
  retryTag(originalId, packet) {
    const signed = Buffer.concat([originalId, packet, Buffer.alloc(16)]);
    sign('retry', signed, 0, signed.length - 16, 0);
    return signed.subarray(-16);
  },
};

/** A length, and that many bytes. */
export function message(body) {
  return Buffer.concat([Buffer.from([body.length >> 8, body.length]), body]);
}

const RESULT = { alpnProtocol: 'h3', servername: 'localhost', cipher: 'none', isSessionReused: false };

/**
 * A `StartHandshake` with the flights of TLS 1.3. `editParameters` changes what this side sends, and may leave it out
 * by giving no bytes. With `alert`, this side refuses the peer's first message. `limits` are those of its 1-RTT keys.
 */
export function fakeTls(role, { certificateSize = 2000, editParameters = (bytes) => bytes, alert, limits } = {}) {
  return (parameters, listener) => {
    const ownParameters = message(editParameters(Buffer.from(parameters)));
    const learn = (body) => body.length > 0 && listener.onTransportParameters(body);
    const install = (level) => {
      const limitsOfLevel = level === Level.APPLICATION ? limits : undefined;
      listener.onKeys(level, 'send', keys(`${role} ${level}`, limitsOfLevel));
      listener.onKeys(level, 'receive', keys(`${otherThan(role)} ${level}`, limitsOfLevel));
    };
    const finish = () => {
      install(Level.APPLICATION);
      listener.onComplete(RESULT);
    };
    const onClientHello = (body) => {
      learn(body);
      listener.send(Level.INITIAL, message(Buffer.alloc(90)));
      install(Level.HANDSHAKE);
      listener.send(Level.HANDSHAKE, Buffer.concat([ownParameters, message(Buffer.alloc(certificateSize))]));
    };
    const onCertificate = () => {
      listener.send(Level.HANDSHAKE, message(Buffer.alloc(32)));
      finish();
    };
    const steps = role === 'server' ? [onClientHello, finish] : [() => install(Level.HANDSHAKE), learn, onCertificate];
    if (alert) steps[0] = () => listener.onFailure(alert, new Error('Refused by the test'));
    if (role === 'client') listener.send(Level.INITIAL, ownParameters);
    let input = Buffer.alloc(0);
    return track({
      receive(_, bytes) {
        input = Buffer.concat([input, bytes]);
        while (input.length >= 2 && input.length >= 2 + input.readUInt16BE(0)) {
          const body = input.subarray(2, 2 + input.readUInt16BE(0));
          input = input.subarray(2 + body.length);
          steps.shift()?.(body);
        }
      },
    });
  };
}
