import { once } from 'node:events';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { createSecureServer, createServer } from 'pierhead/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { certificate, makeCertificate } from '../support/certificates.js';
import { connectRaw } from '../support/raw-client.js';
import { listen, SERVERS } from './servers.js';

const H2C = SERVERS.find(({ name }) => name.endsWith('h2c'));

function openSession(url, options) {
  const session = http2.connect(url, options);
  onTestFinished(() => session.destroy());
  return session;
}

test('destroying the socket of a request leaves the other streams alone', async () => {
  const { request, server } = await H2C.serve((req, res) => (req.url === '/a' ? req.socket.destroy() : res.end('b')));
  const ports = new Set();
  server.on('connection', (socket) => ports.add(socket.remotePort));
  const [a, b] = await Promise.allSettled([request('/a'), request('/b')]);
  expect([a.status, b.value.text, ports.size]).toEqual(['rejected', 'b', 1]);
});

test('leaves out the fields of HTTP/1.1 connections, and gives a whole response its length', async () => {
  const { request } = await H2C.serve((_req, res) => res.setHeader('Connection', 'close').end('rope'));
  expect(Object.keys((await request('/')).headers).sort()).toEqual(['content-length', 'date']);
});

test.each(['ab', 'abcdef'])('%s with a Content-Length of 4 does not pass for a whole response', async (content) => {
  const { request } = await H2C.serve((_req, res) => res.writeHead(200, { 'content-length': 4 }).end(content));
  const { mock } = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => vi.restoreAllMocks());
  const outcome = await request('/').catch(() => ({ status: 'reset' }));
  expect(outcome.status).toBe(content === 'ab' ? 'reset' : 500);
  expect(mock.calls[0].at(-1).code).toBe('ERR_CONTENT_LENGTH_MISMATCH');
});

test('a CONNECT goes to the connect listener, which writes its own response', async () => {
  const { server, url } = await listen(createServer());
  const session = openSession(url);
  const open = (authority) => session.request({ ':method': 'CONNECT', ':authority': authority });
  const statusOf = async (stream) => (await once(stream, 'response'))[0][':status'];
  expect(await statusOf(open('a:1'))).toBe(501);
  server.on('connect', (req, socket) => {
    if (req.url !== 'a:1') return socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    socket.write('HTTP/1.1 200 Connection Established\r\n\r\nhello ');
    socket.pipe(socket);
  });
  expect(await statusOf(open('b:1'))).toBe(403);
  const tunnel = open('a:1');
  expect(await statusOf(tunnel)).toBe(200);
  expect(await text(tunnel.end('again'))).toBe('hello again');
});

test('does not offer WebSockets over HTTP/2, so that browsers reach the upgrade listener', async () => {
  const [settings] = await once(openSession((await listen(createServer())).url), 'remoteSettings');
  expect(settings.enableConnectProtocol).toBe(false);
});

test('maxRequestsPerSocket sends GOAWAY', async () => {
  const { url } = await listen(
    Object.assign(
      createServer((_req, res) => res.end('a')),
      { maxRequestsPerSocket: 1 },
    ),
  );
  const session = openSession(url);
  const [[code], body] = await Promise.all([once(session, 'goaway'), text(session.request())]);
  expect([code, body]).toEqual([0, 'a']);
});

test('accepts Upgrade: h2c after an HTTP/1.1 request', async () => {
  const client = await connectRaw(
    (await listen(createServer({ h2cUpgrade: true }, (req, res) => res.end(`[${req.httpVersion}]`)))).port,
  );
  const offer = 'Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: \r\n';
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await client.waitFor('[1.1]');
  await client.send(`GET / HTTP/1.1\r\nHost: a\r\n${offer}\r\n`);
  await client.waitFor('HTTP/1.1 101 ');
  await client.send('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0');
  expect(await client.waitFor('[2.0]')).toContain('[2.0]');
});

test.each([
  [{}, 'h2'],
  [{ protocols: ['http/1.1'] }, 'http/1.1'],
  [{ ALPNProtocols: ['http/1.1'] }, 'http/1.1'],
])('TLS with %j agrees on %s', async (options, expected) => {
  const { port } = await listen(createSecureServer({ ...certificate, ...options }));
  const socket = connect({ port, host: '127.0.0.1', ca: certificate.cert, ALPNProtocols: ['h2', 'http/1.1'] });
  onTestFinished(() => socket.destroy());
  await once(socket, 'secureConnect');
  expect(socket.alpnProtocol).toBe(expected);
});

test("the socket of a stream has the client's certificate", async () => {
  const client = await makeCertificate('ada');
  const server = createSecureServer({ ...certificate, requestCert: true, ca: client.cert }, ({ socket }, res) =>
    res.end(`${socket.authorized} ${socket.getPeerCertificate().subject.CN} ${socket.alpnProtocol}`),
  );
  const session = openSession((await listen(server, 'https')).url, { ...client, ca: certificate.cert });
  expect(await text(session.request())).toBe('true ada h2');
});

test('more fields than maxHeadersCount get 431', async () => {
  const { server, request } = await H2C.serve((_req, res) => res.end());
  server.maxHeadersCount = 1;
  expect((await request('/', { headers: { a: '1' } })).status).toBe(200);
  expect((await request('/', { headers: { a: '1', b: '2' } })).status).toBe(431);
});

test('the socket of a request has the states of a real one, and can be reset', async () => {
  const states = [];
  const { request } = await H2C.serve(({ socket }) => {
    states.push(socket.connecting, socket.readyState, socket.resetAndDestroy().readyState);
  });
  await expect(request('/')).rejects.toThrow();
  expect(states).toEqual([false, 'open', 'closed']);
});
