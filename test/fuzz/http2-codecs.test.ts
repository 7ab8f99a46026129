import fc from 'fast-check';
import { HpackDecoder, HpackEncoder } from 'pierhead/http2';
import { expect } from 'vitest';
import { FrameParser } from '../../src/http2/frames/parser.js';
import { cut, latin1 } from '../http1/events.js';
import { anyByte, cuts, fuzz, mutated, repeated, unlessRefused } from './fuzz.js';
import { framesTo } from './http2-grammar.js';

const field = fc.record({
  name: fc.oneof(fc.constantFrom(':path', 'accept', 'cookie', 'authorization'), fc.stringMatching(/^[a-z-]{1,8}$/)),
  value: fc.oneof(fc.constantFrom('', '/', 'a'.repeat(200)), repeated(anyByte, 30)),
});
const list = fc.array(field, { maxLength: 6 });
const plain = (fields) => fields.map(({ name, value }) => ({ name, value }));

fuzz(
  'HPACK gives back what it was given, through any change of table size',
  fc.property(fc.array(fc.tuple(list, fc.array(fc.nat(400), { maxLength: 2 }))), (blocks) => {
    const encoder = new HpackEncoder();
    const decoder = new HpackDecoder();
    for (const [fields, sizes] of blocks) {
      for (const size of sizes) encoder.maxTableSize = size;
      expect(plain(decoder.decode(encoder.encode(fields)))).toEqual(plain(fields));
      expect(decoder.tableSize).toBe(encoder.tableSize);
    }
  }),
  300,
);

const encoded = list.map((fields) => Buffer.from(new HpackEncoder().encode(fields)).toString('latin1'));
const instructions = repeated(
  fc.oneof(anyByte, fc.constantFrom('\xbe', '\x40\x01a\x01b', '\x3f', '\xff', '\x80', '\x7f')),
  20,
);

fuzz(
  'the HPACK decoder refuses or stays within its limits',
  fc.property(fc.array(fc.oneof(mutated(encoded), instructions), { maxLength: 3 }), (blocks) => {
    const decoder = new HpackDecoder({ maxTableSize: 4096, maxHeaderSize: 300 });
    for (const text of blocks) {
      const fields = unlessRefused(() => decoder.decode(latin1(text)));
      if (!fields) return;
      expect(fields.reduce((sum, { name, value }) => sum + name.length + value.length + 32, 0)).toBeLessThanOrEqual(
        300,
      );
      // The encoder writes the ASCII letters of a name in lower case.
      const lower = (name) => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
      const sent = fields.map(({ name, value }) => ({ name: lower(name), value }));
      expect(plain(new HpackDecoder().decode(new HpackEncoder().encode(fields)))).toEqual(sent);
    }
  }),
);

function frameEvents(pieces) {
  const events = [];
  const note = (name, args) => {
    if (name === 'onDataPiece') events.push(`${events.pop()}${args[0].toString('hex')}`);
    else if (name === 'onFieldBlock') events.push(JSON.stringify(args[0]) + args[1].toString('hex', args[2], args[3]));
    else events.push(name + JSON.stringify(args));
  };
  const parser = new FrameParser(
    new Proxy(
      {},
      {
        get:
          (_, name) =>
          (...args) =>
            note(name, args),
      },
    ),
    1000,
  );
  const isAccepted = unlessRefused(() => pieces.map((bytes) => parser.parse(bytes))) !== undefined;
  return { events, isAccepted };
}

fuzz(
  'the frame parser gives the same events at any split',
  fc.property(mutated(repeated(framesTo('server'), 5)), cuts, (text, positions) => {
    expect(frameEvents(cut(latin1(text), positions))).toEqual(frameEvents([latin1(text)]));
  }),
);
