import { HttpFields, HttpHeader } from 'pierhead';
import { expect, test } from 'vitest';
import { importGenerated } from '../support/project-specs.js';

const item = (value, parameters = {}) => ({ value, parameters: new Map(Object.entries(parameters)) });
const DATE = new Date('1994-11-06T08:49:37Z');

test.each([
  ['Content-Type', 'text/plain', 'text/plain'],
  ['X-Unknown', '1, 2', '1, 2'],
  ['Age', '60', 60],
  ['Last-Modified', 'Sun, 06 Nov 1994 08:49:37 GMT', DATE],
  ['If-None-Match', '"a,b", W/"c"', ['"a,b"', 'W/"c"']],
  ['Allow', '', []],
  ['Deprecation', '@784111777', item(DATE)],
  ['Cross-Origin-Opener-Policy', 'same-origin;report-to="a"', item({ token: 'same-origin' }, { 'report-to': 'a' })],
  [
    'Cache-Status',
    '(1 2.5);hit, %"f%c3%bc"',
    [item([item(1), item(2.5)], { hit: true }), item({ displayString: 'fü' })],
  ],
  ['Deprecation', '@784111777;note="not @1, a date"', item(DATE, { note: 'not @1, a date' })],
  [
    'Cache-Status',
    '@784111777, (@784111777 @-1);at=@784111777, a',
    [item(DATE), item([item(DATE), item(new Date(-1000))], { at: DATE }), item({ token: 'a' })],
  ],
  ['Content-Digest', 'md5=:AQI=:', new Map([['md5', item(new Uint8Array([1, 2]))]])],
])('%s: %s is read and written', (name, text, value) => {
  expect(HttpFields.from({ [name]: text }).getTyped(name)).toEqual(value);
  expect(HttpFields.build().putTyped(name, value).getAll(name)).toEqual([text]);
});

test('the lines of a list are joined', () => {
  const fields = HttpFields.from({ vary: ['a, b', 'c'], priority: ['u=1', 'i'], age: ['5', '5'] });
  expect([fields.getTyped('vary'), [...fields.getTyped('priority').keys()], fields.getTyped('age')]).toEqual([
    ['a', 'b', 'c'],
    ['u', 'i'],
    5,
  ]);
});

test.each([
  ['Age', []],
  ['Age', '1.5'],
  ['Age', '9007199254740993'],
  ['Age', ['1', '2']],
  ['Expires', '0'],
  ['Deprecation', ['@1', '@2']],
  ['Priority', 'U=1'],
  ['Priority', '@1, u=1'],
  ['Cache-Status', '@1.5, a'],
  ['Cache-Status', 'a,'],
])('%s: %j counts as absent', (name, lines) => {
  expect(HttpFields.from({ [name]: lines }).getTyped(name)).toBeUndefined();
});

test('plain values stand for items, a member stays one member, and nothing removes the field', () => {
  const fields = HttpFields.build({ age: 1, 'cache-status': 'a' })
    .putTyped(HttpHeader.PRIORITY, { u: 1.0001, i: true, x: { value: [1], parameters: { y: 'z' } } })
    .putTyped(HttpHeader.VARY, ['a, b'])
    .putTyped(HttpHeader.AGE, undefined)
    .putTyped(HttpHeader.CACHE_STATUS, []);
  expect({ ...fields.toObject() }).toEqual({ priority: 'u=1.0, i, x=(1);y="z"', vary: '"a, b"' });
});

test.each([
  ['Age', '7', 'must be a whole number'],
  ['Age', 1.5, 'must be a whole number'],
  ['Expires', 0, 'must be a Date'],
  ['Expires', new Date(Number.NaN), 'Invalid value for Expires'],
  ['Vary', 'Accept', 'must be an array'],
  ['Vary', ['a\r\nb: c'], 'cannot hold U+000D'],
  ['Deprecation', Number.NaN, 'not finite'],
  ['Deprecation', { token: 'a b' }, 'Invalid value for Deprecation'],
  ['Deprecation', { displayString: '\ud800' }, 'lone surrogate'],
  ['Priority', { U: 1 }, 'Invalid value for Priority'],
])('%s refuses %j', (name, value, message) => {
  expect(() => HttpFields.build().putTyped(name, value)).toThrow(message);
});

test("a project's header has its type", async () => {
  const { HttpHeader: own } = await importGenerated({
    headers: { headers: [{ name: 'Tide-Height', type: 'integer' }] },
  });
  expect(HttpFields.build().putTyped(own.TIDE_HEIGHT, 7).getTyped('tide-height')).toBe(7);
});

test('the lines of a string are joined only if its header is a list', async () => {
  await importGenerated({ headers: { headers: [{ name: 'Ports', list: true }, { name: 'Flag' }] } });
  const fields = HttpFields.from({ ports: ['a', 'b'], flag: ['a', 'b'] });
  expect([fields.getTyped('ports'), fields.getTyped('flag')]).toEqual(['a, b', 'a']);
});
