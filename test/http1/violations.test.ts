import { describe, expect, test } from 'vitest';
import { eventsOf, latin1, named, parse, recordingParser } from './events.js';

const CHUNKS = '2\r\nhi\r\n0\r\n\r\n';
const sized = (line) => `${line}\r\nHost: a\r\nContent-Length: 2\r\n\r\nhi`;
const POST = 'POST / HTTP/1.1';
const OK = 'HTTP/1.1 200 OK';
const encoded = (line, codings, content = CHUNKS) =>
  `${line}\r\nHost: a\r\nTransfer-Encoding: ${codings}\r\n\r\n${content}`;
const withChunkLine = (line, sizeLine) => encoded(line, 'chunked', `${sizeLine}\r\nhi\r\n0\r\n\r\n`);

const DEFAULTS = { request: 'SERVER_DEFAULT', response: 'CLIENT_DEFAULT' };
const NAMED_MODES = ['RFC9112', 'RFC7230', 'RFC2616', 'LEGACY'];

/** Refused by default in both directions. */
const framingCases = (line) => [
  ['REPEATED_CHUNKED', encoded(line, 'chunked, chunked')],
  ['REPEATED_CHUNKED', encoded(line, 'chunked\r\nTransfer-Encoding: Chunked')],
  ['TRANSFER_ENCODING_IN_HTTP_1_0', encoded(line.replace('1.1', '1.0'), 'chunked')],
  ['EMPTY_TRANSFER_ENCODING', sized(`${line}\r\nTransfer-Encoding:`)],
  ...['2;', '2;a=', '2;=a', '2;a;;b', '2;a=b c', '2;a=b/c==', '2;a=b"c"'].map((sizeLine) => [
    'MALFORMED_CHUNK_EXTENSION',
    withChunkLine(line, sizeLine),
  ]),
  ...['A b: c', 'A[0]: c', 'caf\xe9: c', 'a b c', '(a)', 'Content-Length\v: 1'].map((field) => [
    'MALFORMED_FIELD_LINE',
    sized(`${line}\r\n${field}`),
  ]),
];

/** Each has the content "hi". `true` marks those that the default mode allows. */
const CASES = {
  request: [
    ['FRAGMENT_IN_TARGET', sized('POST /a#frag HTTP/1.1'), true],
    ['START_LINE_WHITESPACE', sized('POST  / HTTP/1.1'), true],
    ['START_LINE_WHITESPACE', sized('POST /  HTTP/1.1 '), true],
    ['NONSTANDARD_VERSION', sized('POST / http/1.1')],
    ['MISSING_HOST_HEADER', sized(POST).replace('Host: a\r\n', '')],
    ['EMPTY_TRANSFER_ENCODING', encoded(POST, 'identity', ''), false, ''],
    ['UNSUPPORTED_TRANSFER_CODING', encoded(POST, 'identity, chunked')],
    ...framingCases(POST),
  ],
  response: [
    ...['HTTP/2.0', 'HTTP/2', 'http/1.1', 'HTTP/0.9'].map((version) => [
      'NONSTANDARD_VERSION',
      sized(`${version} 200 OK`),
      true,
    ]),
    ['NONSTANDARD_VERSION', encoded('HTTP/2.0 200 OK', 'chunked'), true],
    ['START_LINE_WHITESPACE', sized('HTTP/1.1  200 OK'), true],
    ['START_LINE_WHITESPACE', sized('HTTP/1.1\t200 OK'), true],
    ['NO_SPACE_AFTER_STATUS', sized('HTTP/1.1 200OK'), true],
    ['NO_SPACE_AFTER_STATUS', sized('HTTP/1.1 401.1 Logon failed'), true],
    ['CONTROL_CHARACTER_IN_REASON', sized('HTTP/1.1 200 O\x01K'), true],
    ['CONTROL_CHARACTER_IN_REASON', sized('HTTP/1.1 200 \0'), true],
    ['BAD_UNUSED_CONTENT_LENGTH', 'HTTP/1.1 304 Same\r\nContent-Length: -1\r\n\r\n', true, ''],
    ['BAD_UNUSED_CONTENT_LENGTH', 'HTTP/1.1 204 None\r\nContent-Length: 0, 1\r\n\r\n', true, ''],
    ['CHUNKED_NOT_LAST', encoded(OK, 'chunked, other', 'hi')],
    ...framingCases(OK),
  ],
};

describe.each(Object.keys(CASES))('a %s', (kind) => {
  const cases = CASES[kind].map(([violation, text, isDefault = false, content = 'hi']) => ({
    violation,
    text,
    isDefault,
    content,
  }));

  test.each(cases)('with $violation is allowed only by that name: $text', ({ violation, text, isDefault, content }) => {
    const eventsIn = (compliance) => parse(kind, text, { compliance, ends: true });
    const accepting = [`RFC9112,${violation}`, ...(isDefault ? [DEFAULTS[kind]] : [])];
    const refusing = [...NAMED_MODES, `*,-${violation}`, ...(isDefault ? [] : [DEFAULTS[kind]])];
    for (const events of accepting.map(eventsIn)) {
      expect(named(events, 'violation')).toEqual([[violation, true]]);
      expect([named(events, 'content').join(''), events.at(-1)]).toEqual([content, ['messageComplete']]);
    }
    for (const events of refusing.map(eventsIn)) {
      expect(events.at(-1)).toEqual(['badMessage', expect.any(Number), violation]);
    }
  });
});

test.each([
  ['request', encoded(POST, 'chunked, gzip')],
  ['request', encoded(POST, 'gzip')],
  ['request', withChunkLine(POST, '2;a="b')],
  ['request', withChunkLine(POST, '2;;a"b')],
  ['request', withChunkLine(POST, '2;\rb')],
  ['request', withChunkLine(POST, '2 2')],
  ['request', sized(`${POST}\r\nA b: c\rd`)],
  ['request', sized('POST\t/ HTTP/1.1')],
  ['request', sized('POST /a b HTTP/1.1')],
  ['request', sized('POST /a#b c HTTP/1.1')],
  ['request', sized('POST /a#\x01 HTTP/1.1')],
  ['request', sized('POST #a HTTP/1.1')],
  ['request', sized('POST / HTTP/1.')],
  ['request', sized('POST / HTTP/2.0')],
  ['response', sized('HTTP/1.1 200 O\rK')],
  ['response', sized('HTTP/1.1 2000')],
  ['response', sized('HTTP/1.1200 OK')],
  ['response', sized(`${OK}\r\nContent-Length: 3`)],
])('no mode allows the %s %j', (kind, text) => {
  expect(parse(kind, text, { compliance: '*' }).at(-1)).toEqual(['badMessage', expect.any(Number), undefined]);
});

test.each([
  ['/a#frag', '/a'],
  ['/a?b#c?d#e', '/a?b'],
  ['/a#/../b', '/a'],
  ['http://a#@b/c', 'http://a'],
  ['http://user:p@ss@a/b@c', 'http://a/b@c'],
])('the target %s is passed on as %s', (sent, seen) => {
  const events = parse('request', sized(`POST ${sent} HTTP/1.1`), { compliance: 'SERVER_DEFAULT,USER_INFO_IN_TARGET' });
  expect([named(events, 'start')[0][1], events.at(-1)]).toEqual([seen, ['messageComplete']]);
});

test('a field that is ignored is not passed on', () => {
  const text =
    'HTTP/1.1 204 None\r\n a\r\nA b: c\r\n d\r\nContent-Length: x\r\nTransfer-Encoding: identity\r\nB: 1\r\n\r\n';
  expect(named(parse('response', text, { compliance: '*' }), 'header')).toEqual([['B', '1']]);
});

test.each(framingCases(POST))('a connection is not reused after %s in %j', (_, text) => {
  const { parser } = recordingParser('request', { compliance: '*' });
  parser.parseNext(latin1(text.replace('Host: a', 'Host: a\r\nConnection: keep-alive')));
  expect([parser.isComplete, parser.isPersistent]).toEqual([true, false]);
});

describe("the client's default", () => {
  const compliance = 'CLIENT_DEFAULT';

  test('unfolds values, wherever the input is cut', () => {
    const bytes = latin1(`${OK}\r\nX-One: 1\r\nX-Two: a\r\n b\r\n\tc\r\nX-Three: 3\r\nContent-Length: 0\r\n\r\n`);
    for (let at = 0; at < bytes.length; at++) {
      const events = eventsOf('response', [bytes.subarray(0, at), bytes.subarray(at)], { compliance });
      expect(named(events, 'header').map(([, value]) => value)).toEqual(['1', 'a b c', '3', '0']);
    }
  });

  test.each([
    ['MULTILINE_FIELD_VALUE', `${OK}\r\nContent-Length:\r\n 2\r\n\r\nhi`],
    ['MULTILINE_FIELD_VALUE', encoded(OK, '\r\n chunked')],
    ['CONTROL_CHARACTER_IN_FIELD_VALUE', encoded(OK, '\vchunked', 'hi')],
  ])('does not extend %s to a framing field, unless it is named', (violation, text) => {
    expect(parse('response', text, { compliance }).at(-1)).toEqual(['badMessage', 502, violation]);
    for (const naming of [`${compliance},${violation}`, 'LEGACY']) {
      expect(named(parse('response', text, { compliance: naming }), 'content')).toEqual([['hi']]);
    }
  });
});
