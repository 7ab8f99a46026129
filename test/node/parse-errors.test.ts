// The same bytes go to node:http and to us. The app and the client must see the same.
import { createServer } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { compare, NODE_MAJOR, play } from './comparison.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n';
const CHUNKED = 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n';
const withLine = (line) => `${line}\r\nHost: a\r\n\r\n`;
const withField = (field) => `${GET}${field}\r\n\r\n`;
const withChunks = (chunks) => CHUNKED + chunks;
const codeOf = ({ events }) => events.at(-1)?.code;

const REFUSED = [
  ...[
    ...['get /', 'GEX /', 'GETS /', ' GET /', 'GET\t/', 'FOO /'].map((start) => `${start} HTTP/1.1`),
    ...[
      '/a b',
      '/\xe9',
      '/?\xe9',
      '/#\x01',
      '/\x7f',
      '/\0',
      '/\ra',
      'a',
      'a:1',
      'a:/b',
      '?a',
      'http://u@@b',
      'http://b#c',
    ].map((target) => `GET ${target} HTTP/1.1`),
    ...[
      '',
      'HTTP/1.2',
      'HTTP/3.0',
      'HTTP/11.1',
      'HTTP/1.11',
      'HTTP/1',
      'HTTP/a',
      'HTTP/1.a',
      'http/1.1',
      'HTTX/1.1',
    ].map((version) => `GET / ${version}`),
    ...['GET', 'GET ', 'GET /\tHTTP/1.1', 'GET / HTTP/1.1 ', 'GET / HTTP/1.1\rX', 'CONNECT a^ HTTP/1.1'],
  ].map(withLine),
  ...[
    ...[
      'A B: c',
      'A : b',
      ': b',
      'A',
      '\xe9: a',
      'A: b\r\n c',
      'A: b\nC: d',
      'A:\nC: d',
      'A: b\rC',
      'A:\rC',
      'A: \0',
      'A: \x7f',
    ],
    ...[': a', ': 1a', ':', ': -1', ':-1', ': 0 0', ': 0,0', ' : 0', `: ${'9'.repeat(20)}`].map(
      (end) => `Content-Length${end}`,
    ),
    'Content-Length: 0\r\nContent-Length: 0',
    'Content-Length: 1\r\nContent-Length: 2',
    'Content-Length: 1\r\nTransfer-Encoding: chunked',
    'Transfer-Encoding: chunked\r\nContent-Length: 1',
    'Transfer-Encoding: chunked, gzip',
    'Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked',
  ].map(withField),
  ...[
    ...['z\r\n', '\r\n', '1z\r\n', '1 \r\n', '1 ;a\r\n', '1; a\r\n', '1\na', '1\rX', `${'f'.repeat(17)}\r\n`],
    ...['1\r\nab', '1\r\nabcd\r\n', '1\r\na\n', '1\r\na\rX'],
    ...['1;\r\n', '1;a\x01\r\n', '1;a=\x01\r\n', '1;a="b\r\n', '1;a="b\\"\r\n', '1;a="b"c\r\n', '1;a\n', '1;a=b\n'],
    ...['0\r\nContent-Length: 1\r\n\r\n', '0\r\nA B\r\n\r\n', '0\r\n\n'],
  ].map(withChunks),
  'GET / HTTP/1.1\nHost: a\r\n\r\n',
  `${GET}\n`,
  `${GET}\rX`,
  `${withField('Connection: close')}${GET}\r\n`,
];

const UNFINISHED = ['\x16\x03\x01', 'hello', 'GET /\x01', 'GET / HTX', `${GET}A B`, `${GET}A: \x01`, `${CHUNKED}z`];

const ACCEPTED = [
  ...['GET  /  ', 'GET /a#b?c#d ', 'GET * ', 'GET http://u:p@b/c ', 'GET http://b?c ', 'CONNECT a ', 'CONNECT /a '].map(
    (start) => withLine(`${start}HTTP/1.1`),
  ),
  ...['GET /', 'GET / HTTP/2.0', 'GET / HTTP/0.9', '\r\nGET / HTTP/1.0'].map(withLine),
  ...['hOST: b', 'A:', 'A:\t b \t', 'A: \xe9', 'cONTENT-tYPE: a\r\nuser-agent: b', '__proto__: a', 'Upgrade: a'].map(
    withField,
  ),
  ...['Connection: close', 'Proxy-Connection: close', 'Expect: 100-continue;a', 'Expect: tide'].map(withField),
  `${withField('Connection: close')}\r\n`,
  'GET / HTTP/1.1\r\n\r\n',
  'GET / HTTP/1.1\r\nConnection: a, Upgrade\r\nUpgrade: b\r\n\r\nearly',
  'GET / HTTP/1.0\r\nConnection: upgrade\r\nUpgrade: b\r\n\r\n',
  'CONNECT a:1 HTTP/1.1\r\n\r\nearly',
  withChunks('1;a="b c";d=e\r\na\r\n0\r\nx-SUM: 1\r\nhOst: b\r\n\r\n'),
];

test.each([...REFUSED, ...UNFINISHED])('%j gives the same error', async (request) => {
  expect(codeOf(await compare(request))).toMatch(/^HPE_/);
  expect((await compare(request, { listens: false })).output).toBe(
    'HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n',
  );
});

test.each(ACCEPTED)('%j is read the same way', async (request) => {
  expect(codeOf(await compare(request))).toBeUndefined();
});

test.each([
  withChunks('1;a=b\r\na\r\n0\r\nA: b\r\n\r\n'),
  withChunks('1\r\na\r\n0\r\nA: b\x01\r\n\r\n'),
  withField('A: b\r\nC D: e'),
  withField('Content-Length: 2\r\n\r\nabGET / HTTP/1.1\r\nHost: b'),
])('%j gives the same result wherever it is split', async (request) => {
  for (let index = 1; index < request.length; index++) await compare([request.slice(0, index), request.slice(index)]);
});

test.each([GET, 'GE', `${GET}Content-Length: 3\r\n\r\na`])('the end of the input after %j', async (request) => {
  expect(codeOf(await compare([request, null]))).toBe('HPE_INVALID_EOF_STATE');
});

describe('limits', () => {
  const small = { options: { maxHeaderSize: 100 } };
  const x = (length) => 'x'.repeat(length);

  test.each([
    ['a head just below maxHeaderSize', withField(`A: ${x(92)}`), small, undefined],
    ['a head at it', withField(`A: ${x(93)}`), small, 'HPE_HEADER_OVERFLOW'],
    ['part of such a head', `${GET}A: ${x(93)}`, small, 'HPE_HEADER_OVERFLOW'],
    ['a long target', withLine(`GET /${x(200)} HTTP/1.1`), small, 'HPE_HEADER_OVERFLOW'],
    ['a long name', withField(`${x(200)}: a`), small, 'HPE_HEADER_OVERFLOW'],
    ['white space before a value', withField(`A:${' '.repeat(200)}b`), small, undefined],
    ['trailers just below it', withChunks(`0\r\nA: ${x(98)}\r\n\r\n`), small, undefined],
    ['trailers at it', withChunks(`0\r\nA: ${x(99)}\r\n\r\n`), small, 'HPE_HEADER_OVERFLOW'],
    ['900 small fields', `${GET}${`X-Name: ${x(10)}\r\n`.repeat(900)}\r\n`, {}, undefined],
    ['3,000 with no limit', `${GET}${'A: b\r\n'.repeat(3000)}\r\n`, { properties: { maxHeadersCount: 0 } }, undefined],
    ['extensions of 16 KiB', withChunks(`1;a=${x(16_383)}\r\na\r\n0\r\n\r\n`), small, undefined],
    ['longer ones', withChunks(`1;a=${x(16_384)}\r\na\r\n0\r\n\r\n`), {}, 'HPE_CHUNK_EXTENSIONS_OVERFLOW'],
  ])('%s', async (_, request, setUp, code) => {
    expect(codeOf(await compare(request, setUp))).toBe(code);
    await compare(request, { ...setUp, listens: false });
  });

  // Node 20 drops them.
  test.each([
    [`${GET}${'A: b\r\n'.repeat(1000)}\r\n`, {}],
    [withField('A: b\r\nContent-Length: 0'), { maxHeadersCount: 2 }],
    [withChunks('0\r\nA: b\r\nA: b\r\nA: b\r\n\r\n'), { maxHeadersCount: 2 }],
  ])('fields past maxHeadersCount are refused (%#)', async (request, properties) => {
    const setUp = { properties, listens: false };
    const { output } = await (NODE_MAJOR > 20 ? compare(request, setUp) : play(createServer, request, setUp));
    expect(output).toMatch(/^HTTP\/1.1 431 /);
  });

  test.each([
    ['white space', `${GET}A:${' '.repeat(100_000)}`, 431],
    ['empty lines', '\r\n'.repeat(50_000), 431],
    ['the extensions of many chunks', withChunks(`1;a=${x(16_000)}\r\na\r\n`.repeat(6)), 413],
  ])('what Node does not count is bounded too: %s', async (_, request, status) => {
    expect((await play(createServer, request, { listens: false })).output).toContain(`HTTP/1.1 ${status} `);
  });
});

describe('leniency', () => {
  test.each([
    withField('A: b\x08c'),
    withField('A: b\r\n c'),
    withLine('GET / HTTP/1.2'),
    'GET / HTTP/1.1\nHost: a\nConnection: close\n\n',
  ])('insecureHTTPParser reads %j', async (request) => {
    const setUp = { options: { insecureHTTPParser: true } };
    const { events } = await play((await import('node:http')).createServer, request, setUp);
    expect((await play(createServer, request, setUp)).events).toEqual(events);
    expect(events).toMatchObject([{ content: '' }]);
  });

  test.each(['strict', 'relaxed', 'insecure'])('httpValidation: %s', async (httpValidation) => {
    const result = await compare(withField('A: b\x01c'), { options: { httpValidation } });
    if (NODE_MAJOR >= 24) expect(codeOf(result) === undefined).toBe(httpValidation !== 'strict');
  });
});

test.each([
  withField('Transfer-Encoding: gzip'),
  withField('Transfer-Encoding:'),
  'POST / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n',
  'CONNECT a:1 HTTP/1.1\r\nContent-Length: 2\r\n\r\nab',
  `\n${GET}\r\n`,
])('the ambiguous framing of %j is refused before the app sees a request', async (request) => {
  expect((await play(createServer, request)).events).toMatchObject([{ code: expect.stringMatching(/^HPE_/) }]);
});
