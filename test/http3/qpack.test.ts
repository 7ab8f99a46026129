import { readFileSync } from 'node:fs';
import { Http3ErrorCode } from 'pierhead/constants';
import { QpackDecoder, QpackEncoder } from 'pierhead/http3';
import { describe, expect, test } from 'vitest';
import { hasSharedData, sharedDataPath } from '../support/shared-data.js';
import { bytesOf, capacity, insertion, literal, prefixed } from './peers.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const lines = (fields) => fields.map(({ name, value }) => `${name}\t${value}`);

function codeOf(action) {
  try {
    action();
  } catch (error) {
    return Http3ErrorCode[error.errorCode];
  }
}

describe.skipIf(!hasSharedData)('the public QPACK files', () => {
  const messages = () =>
    readFileSync(sharedDataPath('qpack/netbsd.qif'), 'latin1')
      .split('\n\n')
      .filter((text) => text.trim())
      .map((text) => text.split('\n').filter(Boolean));
  const files = ['ls-qpack', 'nghttp3'].flatMap((encoder) =>
    ['0.0.0', '256.100.1', '4096.100.0'].map((settings) => `${encoder}/netbsd.out.${settings}`),
  );

  describe.each([
    ['in the order written', (records) => records],
    [
      'with the encoder stream a byte at a time',
      (records) =>
        records.flatMap(([id, bytes]) => (id ? [[id, bytes]] : [...bytes].map((byte) => [0, Buffer.of(byte)]))),
    ],
  ])('%s', (_, arrange) => {
    test.each(files)('%s', (file) => {
      const [maxTableSize, maxBlockedStreams] = file.split('.').slice(2).map(Number);
      const bytes = readFileSync(sharedDataPath('qpack', file));
      const records = [];
      for (let at = 0; at < bytes.length; at += 12 + bytes.readUInt32BE(at + 8)) {
        records.push([
          Number(bytes.readBigUInt64BE(at)),
          bytes.subarray(at + 12, at + 12 + bytes.readUInt32BE(at + 8)),
        ]);
      }
      const decoder = new QpackDecoder({ maxTableSize, maxBlockedStreams });
      // In the draft that the files follow, the table began at its largest.
      decoder.receive(Buffer.from(capacity(maxTableSize)));
      const sections = new Map();
      const decoded = [];
      for (const [id, record] of arrange(records)) {
        if (id) sections.set(id, record);
        for (const ready of id ? [id] : decoder.receive(record))
          decoded[ready - 1] = decoder.decode(ready, sections.get(ready));
      }
      expect(decoded.map(lines)).toEqual(messages());
    });
  });

  test.each([0, 256, 4096])('pass through the encoder with a table of %i bytes', (maxTableSize) => {
    const [encoder, decoder] = [new QpackEncoder(), new QpackDecoder({ maxTableSize, maxBlockedStreams: 0 })];
    encoder.useTable(maxTableSize);
    const sizes = messages().map((message, index) => {
      const fields = message.map((line) => line.split('\t')).map(([name, value]) => ({ name, value }));
      const section = encoder.encode(4 * index, fields);
      expect(lines(decoder.decode(4 * index, section))).toEqual(message);
      decoder.receive(encoder.takeInstructions());
      encoder.receive(decoder.takeInstructions());
      return section.length;
    });
    if (maxTableSize === 4096) expect(sizes[3]).toBeLessThan(sizes[0] / 3);
  });
});

test('the examples of RFC 9204 appendix B', () => {
  const decoder = new QpackDecoder({ maxTableSize: 220 });
  const decode = (id, text) => decoder.decode(id, hex(text))?.map(String);
  expect(decode(0, '0000 510b 2f69 6e64 6578 2e68 746d 6c')).toEqual([':path: /index.html']);
  expect(decode(4, '0381 1011')).toBeUndefined();
  const inserts = '3fbd01 c00f 7777 772e 6578 616d 706c 652e 636f 6d c10c 2f73 616d 706c 652f 7061 7468';
  expect(decoder.receive(hex(inserts))).toEqual([4]);
  expect(decode(4, '0381 1011')).toEqual([':authority: www.example.com', ':path: /sample/path']);
  expect(decoder.takeInstructions()).toEqual(hex('02 84'));
  decoder.receive(hex('4a63 7573 746f 6d2d 6b65 790c 6375 7374 6f6d 2d76 616c 7565'));
  expect([decoder.tableSize, decode(8, '0500 80c1 81')]).toEqual([160, undefined]);
  expect(decoder.receive(hex('02'))).toEqual([8]);
  expect(decode(8, '0500 80c1 81')).toEqual([':authority: www.example.com', ':path: /', 'custom-key: custom-value']);
  decoder.receive(hex('810d 6375 7374 6f6d 2d76 616c 7565 32'));
  expect(decoder.tableSize).toBe(215);
});

describe('the decoder', () => {
  function withOneEntry(options) {
    const decoder = new QpackDecoder({ maxTableSize: 128, ...options });
    decoder.receive(bytesOf(capacity(128), insertion('a', 'b')));
    return decoder;
  }

  test.each([
    ['nothing', []],
    ['half a prefix', [0]],
    ['a static index past the table', [0, 0, 0xff, 36]],
    ['a static name past the table', [0, 0, 0x5f, 84, 0]],
    ['an entry that its Required Insert Count does not cover', [0, 1, 0x80]],
    ['an entry before the first', [2, 0, 0x81]],
    ['an entry after the Base that is not covered', [2, 0, 0x10]],
    ['a negative Base', [2, 0x81]],
    ['a Required Insert Count past its range', [9, 0]],
    ['a Required Insert Count that no encoder can have', [7, 0]],
    ['a Required Insert Count of 0 in disguise', [1, 0]],
    ['a string past its end', [0, 0, 0x51, 5, 47]],
    ['a Huffman string with wrong padding', [0, 0, 0x51, 0x81, 0]],
    ['an integer without end', [0, 0, 0xff, ...Array(10).fill(0x80), 0]],
  ])('refuses a section with %s', (_, section) => {
    expect(codeOf(() => withOneEntry().decode(0, Buffer.from(section)))).toBe('QPACK_DECOMPRESSION_FAILED');
  });

  test.each([
    ['a capacity past the limit', capacity(129)],
    ['an entry larger than the table', insertion('a', 'b'.repeat(96))],
    ['the start of an entry far larger than the table', insertion('a', 'b'.repeat(10_000)).subarray(0, 600)],
    ['an entry after the capacity fell to 0', bytesOf(capacity(0), insertion('a', ''))],
    ['a static name past the table', [0xff, 36, 0]],
    ['a dynamic name that is not there', [0x81, 0]],
    ['a duplicate of an entry that is not there', [0x01]],
  ])('refuses an instruction with %s', (_, bytes) => {
    expect(codeOf(() => withOneEntry().receive(Buffer.from(bytes)))).toBe('QPACK_ENCODER_STREAM_ERROR');
  });

  test('refuses an entry that has been evicted', () => {
    const decoder = withOneEntry();
    decoder.receive(insertion('c', 'd'.repeat(90)));
    expect(codeOf(() => decoder.decode(0, Buffer.of(2, 0, 0x80)))).toBe('QPACK_DECOMPRESSION_FAILED');
  });

  test('lets maxBlockedStreams wait, and no more, but for those that are cancelled', () => {
    const decoder = withOneEntry({ maxBlockedStreams: 2 });
    const block = (id) => decoder.decode(id, Buffer.of(3, 0, 0x80));
    expect([block(0), block(4)]).toEqual([undefined, undefined]);
    decoder.cancel(0);
    expect(block(8)).toBeUndefined();
    expect(codeOf(() => block(12))).toBe('QPACK_DECOMPRESSION_FAILED');
  });

  test('goes on after a list past maxHeaderSize', () => {
    const decoder = withOneEntry({ maxHeaderSize: 100 });
    expect(() => decoder.decode(0, bytesOf([0, 0], literal('a', 'b'.repeat(68))))).toThrow(/101 bytes.*maxHeaderSize/);
    expect(decoder.decode(4, Buffer.of(2, 0, 0x80)).map(String)).toEqual(['a: b']);
  });
});

describe('the encoder', () => {
  function connected(size = 4096) {
    const [encoder, decoder] = [new QpackEncoder(), new QpackDecoder({ maxTableSize: size, maxBlockedStreams: 0 })];
    encoder.useTable(size);
    const exchange = () => {
      decoder.receive(encoder.takeInstructions());
      encoder.receive(decoder.takeInstructions());
    };
    return { encoder, decoder, exchange };
  }
  const TIDE = [{ name: 'X-Tide', value: 'high' }];

  test('keeps credentials and marked fields out of the table, and says that proxies must too', () => {
    const { encoder } = connected();
    const secrets = [
      { name: 'authorization', value: 'x' },
      { name: 'cookie', value: 'a=b' },
      { name: 'x-key', value: 'x', sensitive: true },
    ];
    expect(secrets.map((field) => encoder.encode(0, [field])[2] & 0xf0)).toEqual([0x70, 0x70, 0x30]);
    expect(encoder.tableSize).toBe(0);
  });

  test('keeps an entry until each section that needs it is acknowledged, and then makes room', () => {
    const { encoder, decoder, exchange } = connected(128);
    encoder.encode(0, TIDE);
    exchange();
    const late = encoder.encode(4, TIDE);
    const large = [{ name: 'x-large', value: 'x'.repeat(55) }];
    encoder.encode(8, large);
    exchange();
    expect([late.length, decoder.decode(4, late).map(String)]).toEqual([3, ['x-tide: high']]);
    exchange();
    encoder.encode(12, large);
    exchange();
    expect(encoder.encode(16, large).length).toBe(3);
  });

  test('follows changing values though one entry is always in use', () => {
    const { encoder, decoder, exchange } = connected(256);
    let waiting;
    const sizes = Array.from({ length: 400 }, (_, index) => {
      const section = encoder.encode(4 * index, [...TIDE, { name: 'x-second', value: `${Math.floor(index / 10)}` }]);
      if (waiting) decoder.decode(4 * index - 4, waiting);
      waiting = section;
      exchange();
      return section.length;
    });
    expect(sizes.slice(-100).filter((size) => size === 4).length).toBeGreaterThan(70);
  });

  test('remembers only so many sections for a decoder that acknowledges none', () => {
    const { encoder, exchange } = connected();
    encoder.encode(0, TIDE);
    exchange();
    const sizes = Array.from({ length: 1100 }, (_, index) => encoder.encode(4 * index, TIDE).length);
    expect(sizes.filter((size) => size === 3)).toHaveLength(1024);
    encoder.receive(Buffer.from(prefixed(0x40, 63, 400)));
    expect(encoder.encode(5000, TIDE).length).toBe(3);
  });

  test.each([
    ['an increment of 0', [0]],
    ['an increment past what was inserted', [2]],
    ['an acknowledgment of a stream with no section', [0x84]],
    ['an integer without end', [0x7f, ...Array(10).fill(0x80)]],
  ])('refuses %s', (_, bytes) => {
    const { encoder } = connected();
    encoder.encode(0, TIDE);
    expect(codeOf(() => encoder.receive(Buffer.from(bytes)))).toBe('QPACK_DECODER_STREAM_ERROR');
  });

  test('refuses a field that is not Latin-1 before it changes anything', () => {
    const { encoder } = connected();
    expect(() => encoder.encode(0, [...TIDE, { name: 'a', value: '€' }])).toThrow(/Latin-1/);
    expect(encoder.tableSize).toBe(0);
  });
});
