// Model-written requests, as bytes, each with the content that a server should read from it.
import { CHUNKS, numbered, utf8, VALID_CHUNKS, VALID_FIELDS, withSizeLine } from './comparison.js';

const line = (text) => ({ text: `${text}\r\nHost: a.test\r\n\r\n`, content: '' });
const target = (text) => line(`GET ${text} HTTP/1.1`);
const host = (value) => ({ text: `GET / HTTP/1.1\r\nHost: ${value}\r\n\r\n`, content: '' });
const field = (text) => line(`GET / HTTP/1.1\r\n${text}`);
const raw = (text) => ({ text, content: '' });
const upload = (fields, bytes = 'hi', start = 'POST / HTTP/1.1') => ({
  text: `${start}\r\nHost: a.test\r\n${fields}\r\n\r\n${bytes}`,
  content: 'hi',
});
const chunked = (bytes) => upload('Transfer-Encoding: chunked', bytes);

export const ORDINARY = [
  ...[
    '/a/b.c',
    '/a/',
    '//',
    '//a',
    '/api//items',
    '/img/https://a.test/b',
    '/items/@team%2Fkit',
    '/a%2fb',
    '/100%25',
    '/%2525',
    '/a%20b+c',
    '/caf%C3%A9',
    '/%F0%9F%9A%A2',
    '/a%3Fb%23c%3Bd',
    '/a;b=c/d;jsessionid=1',
    '/a\\b',
    '/a%5Cb%0A',
    '/a/./b',
    '/a/b/../c',
    '/.well-known/a',
    '/a..b/...',
    "/~a!$&'()*+,=:@",
    ...[...'|{}^[]"<>`'].flatMap((character) => [`/a${character}b`, `/?a=${character}`]),
    '/?',
    '/??',
    '/?&&=&',
    '/?a[]=1&a[]=2',
    '/?a={"b":1}',
    '/?a=100%',
    '/?a=%zz&b=%u00e9',
    '/?from=caf%E9&page=2',
    '/?a=%00%0d%0a',
    '/?a=b\\c',
    '/?next=http://a.test//../b',
    '/a#',
    '/a#frag',
    '/a?b#c#d',
    `/${'a'.repeat(7000)}`,
    `/?${numbered(1100, (index) => `k${index}`).join('&')}`,
    'http://a.test',
    'http://a.test?b',
    'http://a.test:80/b',
    'HTTP://A.TEST/b',
    'https://a.test/b',
  ].map(target),
  ...['HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND', 'PURGE', 'M-SEARCH'].map((method) =>
    line(`${method} / HTTP/1.1`),
  ),
  ...['GET / HTTP/1.0', 'GET  / HTTP/1.1', 'GET /  HTTP/1.1', '\r\nGET / HTTP/1.1', '\r\n\r\nGET / HTTP/1.1'].map(line),
  raw('GET / HTTP/1.0\r\n\r\n'),
  ...['A.TEST', 'a.test.', 'a.test:', 'a.test:0', 'a.test:0080', 'a_b', 'a,b', '*', '-', 'xn--caf-dma.test'].map(host),
  ...['127.0.0.1:8080', '127.1', '999.999.999.999', '[::1]', '[::ffff:127.0.0.1]:80', '%2Ftmp%2Fa.sock'].map(host),
  ...[
    ...VALID_FIELDS,
    'Content-Length: 0',
    'Expect: 100-continue',
    'Accept:',
    'Accept: */*; q=.2, ;, text/*;q=x',
    'Accept-Encoding: *;q=0',
    'Accept-Language: en_US, *, 12',
    'Authorization: Basic',
    'Cookie:',
    'Cookie: a; =b; c="d; e=%; f={"g":1}',
    'Cookie: a=1\r\nCookie: a=2',
    `Cookie: ${numbered(70, (index) => `c${index}=${'v'.repeat(95)}`).join('; ')}`,
    'If-Modified-Since: never',
    'Range: lines=1-',
    'Origin: null',
    'Referer: not a URL',
    'TE: trailers, deflate;q=0.5',
    'Upgrade: other/1',
    'Connection: Upgrade\r\nUpgrade: TLS/1.2',
    'X-Forwarded-For: unknown, , ::1\r\nForwarded: ;',
    numbered(500, (index) => `X-${index}: value`).join('\r\n'),
    numbered(3, (index) => `X-${index}: ${'v'.repeat(5000)}`).join('\r\n'),
  ].map(field),
  ...['Content-Length: 2', 'content-length:2', 'Content-Length: 002', 'Content-Length: 2 '].map((each) => upload(each)),
  ...['100-continue', '100-Continue'].map((value) => upload(`Expect: ${value}\r\nContent-Length: 2`)),
  ...['GET / HTTP/1.1', 'DELETE / HTTP/1.1', 'POST / HTTP/1.0'].map((start) =>
    upload('Content-Length: 2', 'hi', start),
  ),
  upload('Content-Encoding: UTF-8\r\nContent-Length: 2'),
  upload('Transfer-Encoding: Chunked', CHUNKS),
  ...VALID_CHUNKS.map(chunked),
];

export const IRREGULAR = [
  ...['/café', '/?a=日本'].map(utf8).map(target),
  ...['/\xe9', '/?\xe9', '/%', '/%zz', '/%00', '/../a', '/a b', '*', 'a', 'ftp://a.test/', 'http:///a'].map(target),
  ...['get / HTTP/1.1', 'GET / HTTP/1.1 ', 'GET / HTTP/1.2', 'GET / HTTP/2.0', 'GET / http/1.1'].map(line),
  ...['OPTIONS * HTTP/1.1', 'REINDEX / HTTP/1.1', 'GET\t/ HTTP/1.1'].map(line),
  ...['', 'a b', 'a..b', '::1', '/tmp/a.sock', 'http://a.test'].map(host),
  ...['GET / HTTP/1.1\r\n\r\n', 'GET / HTTP/1.1\nHost: a.test\n\n', 'GET / HTTP/1.1\r\nHost: a.test\r\n\n'].map(raw),
  ...['X-A : b', 'X A: b', 'X[0]: b', ': b', 'X-A', 'X-A: b\r\n c', 'X-A: \x01', 'X-A: \0', 'Host: a.test'].map(field),
  ...['Expect:', 'Expect: magic', 'Content-Length:', `X-A: ${'v'.repeat(15_000)}`].map(field),
  ...['2, 2', '2\r\nContent-Length: 2', '+2', '2\r\nTransfer-Encoding: identity'].map((value) =>
    upload(`Content-Length: ${value}`),
  ),
  upload('Expect: 100-continue\r\nContent-Length: 2', 'hi', 'POST / HTTP/1.0'),
  upload('Transfer-Encoding: chunked', CHUNKS, 'POST / HTTP/1.0'),
  ...['chunked, chunked', 'identity, chunked', ',chunked', 'chunked,', 'chunked\r\nContent-Length: 2'].map((value) =>
    upload(`Transfer-Encoding: ${value}`, CHUNKS),
  ),
  ...['2;', '2 ', '2 ;a', '2;a=b;c=d', '2; a = b'].map(withSizeLine).map(chunked),
  ...['2\nhi\n0\n\n', '2\r\nhi\r\n0\r\nContent-Length: 2\r\n\r\n'].map(chunked),
];

/** Both peers serve these, and Pierhead's default does not. */
export const EXCEPTIONS = {
  AMBIGUOUS_PATH_SEGMENT: ['/a/%2e%2e/b', '/a/%2E/b'].map(target),
  AMBIGUOUS_PATH_PARAMETER: ['/a/..;/b'].map(target),
  BAD_UTF8_ENCODING: ['/caf%E9'].map(target),
  AMBIGUOUS_DOT_SEGMENT: ['/a/..%2Fb', '/a//../b'].map(target),
  UNSAFE_HOST_HEADER: ['a:99999', 'a:b', 'a:80:80', 'u@a', 'a#b', '{a}', '[fe80::1%eth0]', utf8('café')].map(host),
  MISMATCHED_AUTHORITY: ['http://b.test/', 'http://a.test:81/'].map(target),
  LF_HEADER_TERMINATION: [line('\nGET / HTTP/1.1')],
  UNKNOWN_EXPECTATION: [field('Expect: 100-continue, magic')],
  MALFORMED_CHUNK_EXTENSION: ['2;a=', '2;=a', '2;a;;b', '2;a=b"c"'].map(withSizeLine).map(chunked),
};
