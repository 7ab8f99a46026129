import { once } from 'node:events';
import { createServer } from 'node:net';
import { HttpClient } from 'pierhead';
import { ComplianceViolation, Http2Flag, Http2FrameType } from 'pierhead/constants';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../../support/servers.js';
import {
  block,
  connectFrames,
  data,
  FramePeer,
  frame,
  GET,
  get,
  headers,
  join,
  PREFACE,
  post,
  priority,
  SETTINGS_ACK,
  settings,
  uint,
} from '../frame-peer.js';
import { listen, serveSessions } from '../sessions.js';

const { END_HEADERS, END_STREAM, PRIORITY } = Http2Flag;
const RESET = 'RST_STREAM 1 PROTOCOL_ERROR';
const pairs = (fields) => Object.fromEntries([...(fields?.list ?? [])].map(({ name, value }) => [name, value]));
const request = (fields) => get(1, '/', fields);

async function describeRequest(request, response) {
  await request.bytes();
  const { method, serverName: host, uri } = request;
  const seen = {
    method,
    host,
    target: uri.pathAndQuery,
    fields: pairs(request.headers),
    trailers: pairs(request.trailers),
  };
  response.end(JSON.stringify(seen));
}

/** Sends `bytes` to a server that answers with what its handler saw. */
async function send(bytes, options = {}) {
  const reports = [];
  const onViolation = ({ violation, allowed }) => reports.push([violation, allowed]);
  const server = await startServer({ protocols: ['h2c'], handler: describeRequest, onViolation, ...options });
  const peer = await connectFrames(server.port);
  peer.send(bytes);
  return { peer, reports, seen: async () => JSON.parse((await peer.response(1)).text) };
}

const PLAIN = { method: 'GET', host: 'localhost', target: '/', fields: {}, trailers: {} };

/** Each with its violation, and how what the handler sees differs from a plain request once that is allowed. */
const REQUESTS = [
  ['HTTP2_FIELD_VALUE_WHITESPACE', 'in two values', request({ a: ' b\t', c: ' ' }), { fields: { a: 'b', c: '' } }],
  [
    'HTTP2_FIELD_VALUE_WHITESPACE',
    'in cookies',
    request({ cookie: ['a=1 ', ' b=2'] }),
    { fields: { cookie: 'a=1; b=2' } },
  ],
  [
    'HTTP2_FIELD_VALUE_WHITESPACE',
    'in trailers',
    join(post(1), headers(1, { a: 'b ' })),
    { method: 'POST', trailers: { a: 'b' } },
  ],
  ['HTTP2_CONTROL_CHARACTER', 'in a value', request({ a: 'b\x01c' }), { fields: { a: 'b\x01c' } }],
  ['HTTP2_UPPER_CASE_FIELD_NAME', 'in a name', request({ 'X-Tide': 'high' }), { fields: { 'x-tide': 'high' } }],
  [
    'HTTP2_UPPER_CASE_FIELD_NAME',
    'in a pseudo-header',
    request({ ':path': undefined, ':Path': '/a' }),
    { target: '/a' },
  ],
  ['HTTP2_NON_TOKEN_FIELD_NAME', 'with brackets', request({ 'a[b]': 'c' }), {}],
  ['HTTP2_INVALID_FIELD_NAME', 'of several kinds', request({ 'a b': 'c', 'a:b': 'c', '': 'c', 'a\r\nb': 'c' }), {}],
  ['HTTP2_CONNECTION_SPECIFIC_FIELD', 'Connection and Upgrade', request({ connection: 'upgrade', upgrade: 'h2c' }), {}],
  ['HTTP2_CONNECTION_SPECIFIC_FIELD', 'TE', request({ te: 'gzip, trailers' }), { fields: { te: 'trailers' } }],
  ['HTTP2_TRANSFER_ENCODING', 'chunked', request({ 'transfer-encoding': 'chunked' }), {}],
  ['HTTP2_INVALID_CONTENT_LENGTH', 'with a sign', request({ 'content-length': '+1' }), {}],
  ['HTTP2_INVALID_CONTENT_LENGTH', 'with two values', request({ 'content-length': [1, 2, 2] }), {}],
  ['HTTP2_UNEXPECTED_PSEUDO_HEADER', 'unknown', request({ ':tide': 'high' }), {}],
  ['HTTP2_UNEXPECTED_PSEUDO_HEADER', ':status', request({ ':status': 200 }), {}],
  ['HTTP2_UNEXPECTED_PSEUDO_HEADER', ':protocol on GET', request({ ':protocol': 'websocket' }), {}],
  ['HTTP2_UNEXPECTED_PSEUDO_HEADER', 'in trailers', join(post(1), headers(1, { ':path': '/a' })), { method: 'POST' }],
  ['HTTP2_MISPLACED_PSEUDO_HEADER', 'after a field', headers(1, { a: 'b', ...GET }), { fields: { a: 'b' } }],
  ['HTTP2_DUPLICATE_FIELD', ':path', request({ ':path': ['/a', '/b'] }), { target: '/a' }],
  ['HTTP2_DUPLICATE_FIELD', 'Host', request({ host: ['localhost', 'other.test'] }), { fields: { host: 'localhost' } }],
  ['HTTP2_MISMATCHED_AUTHORITY', 'another host', request({ host: 'other.test' }), { fields: { host: 'localhost' } }],
  ['HTTP2_INVALID_AUTHORITY', 'with a user', request({ ':authority': 'user@localhost' }), { host: '127.0.0.1' }],
  ['HTTP2_INVALID_AUTHORITY', 'in Host', request({ host: 'a b' }), {}],
  ['HTTP2_INVALID_SCHEME', 'missing', request({ ':scheme': undefined }), {}],
  ['HTTP2_INVALID_SCHEME', 'malformed', request({ ':scheme': 'http://other.test/?' }), {}],
  ['HTTP2_INVALID_PATH', 'empty', get(1, ''), {}],
  ['HTTP2_INVALID_PATH', 'relative', get(1, 'a?b'), { target: '/a?b' }],
  ['HTTP2_INVALID_PATH', 'absolute', get(1, 'http://other.test/a'), { target: '/a' }],
  ['HTTP2_INVALID_PATH', 'with a space', get(1, '/a HTTP/1.1'), { target: '/a%20HTTP/1.1' }],
  ['HTTP2_INVALID_PATH', '* without OPTIONS', get(1, '*'), { target: '/*' }],
  ['FRAGMENT_IN_TARGET', 'after the query', get(1, '/a?b#c'), { target: '/a?b' }],
  [
    'HTTP2_SELF_DEPENDENCY',
    'in HEADERS',
    frame(Http2FrameType.HEADERS, END_HEADERS | END_STREAM | PRIORITY, 1, uint(1), [0], block(GET)),
    {},
  ],
  ['HTTP2_SELF_DEPENDENCY', 'in PRIORITY', join(post(1), priority(1, 1), data(1, '', true)), { method: 'POST' }],
];
const SERVED_BY_DEFAULT = ['HTTP2_FIELD_VALUE_WHITESPACE', 'HTTP2_NON_TOKEN_FIELD_NAME', 'FRAGMENT_IN_TARGET'];

describe.each(REQUESTS)('a request with %s, %s', (violation, _, bytes, differences) => {
  test('is repaired and reported once, when that is allowed', async () => {
    const { seen, reports } = await send(bytes, { compliance: `RFC9112,${violation}` });
    expect(await seen()).toEqual({ ...PLAIN, ...differences });
    expect(reports).toEqual([[violation, true]]);
  });

  test.each(['RFC9112', 'LEGACY', `*,-${violation}`])('is refused by %s', async (compliance) => {
    const { peer, reports } = await send(bytes, { compliance });
    expect(await peer.refusal()).toBe(RESET);
    expect(reports).toEqual([[violation, false]]);
  });

  test('is served by default only if it is harmless', async () => {
    const { peer } = await send(bytes);
    const outcome = await peer.until(() => peer.frames.find(({ streamId }) => streamId === 1));
    expect(outcome.type).toBe(SERVED_BY_DEFAULT.includes(violation) ? 'HEADERS' : 'RST_STREAM');
  });

  test('is refused by a bare session', async () => {
    const peer = await connectFrames((await serveSessions({ onStream() {} })).port);
    peer.send(bytes);
    expect(await peer.refusal()).toBe(RESET);
  });

  test.each([['h2c'], ['http/1.1']])('reaches a strict %s upstream well-formed', async (protocol) => {
    const upstream = await startServer({ compliance: 'RFC9112', handler: (_request, response) => response.end() });
    const client = new HttpClient({ protocols: [protocol] });
    onTestFinished(() => client.close());
    const { peer } = await send(bytes, {
      compliance: '*',
      handler: reverseProxy({ upstreams: [upstream.url], client }),
    });
    expect((await peer.response(1)).status).toBe(200);
  });
});

test.each([
  ['NUL in a value', request({ a: 'b\0' })],
  ['CR LF in a value', request({ a: 'b\r\nc: d' })],
  ['LF in :path', get(1, '/a\nb')],
  ['white space around :method', request({ ':method': 'GET ' })],
  ['no :path', request({ ':path': undefined })],
  ['CONNECT with an invalid authority', headers(1, { ':method': 'CONNECT', ':authority': 'a b:1' })],
  ['less content than its length', join(post(1, '/', { 'content-length': 2 }), data(1, 'a', true))],
  ['less content than a repaired length', join(post(1, '/', { 'Content-Length': '2 ' }), data(1, 'a', true))],
])('no mode allows a request with %s', async (_, bytes) => {
  const { peer } = await send(bytes, { compliance: '*' });
  expect(await peer.refusal()).toBe(RESET);
});

test('a repaired field meets the rules of its true name, and a repaired path those of every path', async () => {
  const named = await send(request({ 'Transfer-Encoding': 'chunked' }), {
    compliance: '0,HTTP2_UPPER_CASE_FIELD_NAME',
  });
  expect(await named.peer.refusal()).toBe(RESET);
  expect(named.reports.at(-1)).toEqual(['HTTP2_TRANSFER_ENCODING', false]);
  const { peer } = await send(get(1, 'a/%2e%2e/b'), { compliance: 'SERVER_DEFAULT,HTTP2_INVALID_PATH' });
  expect((await peer.response(1)).status).toBe(400);
});

test('a faulty field in the HPACK table is reported for each request that refers to it', async () => {
  const withBlock = (id, rest) => frame(Http2FrameType.HEADERS, END_HEADERS | END_STREAM, id, block(GET), rest);
  const { peer, reports } = await send(join(withBlock(1, block({ a: 'b ' }, 0x40)), withBlock(3, [0xbe]), get(5)));
  expect(JSON.parse((await peer.response(3)).text).fields).toEqual({ a: 'b' });
  await peer.response(5);
  expect(reports).toHaveLength(2);
});

test('a bare session takes compliance, and its onViolation may close it', async () => {
  const accepted = [];
  const { port, session } = await serveSessions({
    compliance: '0,HTTP2_UPPER_CASE_FIELD_NAME,HTTP2_FIELD_VALUE_WHITESPACE',
    onStream: (stream) => accepted.push(stream.id),
    onViolation: ({ violation }) => violation === 'HTTP2_FIELD_VALUE_WHITESPACE' && server.close(),
  });
  const peer = await connectFrames(port);
  const server = await session;
  peer.send(request({ A: 'b' }), get(3, '/', { a: 'b ' }));
  await peer.ended;
  expect([accepted, peer.all('GOAWAY')[0].lastId]).toEqual([[1], 1]);
});

/** The outcome of a request that a scripted server answers with `bytes`. */
async function receive(bytes, { compliance, method = 'GET' } = {}) {
  const reports = [];
  const server = createServer({ noDelay: true });
  const url = `http://127.0.0.1:${await listen(server)}`;
  const client = new HttpClient({ protocols: ['h2c'], compliance });
  onTestFinished(() => client.close());
  const outcome = client
    .request(url, { method, onViolation: ({ violation, allowed }) => reports.push([violation, allowed]) })
    .then(async (response) => ({ fields: pairs(response.headers), text: await response.text() }))
    .catch((error) => error);
  const peer = new FramePeer((await once(server, 'connection'))[0], PREFACE.length);
  peer.send(settings(), SETTINGS_ACK);
  await peer.first('HEADERS');
  peer.send(bytes);
  await peer.sync();
  return { outcome: await outcome, reports };
}

const response = (fields, status = 200) =>
  join(headers(1, { ':status': status, ...fields }, false), data(1, 'o'), data(1, 'k', true));

const RESPONSES = [
  ['HTTP2_FIELD_VALUE_WHITESPACE', response({ 'set-cookie': 'a=b; ' }), { fields: { 'set-cookie': 'a=b;' } }],
  ['HTTP2_CONNECTION_SPECIFIC_FIELD', response({ connection: 'Upgrade', upgrade: 'h2', 'keep-alive': 'timeout=5' })],
  ['HTTP2_UNEXPECTED_CONTENT', response({}, 204), { text: '' }],
  [
    'HTTP2_UNEXPECTED_CONTENT',
    response({ 'content-length': 2 }),
    { text: '', fields: { 'content-length': '2' } },
    'HEAD',
  ],
  ['HTTP2_TRANSFER_ENCODING', response({ 'transfer-encoding': 'chunked' })],
  ['HTTP2_UPPER_CASE_FIELD_NAME', response({ ETag: '"a"' }), { fields: { etag: '"a"' } }],
  ['HTTP2_INVALID_CONTENT_LENGTH', response({ 'content-length': '2, 2' })],
  ['HTTP2_UNEXPECTED_PSEUDO_HEADER', response({ ':path': '/' })],
  ['HTTP2_DUPLICATE_FIELD', response({}, [200, 204])],
];
const READ_BY_DEFAULT = ['HTTP2_FIELD_VALUE_WHITESPACE', 'HTTP2_CONNECTION_SPECIFIC_FIELD', 'HTTP2_UNEXPECTED_CONTENT'];

describe.each(RESPONSES)('a response with %s', (violation, bytes, differences = {}, method = 'GET') => {
  test('is repaired and reported once, when that is allowed', async () => {
    const { outcome, reports } = await receive(bytes, { compliance: `RFC9112,${violation}`, method });
    expect(outcome).toEqual({ fields: {}, text: 'ok', ...differences });
    expect(reports).toEqual([[violation, true]]);
  });

  test('is refused by LEGACY', async () => {
    const { outcome, reports } = await receive(bytes, { compliance: 'LEGACY', method });
    expect(reports).toEqual([[violation, false]]);
    expect(outcome).toMatchObject({ code: 'ERR_BAD_MESSAGE', violation, message: expect.stringContaining(violation) });
  });

  test('is read by default only if it is harmless', async () => {
    const { outcome } = await receive(bytes, { method });
    expect(outcome.violation).toBe(READ_BY_DEFAULT.includes(violation) ? undefined : violation);
  });
});

test.each([
  ['an invalid Host, twice', response({ host: ['a b', 'c d'] }), { fields: { host: 'c d' }, text: 'ok' }],
  ['two Cookie fields, which stay apart', response({ cookie: ['a', 'b'] }), { fields: { cookie: 'b' }, text: 'ok' }],
  [
    'a length in a 204',
    headers(1, { ':status': 204, 'content-length': 5 }),
    { fields: { 'content-length': '5' }, text: '' },
  ],
  [
    'a length in a 304',
    headers(1, { ':status': 304, 'content-length': 5 }),
    { fields: { 'content-length': '5' }, text: '' },
  ],
])('a strict client reads a response with %s', async (_, bytes, outcome) => {
  expect(await receive(bytes, { compliance: 'RFC9112' })).toEqual({ outcome, reports: [] });
});

test('these tests cover every violation of HTTP/2', () => {
  const names = Object.values(ComplianceViolation).filter((name) => name.startsWith('HTTP2_'));
  expect([...REQUESTS, ...RESPONSES].map(([violation]) => violation)).toEqual(expect.arrayContaining(names));
});
