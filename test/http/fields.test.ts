import { inspect } from 'node:util';
import { formatHttpDate, HttpField, HttpFields, HttpHeader, parseHttpDate, parseParameters } from 'pierhead';
import { describe, expect, test } from 'vitest';

const pairs = (lines) => lines.map((line) => line.split(/: (.*)/).slice(0, 2));
const fields = (...lines) => HttpFields.from(pairs(lines));
const lines = (all) => [...all].map(String);

describe('HttpField', () => {
  test.each(['', 'a b', 'a:', 'a\r\nb', ':path', 'é', 'Coo\u212aie', undefined])('the name %j is refused', (name) => {
    expect(() => new HttpField(name, 'x')).toThrow(expect.objectContaining({ code: 'ERR_INVALID_FIELD' }));
  });

  test.each(['a\r\nb: c', 'a\n', '\ra', 'a\0', '\x7f', '\u010d\u010a', null, Number.NaN, {}])(
    'the value %j is refused, however it is set',
    (value) => {
      const builder = HttpFields.build();
      expect(() => HttpField.preEncoded('A', value)).toThrow('The value of A');
      expect(() => builder.add('A', value)).toThrow('The value of A');
      expect(() => builder.put('A', ['fine', value])).toThrow('The value of A');
      expect(() => builder.addAll({ B: 'fine', A: value })).toThrow('The value of A');
      expect(builder.size).toBe(0);
    },
  );

  test('takes numbers and dates, knows its header, and equals its pre-encoded form', () => {
    expect(`${HttpField.EXPIRES_01JAN1970}`).toBe('Expires: Thu, 01 Jan 1970 00:00:00 GMT');
    const field = new HttpField('content-LENGTH', 0);
    expect([field.header, field.is('Content-Length'), field.is('Age')]).toEqual([
      HttpHeader.CONTENT_LENGTH,
      true,
      false,
    ]);
    expect([field.equals(HttpField.CONTENT_LENGTH_0), field.equals(new HttpField('Age', 0))]).toEqual([true, false]);
  });
});

describe('reading', () => {
  const sample = fields('X-A: 1, "two, 2"', 'Host: h', 'x-a: three;q=0, Four; p=1');

  test('keeps order and spelling, and finds names in any case', () => {
    expect([sample.size, sample.names, `${sample.at(-2)}`]).toEqual([3, ['X-A', 'Host'], 'Host: h']);
    expect([sample.get('x-A'), sample.getLast('X-a')]).toEqual(['1, "two, 2"', 'three;q=0, Four; p=1']);
    expect(sample.getAll('X-A')).toHaveLength(2);
    expect([sample.get('none'), sample.getField('none'), sample.getAll('none')]).toEqual([undefined, undefined, []]);
  });

  test('splits lists outside quotes', () => {
    expect(sample.getCSV('x-a')).toEqual(['1', 'two, 2', 'three;q=0', 'Four;p=1']);
    expect(fields('A: ,"x\\"y",, W/"z"').getCSV('a', { keepQuotes: true })).toEqual(['"x\\"y"', 'W/"z"']);
  });

  test.each([
    ['1', true, false],
    ['two, 2', true, false],
    ['two', false, false],
    ['three', false, false],
    ['four', true, true],
    ['our', false, false],
  ])('contains %j: %s, as the last: %s', (value, anywhere, last) => {
    expect([sample.contains('x-a', value), sample.containsLast('x-a', value)]).toEqual([anywhere, last]);
  });

  test('contains a name, one of several, or a field', () => {
    const asked = ['HOST', 'Age', ['Age', 'Host'], new HttpField('host', 'h'), new HttpField('host', 'i')];
    expect(asked.map((each) => sample.contains(each))).toEqual([true, false, true, true, false]);
  });

  test('orders by quality, then by rank', () => {
    const accept = fields('Accept: a;q=0.5, b, c;q=0', 'Accept: dd;level=1;Q=1.0, e;q=.7, f;q=2');
    expect(accept.getQualityCSV('accept')).toEqual(['b', 'dd;level=1', 'e', 'a']);
    expect(accept.getQualityCSV('accept', (value) => value.length)[0]).toBe('dd;level=1');
  });

  test('keeps the quotes of parameters when it orders by quality', () => {
    const accept = fields('Accept: c/d;q="0.5";p=",q=0", a/b;p="x;y=z"').getQualityCSV('accept');
    expect(accept).toEqual(['a/b;p="x;y=z"', 'c/d;p=",q=0"']);
    expect(Object.fromEntries(parseParameters(accept[0]).parameters)).toEqual({ p: 'x;y=z' });
  });

  test.each([';no', 'yes, ;no', 'yes;no', '; no;q=1'])('does not take the parameter in %j for a member', (value) => {
    const list = fields(`A: ${value}`);
    expect([list.contains('a', 'no'), list.containsLast('a', 'no')]).toEqual([false, false]);
    expect([...list.getCSV('a'), ...list.getQualityCSV('a')]).not.toContain('no');
  });

  test('separates parameters', () => {
    const { value, parameters } = parseParameters('text/html ; Charset="a;\\"b"; flag; charset=later');
    expect([value, Object.fromEntries(parameters)]).toEqual(['text/html', { charset: 'a;"b', flag: '' }]);
  });

  test('reads whole numbers only', () => {
    expect([fields('A: -12').getNumber('a'), sample.getNumber('none')]).toEqual([-12, undefined]);
    for (const value of ['1e3', '0x1', '1.5', '', '9007199254740993']) {
      expect(() => fields(`A: ${value}`).getNumber('a')).toThrow(expect.objectContaining({ status: 400 }));
    }
  });

  test('equality needs the same order', () => {
    expect(fields('A: 1', 'B: 2').equals(HttpFields.build({ a: 1, b: 2 }))).toBe(true);
    expect(fields('A: 1', 'B: 2').equals(fields('B: 2', 'A: 1'))).toBe(false);
    expect(fields('A: 1').equals(fields('A: 1', 'B: 2'))).toBe(false);
  });

  test('inspection hides credentials', () => {
    expect(inspect(fields('Authorization: secret', 'Age: 1'))).toBe(
      "HttpFields [ 'Authorization: <hidden>', 'Age: 1' ]",
    );
  });
});

describe('dates', () => {
  const time = Date.UTC(1994, 10, 6, 8, 49, 37);

  test.each([
    'Sun, 06 Nov 1994 08:49:37 GMT',
    'Sunday, 06-Nov-94 08:49:37 GMT',
    'Sun Nov  6 08:49:37 1994',
    'Sun, 06 Nov 1994 08:49:37 GMT; length=1',
    'Sun, 6 Nov 1994 08:49:37 GMT',
    'Sun, 06-Nov-1994 08:49:37 GMT',
    'Sun, 06-Nov-94 8:49:37',
    'Sunday, 06 Nov 1994 08:49:37 UTC',
    'sun,06 NOV 1994 08:49:37 gmt',
    '06 Nov 1994 08:49:37 +0000',
    'Sun, 06 Nov 1994 03:49:37 EST',
    'Sun, 06 Nov 1994 14:19:37 GMT+05:30',
    'Sat, 05 Nov 1994 23:49:37 -0900',
    'Sun Nov 06 1994 08:49:37 GMT',
    'Sun Nov-06-1994 08:49:37',
    'Sun, Nov 6 08:49:37 1994 GMT',
  ])('%s is read', (text) => expect(fields(`Date: ${text}`).getDate('date')).toBe(time));

  test.each([
    '0',
    '1994-11-06',
    'Sun, 31 Nov 1994 08:49:37 GMT',
    'Sun, 06 Nov 1994 24:00:00 GMT',
    'Sun, 06 Nov 1994 08:49:37 XYZ',
    'Sun, 06 Nov 994 08:49:37 GMT',
    'Sun, 06 Nov 1994 08:49:37 GMT, Mon, 07 Nov 1994 08:49:37 GMT',
  ])('%s is none', (text) => expect(parseHttpDate(text)).toBeUndefined());

  test.each([
    ['Wed, 9 Jun 2021 10:18:14 GMT', '2021-06-09T10:18:14Z'],
    ['Mon, 05-May-2014 13:13:45 GMT', '2014-05-05T13:13:45Z'],
  ])('%s is %s', (text, iso) => expect(parseHttpDate(text)).toBe(Date.parse(iso)));

  test('are written as IMF-fixdate', () => {
    expect(formatHttpDate(time)).toBe('Sun, 06 Nov 1994 08:49:37 GMT');
    expect(() => formatHttpDate(Number.NaN)).toThrow('HTTP date');
  });
});

describe('building', () => {
  test.each([
    ['add', (each) => each.add('a', 4), ['A: 1', 'Host: h', 'a: 2, 3', 'a: 4']],
    ['put', (each) => each.put('a', 4), ['a: 4', 'Host: h']],
    ['put of several', (each) => each.put('a', [4, 5]), ['a: 4', 'a: 5', 'Host: h']],
    ['put of none', (each) => each.put('a', undefined), ['Host: h']],
    ['addAll', (each) => each.addAll({ host: 'i', A: 4 }), ['A: 1', 'host: i', 'a: 2, 3', 'A: 4']],
    [
      'addAll of repeats',
      (each) => each.addAll({ age: [1, 2], B: 3, host: ['i', 'j'] }),
      ['A: 1', 'host: j', 'a: 2, 3', 'age: 2', 'B: 3'],
    ],
    ['addCSV', (each) => each.addCSV('a', '3', '4', '5,6'), ['A: 1', 'Host: h', 'a: 2, 3', 'a: 4, "5,6"']],
    ['addCSV of nothing new', (each) => each.addCSV('a', '1'), ['A: 1', 'Host: h', 'a: 2, 3']],
    ['ensureField', (each) => each.ensureField(new HttpField('A', '3, 4')), ['A: 1, 2, 3, 4', 'Host: h']],
    [
      'computeField',
      (each) => each.computeField('a', (name, old) => new HttpField(name, old.length)),
      ['a: 2', 'Host: h'],
    ],
    ['computeField of none', (each) => each.computeField('a', () => undefined), ['Host: h']],
    ['remove', (each) => each.remove(['HOST', 'none']), ['A: 1', 'a: 2, 3']],
    ['clear', (each) => each.clear(), []],
  ])('%s', (_, change, expected) => {
    const original = fields('A: 1', 'Host: h', 'a: 2, 3');
    const builder = HttpFields.build(original);
    const snapshot = HttpFields.from(builder);
    expect(lines(change(builder))).toEqual(expected);
    for (const unchanged of [original, snapshot]) expect(lines(unchanged)).toEqual(['A: 1', 'Host: h', 'a: 2, 3']);
  });
});

test('fields convert to and from objects and Headers, Set-Cookie kept apart', () => {
  const original = fields('set-cookie: a=1', 'set-cookie: b=2', '__proto__: x');
  expect(Object.entries(original.toObject())).toEqual([
    ['set-cookie', ['a=1', 'b=2']],
    ['__proto__', 'x'],
  ]);
  expect(HttpFields.from(original.toObject()).equals(original)).toBe(true);
  expect(HttpFields.from(original.toHeaders()).getAll('set-cookie')).toEqual(['a=1', 'b=2']);
});
