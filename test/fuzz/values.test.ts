import fc from 'fast-check';
import { formatHttpDate, HttpField, HttpFields, HttpURI, parseHttpDate, parseParameters } from 'pierhead';
import { expect } from 'vitest';
import { parseNode, readForwarded, readXForwarded } from '../../src/handlers/operations/forwarded-fields.js';
import { acceptedCodings } from '../../src/http/accept-encoding.js';
import { encodePath } from '../../src/http/canonical-path.js';
import { parseCookies } from '../../src/http/cookies.js';
import { quoteString } from '../../src/http/field-values.js';
import { RANGE } from '../../src/http/parsed-values/range.js';
import { resolveRanges } from '../../src/http/ranges.js';
import { parseQuery } from '../../src/http/url-encoded.js';
import { parseProxyHeader } from '../../src/server/transport/tcp/proxy-protocol/parser.js';
import { latin1 } from '../http1/events.js';
import { anyByte, fuzz, mostly, mutated, repeated, sequence, unlessRefused } from './fuzz.js';

const rangesOf = (field) => RANGE.parse([field]) ?? [];
const madeOf = (...pieces) => mutated(repeated(fc.constantFrom(...pieces), 12));

const targets = sequence(
  mostly('/', 'http://a/', 'http://[::1]:1', 'a:', '*', ''),
  madeOf('/', '/', 'a', '.', '..', '%2e', '%2E', '%2f', '%25', '%5c', '%C3%A9', '%ff', '%', ';', '?', '%3f', '%20'),
);

fuzz(
  'a canonical path has no dot segment, is its own canonical path, and is the one that URL finds',
  fc.property(targets, (target) => {
    const uri = unlessRefused(() => HttpURI.from(target));
    if (!uri?.path.startsWith('/')) return;
    expect(uri.path).not.toMatch(/\/\.\.?(\/|$)|\/\/|\0/);
    expect(HttpURI.from(encodePath(uri.path)).path).toBe(uri.path);
    if (uri.violations.length > 0 || /[\x80-\xff]/.test(uri.rawPath)) return;
    expect(uri.decodedPath).toBe(decodeURIComponent(new URL(`http://a${uri.rawPath}`).pathname));
  }),
);

const values = madeOf(
  ',',
  ';',
  '=',
  '"',
  '\\',
  ' ',
  'a',
  'gzip',
  '*',
  'q=',
  '0.5',
  '1',
  '-',
  'for=',
  '[::1]',
  ':',
  '1.2.3.4',
  '%',
  '%C3',
);

fuzz(
  'any field value can be read in every way, and quoting it can be undone',
  fc.property(values, (text) => {
    const value = unlessRefused(() => new HttpField('A', text))?.value;
    if (value === undefined) return;
    const names = ['A', 'Accept-Encoding', 'Forwarded', 'X-Forwarded-For', 'X-Forwarded-Host', 'X-Forwarded-Proto'];
    const fields = HttpFields.from(names.map((name) => [name, value]));
    expect(fields.getQualityCSV('a').length).toBeLessThanOrEqual(fields.getCSV('a').length);
    expect(['gzip', 'br']).toEqual(expect.arrayContaining(acceptedCodings(fields, ['gzip', 'br'])));
    for (const read of [readForwarded, readXForwarded]) unlessRefused(() => read(fields));
    for (const read of [parseNode, parseParameters, parseHttpDate]) read(value);
    parseCookies([value]);
    const quoted = quoteString(value);
    expect(HttpFields.from({ a: `x, ${quoted}, y` }).getCSV('a')).toEqual(['x', value, 'y']);
    expect(parseParameters(`x; p=${quoted}; q=1`).parameters.get('p')).toBe(value);
  }),
);

fuzz(
  'a query has the entries that URLSearchParams finds',
  fc.property(
    madeOf('&', '=', '+', 'a', '%', '%41', '%2B', '%26', '%C3%A9', '%C3', '%4', '%F0%9F', '%EF%BB%BF'),
    (text) => {
      const query = parseQuery(text, { checkViolation() {} });
      if (!/[\x80-\xff]/.test(text)) expect([...query]).toEqual([...new URLSearchParams(`&${text}`)]);
    },
  ),
);

fuzz(
  'ranges lie within their file, and come to no more than it',
  fc.property(
    sequence('bytes=', madeOf('-', '-', ',', '0', '1', '9', ' ', '9'.repeat(30))),
    fc.nat(200),
    (field, size) => {
      let total = 0;
      for (const range of resolveRanges(rangesOf(field), size) ?? []) {
        const [first, last] = Object.values(range);
        expect(Number.isInteger(first) && first >= 0 && first <= last && last <= size).toBe(true);
        total += last - first;
      }
      expect(total).toBeLessThanOrEqual(size);
    },
  ),
);

const dates = fc.date({ min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });

fuzz(
  'an IMF-fixdate is written back as it was, and another accepted date means what it does to Date.parse',
  fc.property(mutated(dates.map(formatHttpDate)), (text) => {
    const time = parseHttpDate(text);
    // The weekday is not checked, and a leap second rolls over.
    if (time === undefined || text.includes(':60')) return;
    if (/^\w{3}, \d\d [A-Z][a-z]{2} \d{4} [\d:]{8} GMT$/.test(text))
      expect(formatHttpDate(time).slice(3)).toBe(text.slice(3));
    // Date.parse has its own rules for short years and for a missing zone.
    else if (/[1-9]\d{3} .* GMT$/i.test(text)) expect(time).toBe(Date.parse(text));
  }),
);

const withLength = (texts) => texts.map((text) => String.fromCharCode(text.length >> 8, text.length & 255) + text);
const bytesOf = (length) => fc.string({ unit: anyByte, minLength: length, maxLength: length });
const tlv = (value) =>
  sequence(fc.constantFrom('\x01', '\x02', '\x03', '\x04', '\x20', '\x21', '\xe0'), withLength(value));
const tlvs = repeated(tlv(fc.oneof(repeated(anyByte, 6), sequence(bytesOf(5), tlv(repeated(anyByte, 4))))), 3);

const proxyHeaders = fc.oneof(
  fc.constantFrom(
    'PROXY TCP4 1.2.3.4 5.6.7.8 1 65535\r\n',
    'PROXY TCP6 ::1 ::ffff:1.2.3.4 10 20\r\n',
    'PROXY UNKNOWN x\r\n',
  ),
  ...Object.entries({ '\x00': 0, '\x11': 12, '\x12': 12, '\x21': 36, '\x31': 216 }).map(([family, length]) =>
    sequence(
      '\r\n\r\n\0\r\nQUIT\n',
      fc.constantFrom('\x20', '\x21'),
      family,
      withLength(sequence(bytesOf(length), tlvs)),
    ),
  ),
);

fuzz(
  'a PROXY header is found whole or not at all, whatever follows it',
  fc.property(mutated(proxyHeaders), repeated(anyByte, 4), fc.nat(), (text, rest, position) => {
    const header = unlessRefused(() => parseProxyHeader(latin1(text + rest), 1024));
    if (!header) return;
    const own = latin1(text + rest).subarray(0, header.length);
    expect(parseProxyHeader(own, 1024)).toEqual(header);
    expect(parseProxyHeader(own.subarray(0, position % own.length), 1024)).toBeUndefined();
  }),
);
