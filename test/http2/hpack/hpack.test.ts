import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { Http2ErrorCode } from 'pierhead/constants';
import { HttpField, HttpFields } from 'pierhead/http';
import { HpackDecoder, HpackEncoder } from 'pierhead/http2';
import { describe, expect, test } from 'vitest';
import { hasSharedData, readSharedJson, sharedDataPath } from '../../support/shared-data.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const plain = (fields) => fields.map(({ name, value }) => ({ name, value }));
const fieldsOf = (headers) => headers.flatMap(Object.entries).map(([name, value]) => ({ name, value }));

function stories(folder) {
  if (!hasSharedData) return [];
  const names = readdirSync(sharedDataPath('hpack-stories', folder));
  return names.map((name) => [`${folder}/${name}`, readSharedJson('hpack-stories', folder, name).cases]);
}

describe.skipIf(!hasSharedData)('the public stories', () => {
  const all = [...stories('nghttp2'), ...stories('nghttp2-change-table-size')];

  test.each(all)('%s decodes', (_, cases) => {
    const decoder = new HpackDecoder();
    for (const { header_table_size, wire, headers } of cases) {
      if (header_table_size !== undefined) decoder.maxTableSize = header_table_size;
      expect(plain(decoder.decode(hex(wire)))).toEqual(fieldsOf(headers));
    }
  });

  test.each(all)('%s encodes to at most 1.1 times the size that nghttp2 needs', (_, cases) => {
    const encoder = new HpackEncoder();
    const decoder = new HpackDecoder();
    let ours = 0;
    let theirs = 0;
    for (const { header_table_size, wire, headers } of cases) {
      if (header_table_size !== undefined) encoder.maxTableSize = decoder.maxTableSize = header_table_size;
      const block = encoder.encode(fieldsOf(headers));
      expect(plain(decoder.decode(block))).toEqual(fieldsOf(headers));
      ours += block.length;
      theirs += wire.length / 2;
    }
    expect(ours / theirs).toBeLessThanOrEqual(1.1);
  });
});

describe('HpackEncoder', () => {
  test('writes the requests of RFC 7541 appendix C.4', () => {
    const encoder = new HpackEncoder();
    const first = fieldsOf([{ ':method': 'GET', ':scheme': 'http', ':path': '/', ':authority': 'www.example.com' }]);
    expect(encoder.encode(first)).toEqual(hex('8286 8441 8cf1 e3c2 e5f2 3a6b a0ab 90f4 ff'));
    const second = [...first, { name: 'Cache-Control', value: 'no-cache' }];
    expect(encoder.encode(second)).toEqual(hex('8286 84be 5886 a8eb 1064 9cbf'));
    expect(encoder.tableSize).toBe(110);
  });

  test.each([
    { name: 'authorization', value: 'Bearer 0123456789abcdefghijklmnop' },
    { name: 'proxy-authorization', value: 'Basic YTpi' },
    { name: 'set-cookie', value: 'id=0123456789abcdefghijklmnop' },
    { name: 'cookie', value: 'id=7' },
    { name: 'x-pin', value: '1234', sensitive: true },
  ])('never indexes $name', (field) => {
    const encoder = new HpackEncoder();
    const block = encoder.encode([field]);
    expect(block[0] & 0xf0).toBe(0x10);
    expect(encoder.encode([field])).toEqual(block);
    expect(encoder.tableSize).toBe(0);
  });

  test('announces the smallest and the last size that its table had between blocks', () => {
    const encoder = new HpackEncoder();
    encoder.maxTableSize = 0;
    encoder.maxTableSize = 100;
    expect(encoder.encode([])).toEqual(hex('20 3f45'));
    expect(encoder.encode([])).toHaveLength(0);
  });

  test('refuses text beyond Latin-1 without losing step', () => {
    const encoder = new HpackEncoder();
    expect(() => encoder.encode(fieldsOf([{ a: 'b', c: '€' }]))).toThrow(/Latin-1/);
    expect(encoder.tableSize).toBe(0);
  });

  test('any bytes survive, through any changes of table size', () => {
    const bytes = fc.uint8Array({ maxLength: 80 }).map((array) => Buffer.from(array).toString('latin1'));
    const value = fc.oneof(
      bytes,
      fc.constantFrom('', 'a', 'gzip, deflate'),
      bytes.map((text) => text + 'e'.repeat(300)),
    );
    const field = fc.record({ name: fc.constantFrom('a', 'b', 'accept-encoding', 'cookie', ':path'), value });
    const step = fc.record({ size: fc.option(fc.nat(600)), fields: fc.array(field) });
    fc.assert(
      fc.property(fc.array(step, { maxLength: 20 }), (steps) => {
        const encoder = new HpackEncoder();
        const decoder = new HpackDecoder();
        for (const { size, fields } of steps) {
          if (size !== null) encoder.maxTableSize = decoder.maxTableSize = size;
          expect(plain(decoder.decode(encoder.encode(fields)))).toEqual(plain(fields));
          expect(decoder.tableSize).toBe(encoder.tableSize);
        }
      }),
    );
  });
});

describe('HpackDecoder', () => {
  test.each([
    ['index 0', '80', /index 0/],
    ['an index past the tables', 'be', /index 62/],
    ['a name index past the tables', '7e 00', /index 62/],
    ['a truncated integer', 'ff', /ends within/],
    ['an endless integer', 'ff ffffffffffff 01', /too long/],
    ['a truncated string', '00 05 61', /past the end/],
    ['EOS in a string', '04 84 ffffffff', /end-of-string/],
    ['padding of zeros', '04 81 18', /padded/],
    ['a whole byte of padding', '04 82 1f ff', /padded/],
    ['a size update past the limit', '3f e21f', /maxTableSize is 4096/],
    ['a size update after a field', '82 20', /after a field/],
  ])('refuses %s', (_, block, message) => {
    expect(() => new HpackDecoder().decode(hex(block))).toThrow(
      expect.objectContaining({ errorCode: Http2ErrorCode.COMPRESSION_ERROR, message: expect.stringMatching(message) }),
    );
  });

  test('insists that a table above a lowered limit shrinks', () => {
    const decoder = new HpackDecoder();
    decoder.decode(hex('40 01 61 01 62'));
    decoder.maxTableSize = 10;
    expect(() => decoder.decode(hex('be'))).toThrow(/does not shrink/);
  });

  test('caps the decoded list, and stays in step', () => {
    const encoder = new HpackEncoder();
    const decoder = new HpackDecoder({ maxHeaderSize: 2000 });
    const large = { name: 'a', value: 'x'.repeat(1000) };
    const late = { name: 'b', value: 'c' };
    expect(() => decoder.decode(encoder.encode([large, large, large, late]))).toThrow(/maxHeaderSize is 2000/);
    expect(plain(decoder.decode(encoder.encode([late])))).toEqual([late]);
  });

  test('a field that could split a message keeps its bytes but cannot be sent on', () => {
    const block = new HpackEncoder().encode(fieldsOf([{ a: 'b\r\nc: d', e: 'f' }]));
    const [unsafe, safe] = new HpackDecoder().decode(block);
    expect(`${unsafe}`).toBe('a: b\r\nc: d');
    expect(() => HttpFields.from([unsafe])).toThrow();
    expect(safe).toBeInstanceOf(HttpField);
  });

  test('random bytes give fields or an Http2Error', () => {
    fc.assert(
      fc.property(fc.uint8Array(), (block) => {
        try {
          return Array.isArray(new HpackDecoder().decode(block));
        } catch (error) {
          return error.errorCode === Http2ErrorCode.COMPRESSION_ERROR;
        }
      }),
      { numRuns: 2000 },
    );
  });
});

describe('Huffman strings', () => {
  /** The field `age`, not indexed, with `code` as its value. */
  const decode = (code) =>
    new HpackDecoder().decode(Buffer.concat([hex('0f 06'), Buffer.of(0x80 | code.length), code]));

  test('every character survives at every bit offset, and a control character is never trusted', () => {
    for (let code = 0; code < 256; code++) {
      for (let offset = 0; offset < 8; offset++) {
        const value = `${'a'.repeat(16 + offset)}${String.fromCharCode(code)}${'a'.repeat(offset)}`;
        const block = new HpackEncoder().encode([{ name: 'age', value }]);
        const [field] = new HpackDecoder().decode(block);
        const isText = code === 9 || (code >= 0x20 && code !== 0x7f);
        expect([block[2] >= 0x80, field.value, field instanceof HttpField]).toEqual([true, value, isText]);
      }
    }
  });

  test.each([
    ['padding of zeros', '18', 'wrongly padded'],
    ['a whole byte of padding', '1f ff', 'wrongly padded'],
    ['only padding', 'ff', 'wrongly padded'],
    ['the end-of-string symbol', '1f ff ff ff ff', 'end-of-string'],
  ])('%s is refused', (_, code, message) => {
    expect(() => decode(hex(code))).toThrow(message);
  });

  test.each([126, 127, 128, 200, 254, 255, 256, 20_000])('a value of %i characters keeps its length', (length) => {
    const fields = ['a', '~'].map((character) => ({ name: 'age', value: character.repeat(length) }));
    expect(plain(new HpackDecoder().decode(new HpackEncoder().encode(fields)))).toEqual(fields);
  });
});

test('a literal name is not taken for one that differs from it in one character', () => {
  const names = [...'traceparent'].flatMap((_, index, all) => ['traceparent', all.with(index, 'o').join('')]);
  const fields = names.map((name) => ({ name, value: 'a', sensitive: true }));
  expect(plain(new HpackDecoder().decode(new HpackEncoder().encode(fields)))).toEqual(plain(fields));
});

describe('the tables of two decoders', () => {
  /** A literal that is added to the table, and then its index. */
  function decodeIndexed(name, value) {
    const text = (string) => [string.length, ...Buffer.from(string, 'latin1')];
    const [added, found] = new HpackDecoder().decode(Uint8Array.of(0x40, ...text(name), ...text(value), 0xbe));
    expect(plain([added, found])).toEqual([added, added].map(() => ({ name, value })));
    return found;
  }

  test.each(['authorization', 'cookie', 'set-cookie', 'not-in-the-spec', 'user-agent'])('never share %s', (name) => {
    expect(decodeIndexed(name, 'a')).not.toBe(decodeIndexed(name, 'a'));
  });
});
