import http from 'node:http';
import net from 'node:net';
import { ComplianceViolation } from 'pierhead/constants';
import { describe, expect, test } from 'vitest';
import { data, FramePeer, get, headers, join, PREFACE, SETTINGS_ACK, settings } from '../../http2/frame-peer.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { listen, proxyTo, rawUpstream, UPSTREAM_PROTOCOLS } from './upstreams.js';

// Node's clients and servers stand on the far side of the proxy, and refuse what is not strictly formed.

const ALLOW_ALL = `RFC9112,${Object.values(ComplianceViolation)}`;
const OK = 'Content-Length: 2\r\n\r\nok';
const CHUNKS = '\r\n\r\n2\r\nok\r\n0\r\n';

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('to a client of $name', ({ serve }) => {
  const through = async (upstream, client) =>
    (await serve({ handler: proxyTo(upstream, { client }), onError() {} })).request();

  test.each([
    [`HTTP/1.1 200 OK\r\nX-A: 1\r\n\t2\r\n${OK}`, { headers: { 'x-a': '1 2' } }],
    [`HTTP/1.1 200 OK\r\nX-A: \x011\x7f2\x0b\r\n${OK}`, { headers: { 'x-a': '1 2' } }],
    [`HTTP/1.1 302 OK\r\nLocation: /a\x01b\r\n${OK}`, { status: 302, headers: { location: '/a b' } }],
    [`HTTP/1.1 200 O\x01K\xe9\r\n${OK}`, {}],
    [`HTTP/2.0 200 OK\r\n${OK}`, {}],
    [`HTTP/1.1  401.1 Denied\r\n${OK}`, { status: 401 }],
    [`HTTP/1.1 999\r\n${OK}`, { status: 999 }],
    ['HTTP/1.1 204 OK\r\nContent-Length: 5\r\n\r\n', { status: 204, text: '' }],
    ['HTTP/1.1 304 OK\r\nContent-Length: x\r\n\r\n', { status: 304, text: '' }],
    [
      `HTTP/1.1 103 Hints\r\nLink: <a>\x01\r\n\r\nHTTP/1.1 200 OK\r\n${OK}`,
      { interims: [{ headers: { link: '<a>' } }] },
    ],
    [`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked${CHUNKS}X-A: 1\x01\r\n\r\n`, { trailers: { 'x-a': '1' } }],
  ])('by default %j arrives', async (answer, expected) => {
    expect(await through(await rawUpstream(answer))).toMatchObject({ status: 200, text: 'ok', ...expected });
  });

  test.each([
    [`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked, chunked${CHUNKS}\r\n`, 200],
    [`HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked${CHUNKS}\r\n`, 200],
    [`HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\n${OK}`, 200],
    ['HTTP/1.1 200 OK\r\nContent-Length: 2 , 2\r\n\r\nok', 200],
    [`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked, gzip${CHUNKS}\r\n`, 502],
    [`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked, identity${CHUNKS}\r\n`, 502],
    [`HTTP/1.1 099 OK\r\n${OK}`, 502],
  ])('with every violation allowed, %j gives %i', async (answer, status) => {
    const response = await through(await rawUpstream(answer), { compliance: ALLOW_ALL });
    expect([response.status, response.text]).toEqual([status, status === 200 ? 'ok' : '502 Bad Gateway\n']);
  });

  test.each([
    [
      { ':status': 200, 'set-cookie': 'a=b; ' },
      { headers: { 'set-cookie': ['a=b;'] }, text: 'ok' },
    ],
    [
      { ':status': 200, connection: 'close', 'keep-alive': 'timeout=1' },
      { status: 200, text: 'ok' },
    ],
    [
      { ':status': 204, 'content-length': 2 },
      { status: 204, text: '' },
    ],
  ])('by default the HTTP/2 response %j arrives', async (fields, expected) => {
    const upstream = net.createServer(async (socket) => {
      const peer = new FramePeer(socket, PREFACE.length);
      socket.write(join(settings(), SETTINGS_ACK));
      await peer.first('HEADERS');
      socket.write(join(headers(1, fields, false), data(1, 'ok', true)));
    });
    expect(await through(await listen(upstream), { protocols: ['h2c'] })).toMatchObject(expected);
  });
});

describe.each(UPSTREAM_PROTOCOLS)('to $upstreamName', ({ start, protocols }) => {
  async function seenUpstream(bytes, options) {
    const seen = deferred();
    const upstream = await start(
      ({ method, url, headers }, response) => seen.resolve({ method, url, headers }) ?? response.end(),
    );
    const { port } = await startServer({ handler: proxyTo(upstream, { client: { protocols } }), ...options });
    await (await connectRaw(port)).send(bytes);
    return seen;
  }
  const overHttp2 = (...frames) => join(PREFACE, settings(), ...frames).toString('latin1');

  test.each([
    ['a fragment', 'GET /a?b#c HTTP/1.1\r\nHost: a\r\n\r\n', { url: '/a?b' }],
    ['extra spaces', 'GET  /a  HTTP/1.1\r\nHost: a\r\n\r\n', { url: '/a' }],
    ['a query in Latin-1', 'GET /?a=%E9&b=\xe9 HTTP/1.1\r\nHost: a\r\n\r\n', { url: '/?a=%E9&b=%E9' }],
    ['white space around a value', overHttp2(get(1, '/', { 'x-a': ' 1\t' })), { headers: { 'x-a': '1' } }],
    ['a name that is no token', overHttp2(get(1, '/', { 'x[a]': '1', 'x-b': '2' })), { headers: { 'x-b': '2' } }],
  ])('by default a request with %s arrives', async (_name, bytes, expected) => {
    expect(await seenUpstream(bytes)).toMatchObject(expected);
  });

  test.each([
    ['no Host, and an unknown expectation', 'GET /a HTTP/1.1\r\nExpect: more\r\n\r\n'],
    ['user information', 'GET http://me:secret@a/a HTTP/1.1\r\nHost: a\r\n\r\n'],
    ['chunked twice', `POST /a HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked, chunked${CHUNKS}\r\n`],
    ['odd HTTP/2 fields', overHttp2(get(1, '/a', { 'X-A': '1\x01', 'x b': '2', connection: 'close', ':other': '3' }))],
  ])('with every violation allowed, a request with %s arrives', async (_name, bytes) => {
    expect((await seenUpstream(bytes, { compliance: ALLOW_ALL })).url).toBe('/a');
  });
});

test('a request whose transfer coding was let in undecoded gets 501', async () => {
  const handler = proxyTo(await listen(http.createServer((_request, response) => response.end())));
  const client = await connectRaw((await startServer({ handler, compliance: ALLOW_ALL, onError() {} })).port);
  await client.send(`POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: gzip, chunked${CHUNKS}\r\n`);
  expect((await client.responses(1))[0].status).toBe(501);
});
