// Model-written responses, as bytes, each with the content that a client should read from it.
import { brotliCompressSync, constants, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { CHUNKS, numbered, utf8, VALID_CHUNKS, VALID_FIELDS, withSizeLine } from './comparison.js';

const OK = 'HTTP/1.1 200 OK';
const message = (head, bytes = 'hi', content = 'hi') => ({ text: `${head}\r\n\r\n${bytes}`, content });
const line = (text) => message(`${text}\r\nContent-Length: 2`);
const field = (text) => line(`${OK}\r\n${text}`);
const length = (value) => message(`${OK}\r\nContent-Length: ${value}`);
const transfer = (value, bytes = CHUNKS) => message(`${OK}\r\nTransfer-Encoding: ${value}`, bytes);
const chunked = (bytes) => transfer('chunked', bytes);
const empty = (head) => message(head, '', '');
const toHead = (fields) => ({ ...empty(`${OK}\r\n${fields}`), method: 'HEAD' });
const coded = (name, bytes) =>
  message(`${OK}\r\nContent-Encoding: ${name}\r\nContent-Length: ${bytes.length}`, bytes.toString('latin1'));

const GZIP = gzipSync('hi');

export const ORDINARY = [
  ...[
    OK,
    'HTTP/1.0 200 OK',
    'HTTP/2.0 200 OK',
    'HTTP/1.1 200',
    'HTTP/1.1 200 ',
    'HTTP/1.1 200  OK ',
    'HTTP/1.1 200 Tr\xe8s bien',
    `HTTP/1.1 200 ${utf8('成功')}`,
    'HTTP/1.1 200 O\tK',
    'HTTP/1.1 200 O\x01K',
    'HTTP/1.1 299 Unknown',
    'HTTP/1.1 300 Choose',
    'HTTP/1.1 302 Found, with no Location',
    'HTTP/1.1 401 No challenge',
    'HTTP/1.1 404 OK',
    'HTTP/1.1 599 Unknown',
    'HTTP/1.1 999 Denied',
    `HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 102 Processing\r\n\r\n${OK}`,
    `HTTP/1.1 103 Early Hints\r\nLink: </a>; rel=preload\r\n\r\n${OK}`,
    `HTTP/1.1 199 Unknown\r\n\r\n${OK}`,
  ].map(line),
  ...[
    ...VALID_FIELDS,
    'Host: a b\r\nHost: c',
    'Expect: magic',
    'Connection: Upgrade\r\nUpgrade: h2,h2c',
    'Location: not a URL',
    'Expires: -1\r\nLast-Modified: 0\r\nAge: x\r\nETag: bare',
    'Set-Cookie:',
    'Set-Cookie: a=b; ',
    'Set-Cookie: a; Expires=never; Max-Age=x; Domain=; Path',
    `Set-Cookie: a=${utf8('à')}`,
    numbered(100, (index) => `Set-Cookie: c${index}=${'v'.repeat(100)}`).join('\r\n'),
    numbered(900, (index) => `X-${index}: value`).join('\r\n'),
    `Content-Security-Policy: ${'a '.repeat(7000)}`,
  ].map(field),
  length('002'),
  message(`${OK}\r\nContent-Length: 2`, 'hi\r\n'),
  ...[OK, 'HTTP/1.0 200 OK', `${OK}\r\nConnection: close`, `${OK}\r\nTransfer-Encoding: identity`].map((head) =>
    message(head),
  ),
  ...['Chunked', 'identity, chunked', ',chunked'].map((value) => transfer(value)),
  message('HTTP/2.0 200 OK\r\nTransfer-Encoding: chunked', CHUNKS),
  ...VALID_CHUNKS.map(chunked),
  ...[OK, `${OK}\r\nContent-Length: 0`, 'HTTP/1.1 205 Reset\r\nContent-Length: 0'].map(empty),
  ...['204 No Content', '304 Not Modified'].flatMap((status) =>
    ['X-A: b', 'Content-Length: 0', 'Transfer-Encoding: chunked', 'Content-Encoding: gzip'].map((fields) =>
      empty(`HTTP/1.1 ${status}\r\n${fields}`),
    ),
  ),
  empty('HTTP/1.1 304 Not Modified\r\nContent-Length: 2'),
  ...['Content-Length: 2', 'Transfer-Encoding: chunked', 'Content-Encoding: gzip\r\nContent-Length: 20'].map(toHead),
  empty(`${OK}\r\nContent-Encoding: gzip\r\nContent-Length: 0`),
  ...['gzip', 'GZIP', 'x-gzip'].map((name) => coded(name, GZIP)),
  coded('deflate', deflateSync('hi')),
  coded('deflate', deflateRawSync('hi')),
  coded('br', brotliCompressSync('hi')),
  coded('gzip, br', brotliCompressSync(GZIP)),
  coded('gzip', GZIP.subarray(0, -8)),
];

export const IRREGULAR = [
  ...['HTTP/2 200', 'HTTP/1.2 200 OK', 'http/1.1 200 OK', 'ICY 200 OK', 'HTTP/1.1  200 OK', 'HTTP/1.1 200OK'].map(line),
  ...['HTTP/1.1 401.1 Denied', 'HTTP/1.1 200 O\0K', 'HTTP/1.1 200 O\x7fK', 'HTTP/1.1 099 Low', `\r\n${OK}`].map(line),
  line(`HTTP/1.1 100 Continue\r\n\r\n${OK}`),
  line(`HTTP/1.1 103 Early Hints\r\nContent-Length: 0\r\n\r\n${OK}`),
  ...['X-A: b\r\n c', 'X-A:\r\n\tb', 'X-A: b\r\n ', 'X-A: \x01', 'X-A: \0', 'X-A: b\rc', 'X-A', 'X[0]: b'].map(field),
  ...['Set-Cookie: a=\x01', 'Content-Encoding: none', 'Content-Encoding: UTF-8', `X-A: ${'v'.repeat(40_000)}`].map(
    field,
  ),
  ...['2 ', '2, 2', '2\r\nContent-Length: 2', '+2', '', '-1', '3', '2\r\nTransfer-Encoding: identity'].map(length),
  ...['chunked,', 'chunked, identity', 'chunked\r\nContent-Length: 2'].map((value) => transfer(value)),
  ...['2;', '2 ', '2 ;a', '2;a=b;c=d'].map(withSizeLine).map(chunked),
  ...['2\nhi\n0\n\n', '2\r\nhi\r\n', '2\r\nhi\r\n0\r\n', '2\r\nhi\r\n0\r\nContent-Length: 2\r\n\r\n'].map(chunked),
  ...['2', '-1', '0\r\nContent-Length: 0'].map((value) => empty(`HTTP/1.1 204 None\r\nContent-Length: ${value}`)),
  message('HTTP/1.1 204 None\r\nContent-Length: 2', 'hi', ''),
  coded('gzip', GZIP.subarray(0, -4)),
  coded('gzip', Buffer.concat([GZIP, Buffer.from('\r\n')])),
  coded('gzip', Buffer.concat([GZIP, Buffer.alloc(4)])),
  coded('gzip', deflateSync('hi')),
  coded('gzip, identity', GZIP),
];

/** curl and the `fetch` of at least one supported Node read these, and Pierhead's default does not. */
export const EXCEPTIONS = {
  LF_HEADER_TERMINATION: [line(`${OK}\nX-A: b`), chunked('2\r\nhi\r\n0\r\n\n')],
  WHITESPACE_AFTER_FIELD_NAME: [field('X-A : b')],
  MALFORMED_FIELD_LINE: ['X A: b', ': b', ':status: 200'].map(field),
  EMPTY_TRANSFER_ENCODING: [transfer('', 'hi'), field('Transfer-Encoding:')],
  REPEATED_CHUNKED: [transfer('chunked, chunked'), transfer('chunked\r\nTransfer-Encoding: chunked')],
  TRANSFER_ENCODING_IN_HTTP_1_0: [message('HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked', CHUNKS)],
  MALFORMED_CHUNK_EXTENSION: ['2;a=', '2;=a', '2;a;;b', '2;a=b"c"'].map(withSizeLine).map(chunked),
  TRUNCATED_COMPRESSED_CONTENT: [coded('gzip', gzipSync('hi', { finishFlush: constants.Z_SYNC_FLUSH }))],
};
