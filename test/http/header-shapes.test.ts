import { HttpFields } from 'pierhead';
import { registerSpec } from 'pierhead/constants';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { importGenerated } from '../support/project-specs.js';

const DATE = new Date(784111777000);
const headers = [
  { name: 'Side', type: 'enum', values: ['port', 'starboard'] },
  { name: 'Moored', type: 'boolean' },
  { name: 'Crew', type: 'integer', minimum: 1, maximum: 9 },
  { name: 'Draught', type: 'number', minimum: 0.5 },
  { name: 'Sign', pattern: '[A-Z]{4}|none' },
  { name: 'Motto', pattern: '.{3,}' },
  { name: 'Pin', type: 'integer', sensitive: true },
  { name: 'Knot', pattern: '(a+)+b', sensitive: true },
  { name: 'Depths', type: 'list', items: { type: 'integer', minimum: 0 } },
  { name: 'Names', type: 'list', items: { type: 'string' } },
  {
    name: 'Quota',
    type: 'sf-dictionary',
    members: {
      remaining: { type: 'integer', minimum: 0, description: 'Nights.' },
      url: { type: 'string', optional: true },
      'is-paid': { type: 'boolean', optional: true },
      rate: { type: 'decimal', minimum: 0.001, optional: true },
      flag: { type: 'enum', values: ['red', 'not set'], optional: true },
      quays: { type: 'inner-list', items: { type: 'token', pattern: '[a-z]+' }, optional: true },
    },
  },
  {
    name: 'Pilot',
    type: 'sf-item',
    item: {
      type: 'display-string',
      parameters: {
        since: { type: 'date' },
        fee: { type: 'decimal', optional: true },
        n: { type: 'integer', optional: true },
      },
    },
  },
  { name: 'Pass', type: 'sf-item', item: { type: 'token' }, sensitive: true },
  { name: 'Seals', type: 'sf-list', items: { type: 'bytes' } },
];

beforeEach(async () => {
  await importGenerated({ headers: { headers } });
});

const read = (name, lines) => HttpFields.from({ [name]: lines }).getTyped(name);

test.each([
  ['Side', 'port', 'port'],
  ['Moored', 'false', false],
  ['Crew', '9', 9],
  ['Draught', '2.25', 2.25],
  ['Sign', 'GBTT', 'GBTT'],
  ['Depths', '0, 12', [0, 12]],
  ['Names', 'a, "b, \\"c\\"", ""', ['a', 'b, "c"', '']],
  ['Quota', 'remaining=0', { remaining: 0 }],
  [
    'Quota',
    'remaining=1, url="/a", is-paid=?0, rate=2.0, flag=red, quays=(a b)',
    { remaining: 1, url: '/a', 'is-paid': false, rate: 2, flag: 'red', quays: ['a', 'b'] },
  ],
  ['Quota', 'flag="not set", remaining=1', { flag: 'not set', remaining: 1 }],
  ['Pilot', '%"Zo%c3%ab";since=@784111777;fee=3.0', { value: 'Zoë', parameters: { since: DATE, fee: 3 } }],
  ['Seals', ':AQI=:', [new Uint8Array([1, 2])]],
])('%s: %s is read and written', (name, text, value) => {
  expect(read(name, text)).toStrictEqual(value);
  expect(HttpFields.build().putTyped(name, value).getAll(name)).toEqual([text]);
});

test("a peer's unknown members and parameters are ignored", () => {
  expect(read('Quota', ['other=(1 2), constructor=1', 'remaining=3;unit=nights'])).toStrictEqual({ remaining: 3 });
  expect(read('Pilot', '%"a";x=1;since=@784111777')).toStrictEqual({ value: 'a', parameters: { since: DATE } });
});

test.each([
  ['Side', 'aft'],
  ['Side', ['port', 'starboard']],
  ['Moored', 'perhaps'],
  ['Crew', '10'],
  ['Draught', '0.4'],
  ['Draught', '1e999'],
  ['Sign', 'GBTTX'],
  ['Sign', 'xnone'],
  // A backtracking matcher would never finish.
  ['Knot', 'a'.repeat(16_000)],
  ['Depths', '1, x'],
  ['Quota', 'url="/a"'],
  ['Quota', 'remaining=-1'],
  ['Quota', 'remaining=1.0'],
  ['Quota', 'remaining="1"'],
  ['Quota', 'remaining=(1)'],
  ['Quota', 'remaining=1, url=a'],
  ['Quota', 'remaining=1, quays=a'],
  ['Quota', 'remaining=1, quays=(a B)'],
  ['Pilot', '%"a"'],
  ['Pilot', '%"a";since=@1;n=1.0'],
  ['Seals', ':AQI=:, 1'],
])('%s that does not fit counts as absent: %#', (name, lines) => {
  expect(read(name, lines)).toBeUndefined();
});

test.each([
  ['Side', 'aft', 'The value of Side must be one of "port", "starboard", not "aft"'],
  ['Moored', 'true', 'must be true or false'],
  ['Crew', 0, 'must be a whole number from 1 to 9, not 0'],
  ['Draught', Infinity, 'must be a finite number'],
  ['Sign', 'gbtt', 'must be a string that matches'],
  ['Knot', 'secret', /not the given one$/],
  ['Pin', '1234', /^The value of Pin must be a whole number, not the given one$/],
  ['Motto', ' a ', 'must be a string that matches ".{3,}", not "a"'],
  ['Pass', 'se cret', /^Invalid value for Pass$/],
  ['Depths', [1, -1], 'The value of Depths[1] must be'],
  ['Quota', { remaining: 'oops' }, 'The value of Quota.remaining must be a whole number, 0 or more, not "oops"'],
  ['Quota', { remaining: 3, remainnig: 3 }, 'has no member "remainnig". Did you mean "remaining"?'],
  ['Quota', {}, 'Quota.remaining must be'],
  ['Quota', null, 'must be an object with remaining'],
  ['Quota', { remaining: 1, rate: 0.0004 }, 'Quota.rate must be a number, 0.001 or more'],
  ['Quota', { remaining: 1, url: 'a\r\nb' }, 'is not printable ASCII'],
  ['Pilot', { value: 'a' }, 'Pilot.parameters.since must be a Date'],
])('%s refuses %j, and the field stays as it was', (name, value, message) => {
  const fields = HttpFields.build({ [name]: 'before' });
  expect(() => fields.putTyped(name, value)).toThrow(message);
  expect(fields.get(name)).toBe('before');
});

test('a second spec may repeat a shape in any order, and may not change it', () => {
  const spec = (items) => ({ format: 1, headers: [{ name: 'depths', type: 'list', items }] });
  onTestFinished(registerSpec(spec({ minimum: 0, type: 'integer' })));
  expect(() => registerSpec(spec({ type: 'integer' }))).toThrow('Make the specs agree');
  onTestFinished(registerSpec({ format: 1, headers: [{ name: 'Side', type: 'enum', values: ['starboard', 'port'] }] }));
});

test('a spec that expects a Map cannot stand beside one that gives the header members', () => {
  const register = (header) => registerSpec({ format: 1, headers: [{ name: 'Quota', ...header }] });
  expect(() => register({ type: 'sf-dictionary' })).toThrow('Make the specs agree');
  onTestFinished(register({ sensitive: true }));
});

test.each([
  [{ name: 'A', pattern: 'a' }, 'needs compilePattern'],
  [{ name: 'Content-Length', maximum: 5 }, 'framing depends on it'],
])('registerSpec refuses %j', (header, message) => {
  expect(() => registerSpec({ format: 1, headers: [header] })).toThrow(message);
});
