import { HttpFields } from 'pierhead';
import { expect, test } from 'vitest';

const map = (entries = {}) => new Map(Object.entries(entries));
const read = (name, lines) => HttpFields.from({ [name]: lines }).getParsed(name);

test.each([
  [
    'Cache-Control',
    'public, max-age=60, s-maxage=0, immutable',
    { public: true, maxAge: 60, sMaxage: 0, immutable: true },
  ],
  [
    'Cache-Control',
    'no-cache="a, b", max-stale, tide="a b", calm',
    { noCache: ['a', 'b'], maxStale: Infinity, extensions: map({ tide: 'a b', calm: '' }) },
  ],
  [
    'Content-Type',
    'text/html; charset=utf-8; a="b;c"',
    { mediaType: 'text/html', parameters: map({ charset: 'utf-8', a: 'b;c' }) },
  ],
  ['Content-Disposition', 'inline', { type: 'inline', filename: undefined, parameters: map() }],
  [
    'Content-Disposition',
    `attachment; filename="_ \\"(a)\\".txt"; filename*=UTF-8''%E2%82%AC%20%22%28a%29%22.txt`,
    { type: 'attachment', filename: '€ "(a)".txt', parameters: map() },
  ],
  [
    'Link',
    '</a,b;c>; rel="next last"; title="x, <y>", <https://a.example/>; rel="up"',
    [
      { url: '/a,b;c', rel: ['next', 'last'], parameters: map({ title: 'x, <y>' }) },
      { url: 'https://a.example/', rel: ['up'], parameters: map() },
    ],
  ],
  ['Range', 'bytes=0-9,20-,-5', [{ first: 0, last: 9 }, { first: 20 }, { suffix: 5 }]],
  ['Retry-After', '120', 120],
  ['Retry-After', 'Sun, 06 Nov 1994 08:49:37 GMT', new Date(784111777000)],
])('%s: %s is read and written', (name, text, value) => {
  expect(read(name, text)).toEqual(value);
  expect(HttpFields.build().putParsed(name, value).getAll(name)).toEqual([text]);
});

test.each([
  ['cache-control', ['Max-Age="5"', 'max-age=9; no-store'], { maxAge: 5, noStore: true }],
  ['cache-control', 'max-age=-1, s-maxage=99999999999999999999', { maxAge: 0, sMaxage: 2 ** 31 }],
  ['cache-control', 'private="a", private', { private: true }],
  ['content-type', 'Text/HTML;Charset="UTF-8"', { mediaType: 'text/html', parameters: map({ charset: 'UTF-8' }) }],
  [
    'content-disposition',
    `ATTACHMENT; filename*=iso-8859-1'en'..%2F%A3%0A`,
    { type: 'attachment', filename: '£', parameters: map() },
  ],
  [
    'content-disposition',
    `attachment; filename=a; filename*=utf-8''%ff`,
    { type: 'attachment', filename: 'a', parameters: map() },
  ],
  ['link', ['<a>;REL=Next;rel=other', ''], [{ url: 'a', rel: ['next'], parameters: map() }]],
  ['content-type', 'html', undefined],
  ['content-disposition', 'filename=a', undefined],
  ['link', 'a; rel=next', undefined],
  ['link', '<a>; title="open', undefined],
  ['range', 'bytes=5-4', undefined],
  ['range', 'rows=1-2', undefined],
  ['range', ['bytes=1-2', 'bytes=3-4'], undefined],
  ['retry-after', '-1', undefined],
  ['retry-after', [], undefined],
])('%s: %j reads as %j', (name, lines, value) => {
  expect(read(name, lines)).toEqual(value);
});

test.each([
  ['1.5', '2'],
  ['9'.repeat(24), String(Number.MAX_SAFE_INTEGER)],
])('Retry-After: %s is passed on as %s', (text, written) => {
  expect(HttpFields.build().putParsed('Retry-After', read('Retry-After', text)).get('Retry-After')).toBe(written);
});

test('text stays text', () => {
  const fields = HttpFields.build()
    .putParsed('Link', [{ url: '/a>, <b é', rel: 'next' }])
    .putParsed('Content-Disposition', { type: 'attachment', filename: 'a\r\nb' });
  expect(fields.get('Link')).toBe('</a%3E,%20%3Cb%20%C3%A9>; rel="next"');
  expect(fields.get('Content-Disposition')).toBe(`attachment; filename="a__b"; filename*=UTF-8''a%0D%0Ab`);
});

test.each([
  ['Cache-Control', { maxage: 1 }, 'Did you mean "maxAge"?'],
  ['Cache-Control', { maxAge: -1 }, 'must be a whole number'],
  ['Cache-Control', { extensions: { 'a, public': '' } }, 'is not a token'],
  ['Content-Type', { mediaType: 'text/html; a=b' }, 'must be a media type'],
  ['Range', [{ first: 5, last: 4 }], '5 or more'],
  ['Retry-After', -1, '0 or more seconds or a Date'],
  ['Age', 1, 'Use getTyped'],
])('%s refuses %j', (name, value, message) => {
  expect(() => HttpFields.build().putParsed(name, value)).toThrow(message);
});
