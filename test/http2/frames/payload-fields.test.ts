import { frameCodec } from 'pierhead/http2';
import { expect, test } from 'vitest';
import { importGenerated } from '../../support/project-specs.js';

async function codecWith(...payload) {
  await importGenerated({ http2: { frames: [{ name: 'TIDE', type: 240, payload }] } });
  return frameCodec(240);
}

test.each([
  ['int8', -128, '80', 128],
  ['int16', -2, 'fffe', -32769],
  ['int24', 8388607, '7fffff', 1.5],
  ['int32', -1, 'ffffffff', 2 ** 31],
  ['int64', -2n, 'fffffffffffffffe', 2n ** 63n],
  ['float32', -1.5, 'bfc00000', 1e39],
  ['float64', 0.1, '3fb999999999999a', '0.1'],
])('a field of type %s is big-endian, and refuses what does not fit', async (type, value, hex, misfit) => {
  const codec = await codecWith({ name: 'value', type });
  const frame = codec.encode({ value });
  expect([frame.payload.toString('hex'), codec.decode(frame)]).toEqual([hex, { value }]);
  expect(() => codec.encode({ value: misfit })).toThrow('value of a TIDE frame must be');
});

test('a field with a length prefix can come before others, and its length is checked both ways', async () => {
  const codec = await codecWith(
    { name: 'station', type: 'utf8', lengthPrefix: 'uint8' },
    { name: 'seal', type: 'bytes', lengthPrefix: 'uint16' },
  );
  const fields = { station: 'é', seal: Buffer.of(7) };
  const decode = (hex) => codec.decode({ type: 240, flags: 0, streamId: 0, payload: Buffer.from(hex, 'hex') });
  expect(codec.encode(fields).payload.toString('hex')).toBe('02c3a9000107');
  expect([decode('02c3a9000107'), decode('000000')]).toEqual([fields, { station: '', seal: Buffer.of() }]);
  expect(() => codec.encode({ ...fields, station: 'é'.repeat(128) })).toThrow('from 0 to 255, not 256');
  expect(() => decode('09c3a9')).toThrow('The field station of TIDE is malformed');
  expect(() => decode('02c3a900')).toThrow('The field seal of TIDE is malformed');
  expect(() => decode('00000007')).toThrow('bytes after its last field');
});
