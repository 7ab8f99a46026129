import fc from 'fast-check';
import { HttpFields, MetaData } from 'pierhead';
import { expect, test } from 'vitest';
import { HTTP1_CASES } from '../support/http1-cases.js';
import { cut, eventsOf, latin1, named } from './events.js';
import { recordingGenerator } from './output.js';

const RUNS = { seed: 9112, numRuns: 2000 };
const cuts = fc.array(fc.nat(), { maxLength: 8 });
const field = fc.tuple(
  fc.stringMatching(/^Zz[\w!#$%&'*+.^`|~-]{0,12}$/),
  fc.stringMatching(/^([!-~\x80-\xff]([\t -~\x80-\xff]{0,30}[!-~\x80-\xff])?)?$/),
);

test('any split of any input gives the same events', () => {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(2),
    fc.constantFrom('', '\r', '\n', '\r\n', ' ', '\t', ':', ';', '0', '\0', '\xff'),
  );
  const sample = fc.constantFrom(...HTTP1_CASES.map(({ send }) => send).filter(({ length }) => length < 500));
  const property = fc.property(
    sample,
    fc.array(edit, { maxLength: 3 }),
    cuts,
    fc.record({
      compliance: fc.constantFrom('RFC9112', 'RFC2616', 'SERVER_DEFAULT', 'CLIENT_DEFAULT', '*'),
      maxHeaderSize: fc.integer({ min: 10, max: 200 }),
    }),
    fc.constantFrom('request', 'response'),
    (original, edits, positions, options, kind) => {
      let text = kind === 'request' ? original : original.replace(/^.*?(?=\r?\n)/, 'HTTP/1.1 200 OK');
      for (const [at, removed, added] of edits) {
        text = [...text].toSpliced(at % text.length, removed, added).join('');
      }
      const parse = (pieces) => eventsOf(kind, pieces, { ...options, ends: true });
      expect(parse(cut(latin1(text), positions))).toEqual(parse([latin1(text)]));
    },
  );
  fc.assert(property, RUNS);
});

test.each([
  [
    'request',
    'generateRequest',
    fc.record({ method: fc.constantFrom('GET', 'POST', 'X-1'), target: fc.stringMatching(/^\/[\w/?=&%.-]{0,20}$/) }),
    ({ method, target }) => [method, target, 'HTTP/1.1'],
  ],
  [
    'response',
    'generateResponse',
    fc.record({ status: fc.integer({ min: 400, max: 999 }), reason: fc.stringMatching(/^[ -~]{0,12}$/) }),
    ({ status, reason }) => ['HTTP/1.1', status, reason],
  ],
])('generating a %s and parsing it is the identity', (kind, generate, heads, startOf) => {
  const contents = fc.array(fc.oneof(fc.uint8Array(), fc.string({ unit: 'grapheme' })), { minLength: 1, maxLength: 4 });
  const property = fc.property(
    heads,
    fc.array(field),
    contents,
    fc.array(field),
    cuts,
    (init, fields, pieces, trailers, positions) => {
      const { generator, written } = recordingGenerator();
      const head = MetaData[kind]({ ...init, fields: [['Host', 'a'], ...fields] });
      for (const [index, piece] of pieces.entries()) {
        generator[generate](head, piece, index === pieces.length - 1, trailers[0] && HttpFields.from(trailers));
      }
      const events = eventsOf(kind, cut(latin1(written()), positions));
      expect(named(events, 'start')).toEqual([startOf(init)]);
      expect(named(events, 'header').filter(([name]) => name.startsWith('Zz'))).toEqual(fields);
      expect(named(events, 'content').join('')).toBe(
        pieces.map((each) => Buffer.from(each).toString('latin1')).join(''),
      );
      expect(named(events, 'trailers').flat(2)).toEqual(trailers);
      expect(events.at(-1)).toEqual(['messageComplete']);
    },
  );
  fc.assert(property, { ...RUNS, numRuns: 500 });
});
