import fc from 'fast-check';
import { HpackEncoder } from 'pierhead/http2';
import { anyByte, mostly, repeated, sequence } from './fuzz.js';

const number = (value, length) => Buffer.from(value.toString(16).padStart(length * 2, '0'), 'hex').toString('latin1');
const word = (values) => values.map((value) => number(value, 4));

export const frame = (type, flags, streamId, payload) =>
  number(payload.length, 3) + String.fromCharCode(type, flags) + number(streamId, 4) + payload;

const frames = (type, flags, streamIds, payloads) =>
  fc
    .tuple(mostly(fc.constantFrom(...flags), 0, 0x08, 0x20, 0xff), streamIds, payloads)
    .map((parts) => frame(type, ...parts));

const ODD_FIELDS = [
  [':path', ''],
  [':status', '200'],
  [':protocol', 'websocket'],
  ['Upper', 'a'],
  ['connection', 'close'],
  ['content-length', '-1'],
  ['host', 'other'],
  ['x', ' a\n'],
  ['x', ' a '],
  ['a b', 'c'],
  ['transfer-encoding', 'chunked'],
  [':authority', 'a b'],
  [':path', 'a b#c'],
];

const usualField = fc.constantFrom(['x', 'y'], ['cookie', 'a=b'], ['te', 'trailers'], ['content-length', '3']);

/** Without a dynamic table, so that blocks can come in any order. */
const block = (heads) =>
  fc.tuple(heads, fc.array(mostly(usualField, ...ODD_FIELDS), { maxLength: 2 })).map(([head, more]) => {
    const fields = [...Object.entries(head), ...more].map(([name, value]) => ({ name, value }));
    return Buffer.from(new HpackEncoder({ maxTableSize: 0 }).encode(fields)).toString('latin1');
  });

const requests = fc.record({
  ':method': mostly(fc.constantFrom('GET', 'POST', 'HEAD'), 'CONNECT'),
  ':scheme': fc.constant('http'),
  ':authority': fc.constant('a'),
  ':path': fc.constant('/'),
});
const responses = fc.record({ ':status': mostly(fc.constantFrom('200', '200', '103', '204'), '101', '20') });
const trailers = fc.constant({ sum: '1' });

const streamIds = mostly(fc.constantFrom(1, 1, 3, 3, 5), 0, 2, 4, 7, 2 ** 31 - 1);
const connection = mostly(0, 1);
const amounts = mostly(fc.constantFrom(1, 100, 65_535), 0, 2 ** 31 - 1, 2 ** 32 - 1);
const setting = fc.oneof(
  sequence('\0\x04', word(fc.oneof(amounts, fc.constant(0)))),
  sequence(fc.constantFrom('\0\x01', '\0\x02', '\0\x03', '\0\x08', '\0\x63'), word(mostly(fc.nat(1), 2))),
  sequence('\0\x05', word(mostly(20_000, 1))),
);

/** One frame, or a field block in two, that a peer of `role` might send. */
export function framesTo(role) {
  const blocks = block(fc.oneof({ weight: 4, arbitrary: role === 'server' ? requests : responses }, trailers));
  const data = fc.oneof(fc.constantFrom('', 'abc', 'a'.repeat(16_384)), repeated(anyByte, 5));
  const rare = fc.oneof(
    frames(5, [4], streamIds, sequence(word(fc.constantFrom(2, 4, 3)), block(requests))),
    frames(7, [0], connection, sequence(word(streamIds), word(fc.nat(14)))),
    fc.tuple(fc.nat(11), fc.nat(255), streamIds, repeated(anyByte, 10)).map((parts) => frame(...parts)),
    frames(4, [1], connection, fc.constant('')),
  );
  return fc.oneof(
    { weight: 4, arbitrary: frames(1, [4, 5], streamIds, blocks) },
    { weight: 4, arbitrary: frames(0, [0, 0, 1], streamIds, data) },
    fc.tuple(streamIds, blocks).map(([id, text]) => frame(1, 0, id, text.slice(0, 2)) + frame(9, 4, id, text.slice(2))),
    frames(0, [8, 9], streamIds, fc.constantFrom('\x02abc\0\0', '\0', '\x09a')),
    frames(2, [0], streamIds, sequence(word(streamIds), anyByte)),
    frames(3, [0], streamIds, word(fc.nat(14))),
    frames(4, [0], connection, repeated(setting, 2)),
    frames(6, [0, 1], connection, fc.constant('12345678')),
    { weight: 2, arbitrary: frames(8, [0], fc.oneof(streamIds, connection), word(amounts)) },
    rare,
  );
}
