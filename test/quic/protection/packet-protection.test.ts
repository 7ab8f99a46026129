import { describe, expect, test } from 'vitest';
import { packetProtection } from '../../../src/io/native/protection.js';
import { CIPHER_SUITES } from '../../../src/quic/protection/cipher-suites.js';
import { PacketProtection } from '../../../src/quic/protection/packet-protection.js';
import { HAS_QUIC } from '../../support/http3.js';
import vectors from './rfc9001.json';

const hex = (text) => Buffer.from(text, 'hex');
const CONNECTION_ID = hex('8394c8f03e515708');
const CHACHA_SECRET = hex('9ac312a7f877468ebe69422748ad00a15443f18203a07d6060f688f30f21632b');
const NEXT_CHACHA_SECRET = hex('1223504755036d556342ee9361d253421a826c9ecdf3c7148684b36b714881f9');
/** So that no offset is right by being zero. */
const START = 7;

/** The packet in a larger buffer, and the arguments of `seal` and `open` for it. */
function lay({ header, payload, packetNumber }) {
  const buffer = Buffer.concat([Buffer.alloc(START), hex(header), hex(payload), Buffer.alloc(16)]);
  return { buffer, place: [buffer, START, START + header.length / 2, buffer.length - 16, packetNumber] };
}

const SOURCES = [['node:crypto', () => new PacketProtection()], ...(HAS_QUIC ? [['OpenSSL', packetProtection]] : [])];

describe.each(SOURCES)('with the ciphers of %s', (_, create) => {
  const initial = (role) => create().initialKeys(CONNECTION_ID, role);
  const chacha = (secret = CHACHA_SECRET) => create().keys(CIPHER_SUITES.TLS_CHACHA20_POLY1305_SHA256, secret);

  test.each([
    ['clientInitial', () => [initial('client').send, initial('server').receive]],
    ['serverInitial', () => [initial('server').send, initial('client').receive]],
    ['chacha20', () => [chacha(), chacha()]],
  ])('%s of RFC 9001', (name, keys) => {
    const [sender, receiver] = keys();
    const vector = vectors[name];
    const { buffer, place } = lay(vector);
    const numberLength = (buffer[START] & 3) + 1;
    const numberStart = place[2] - numberLength;
    const toggleMask = ({ header }) => {
      const mask = header.mask(buffer, numberStart + 4);
      buffer[START] ^= mask[0] & (buffer[START] & 0x80 ? 0x0f : 0x1f);
      for (let index = 0; index < numberLength; index++) buffer[numberStart + index] ^= mask[1 + index];
    };
    sender.packet.seal(...place);
    toggleMask(sender);
    expect(buffer.toString('hex', START)).toBe(vector.packet);
    toggleMask(receiver);
    expect(receiver.packet.open(...place)).toBe(true);
    expect(buffer.toString('hex', START, place[3])).toBe(vector.header + vector.payload);
  });

  test('the Retry of RFC 9001', () => {
    const tag = create().retryTag(CONNECTION_ID, hex('ff000000010008f067a5502a4262b5746f6b656e'));
    expect(Buffer.from(tag).toString('hex')).toBe('04a265ba2eff4d829058fb3f0f2496ba');
  });

  test('the key update of RFC 9001', () => {
    const { place } = lay(vectors.chacha20);
    chacha()
      .packet.next()
      .seal(...place);
    expect(chacha(NEXT_CHACHA_SECRET).packet.open(...place)).toBe(true);
  });

  test.each(Object.keys(CIPHER_SUITES))('%s refuses any change, and works afterwards', (name) => {
    const key = (protection) => protection.keys(CIPHER_SUITES[name], CHACHA_SECRET).packet;
    const [sender, receiver] = [key(new PacketProtection()), key(create())];
    const opens = (change) => {
      const { buffer, place } = lay({ header: '4200', payload: '010203', packetNumber: 2 ** 40 + 2 ** 31 });
      sender.seal(...place);
      change(buffer, place);
      return receiver.open(...place);
    };
    for (let at = START; at < START + 21; at++) expect(opens((buffer) => buffer[at]++)).toBe(false);
    expect(opens((_, place) => place.splice(4, 1, 2 ** 31))).toBe(false);
    expect(opens(() => {})).toBe(true);
  });
});

test.runIf(HAS_QUIC)('OpenSSL gets no key that is closed, and no bytes outside the buffer', () => {
  const { packet, header } = packetProtection().initialKeys(CONNECTION_ID, 'client').send;
  const buffer = Buffer.alloc(40);
  for (const place of [
    [-1, 4, 8],
    [0, 9, 8],
    [5, 4, 8],
    [0, 4, 25],
    [0, 4, Number.NaN],
  ]) {
    expect(() => packet.seal(buffer, ...place, 0)).toThrow(RangeError);
    expect(() => packet.open(buffer, ...place, 0)).toThrow(RangeError);
  }
  expect(() => header.mask(buffer, 25)).toThrow(RangeError);
  for (const key of [packet, header, packet]) key.close();
  expect(() => packet.seal(buffer, 0, 4, 8, 0)).toThrow(/closed/);
  expect(() => header.mask(buffer, 0)).toThrow(/closed/);
});
