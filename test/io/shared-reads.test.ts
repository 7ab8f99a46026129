// Sockets read into one shared buffer. Whatever the library keeps of a read must survive the next one.
import { EventEmitter, once } from 'node:events';
import { connect, createServer as createTcpServer } from 'node:net';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { connect as connectTls, createServer as createTlsServer } from 'node:tls';
import { inspect } from 'node:util';
import { HttpClient, sequence, webSocket } from 'pierhead';
import { createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { EndPoint } from '../../src/io/end-point.js';
import { listen } from '../node/servers.js';
import { certificate } from '../support/certificates.js';
import { RUN_SOURCE, run } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';

/** A request on another connection, long enough to overwrite the others' bytes. */
const overwrite = (url) =>
  fetch(`${url}/other`, { headers: { padding: 'x'.repeat(2000) } }).then((each) => each.text());

describe.each([
  ['TCP', createTcpServer, connect],
  ['TLS', (onSocket) => createTlsServer(certificate, onSocket), connectTls],
])('on %s', (_, createOrigin, open) => {
  /** An end point whose listener forgets to copy. */
  async function connectEndPoint() {
    const [accepted, reads] = [deferred(), new EventEmitter()];
    const { port } = await listen(createOrigin(accepted.resolve));
    const client = open({ port, host: '127.0.0.1', ca: certificate.cert });
    const onData = (bytes) => reads.emit('read', bytes, String(bytes));
    const { socket } = new EndPoint(await accepted, { onData, onEnd() {}, onClose() {} });
    onTestFinished(() => void [client.destroy(), socket.destroy()]);
    const send = (text) => client.write(text) && once(reads, 'read');
    await send('first');
    return { socket, send };
  }

  test("Node's private onread members lend each read, which is then overwritten", async () => {
    const { socket, send } = await connectEndPoint();
    const [kept, seen] = await send('cargo');
    expect([seen, kept.toString('hex')]).toEqual(['cargo', 'db'.repeat(5)]);
    expect(inspect(socket, { depth: 0 })).not.toMatch(/db db|63 61 72/);
  });

  test('another listener gets bytes of its own', async () => {
    const { socket, send } = await connectEndPoint();
    const [[bytes]] = await Promise.all([once(socket, 'data'), send('cargo')]);
    await send('other');
    expect([String(bytes), bytes.buffer.byteLength]).toEqual(['cargo', 5]);
  });
});

test("a tunnel's chunks stay as they are when its listener throws", async () => {
  const program = `
    import { connect } from 'node:net';
    import { Server } from 'pierhead/server';
    const sent = Buffer.from(Array.from({ length: 300_000 }, (_, index) => index).join());
    const chunks = [];
    process.on('uncaughtException', () => {});
    const server = new Server({ handler(_, response) {
      response.upgrade('x').on('data', (chunk) => {
        if (chunks.push(chunk) % 3 === 0) throw new Error('thrown');
      }).on('end', () => process.exit(void console.log(sent.equals(Buffer.concat(chunks)))));
    } });
    await server.start();
    const client = connect(server.port, '127.0.0.1').once('data', () => client.end(sent));
    client.write('GET / HTTP/1.1\\r\\nHost: a\\r\\nConnection: upgrade\\r\\nUpgrade: x\\r\\n\\r\\n');`;
  expect((await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', program])).stdout).toBe('true\n');
});

test('an app that replaces the data listeners of its socket gets the bytes', async () => {
  const server = createServer();
  const client = await connectRaw((await listen(server)).port);
  const [[{ socket }]] = await Promise.all([once(server, 'request'), client.send(GET)]);
  const [[bytes]] = await Promise.all([once(socket.removeAllListeners('data'), 'data'), client.send('own')]);
  expect(String(bytes)).toBe('own');
});

test('content that is read late and a pipelined request keep their bytes', async () => {
  const [arrived, release] = [deferred(), deferred()];
  const server = await startServer({
    async handler(request, response) {
      if (request.path === '/first') {
        arrived.resolve();
        await release;
      }
      response.end(`${request.path} ${await request.text()}`);
    },
  });
  const client = await connectRaw(server.port);
  const post = (path, body) => `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 3\r\n\r\n${body}`;
  await client.send(post('/first', 'one') + post('/second', 'two'));
  await arrived;
  await overwrite(server.url);
  release.resolve();
  expect((await client.responses(2)).map(({ body }) => String(body))).toEqual(['/first one', '/second two']);
});

test('the bytes that follow an upgrade keep theirs', async () => {
  const server = createServer((_req, res) => res.end());
  const { port, url } = await listen(server);
  const client = await connectRaw(port);
  const request = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\nearly';
  const [[, socket, head]] = await Promise.all([once(server, 'upgrade'), client.send(request)]);
  client.socket.end('late');
  await once(socket, 'readable');
  await overwrite(url);
  expect([String(head), await text(socket)]).toEqual(['early', 'late']);
});

test.each([false, true])('a binary WebSocket message keeps its bytes, with compression %s', async (compress) => {
  const received = deferred();
  const accept = webSocket({ compress }, async (socket) => received.resolve(await socket.receive()));
  const server = await startServer({ handler: sequence(accept, (_request, response) => response.end()) });
  const peer = new WebSocket(server.url, { perMessageDeflate: { threshold: 0 } });
  onTestFinished(() => peer.terminate());
  await once(peer, 'open');
  peer.send(Buffer.from('binary'));
  const message = await received;
  await overwrite(server.url);
  expect(Buffer.from(message).toString()).toBe('binary');
});

test.each([
  ['a length', 'Content-Length: 5\r\n\r\ncargo'],
  ['chunks', 'Transfer-Encoding: chunked\r\n\r\n2\r\nca\r\n3\r\nrgo\r\n0\r\n\r\n'],
])('a response with %s keeps its bytes until the client reads it', async (_, rest) => {
  const origin = createTcpServer((socket) => socket.once('data', () => socket.write(`HTTP/1.1 200 OK\r\n${rest}`)));
  const client = new HttpClient();
  onTestFinished(() => client.close());
  const response = await client.request((await listen(origin)).url);
  await overwrite((await startServer((_request, other) => other.end())).url);
  expect(await response.text()).toBe('cargo');
});

test('a TLS read that comes while another read is being handled leaves that one its bytes', async () => {
  const order = [];
  const secure = createTlsServer(certificate, (socket) => {
    const onData = (bytes) => socket.write('a') && order.push(String(bytes).split(' ')[1]);
    new EndPoint(socket, { onData, onEnd() {}, onClose() {} });
  });
  let held;
  const side = (write) => new Duplex({ read() {}, write: (bytes, _encoding, done) => done(void write(bytes)) });
  const serverSide = side((bytes) => setImmediate(() => clientSide.push(bytes)));
  const clientSide = side((bytes) => (held ? held.resolve(bytes) : setImmediate(() => serverSide.push(bytes))));
  secure.emit('connection', serverSide);
  const inner = connectTls({ socket: clientSide, rejectUnauthorized: false });
  onTestFinished(() => void [inner.destroy(), serverSide.destroy()]);
  await Promise.all([once(inner, 'data'), inner.write(GET)]);
  held = deferred();
  inner.write(`GET /inner HTTP/1.1\r\nHost: a\r\nPadding: ${'x'.repeat(100)}\r\n\r\n`);
  const record = await held;

  const plain = await startServer(({ path }, response) => {
    if (path === '/first') serverSide.push(record);
    order.push(path);
    response.end();
  });
  const client = await connectRaw(plain.port);
  await client.send(GET.replace('/', '/first') + GET.replace('/', '/second'));
  await client.responses(2);
  expect(order).toEqual(['/', '/inner', '/first', '/second']);
});

test('reads of the same length are each parsed from their own bytes', async () => {
  const server = await startServer((request, response) => response.end(request.path + request.headers.get('x')));
  const client = await connectRaw(server.port);
  const get = (letter) => `GET /${letter} HTTP/1.1\r\nHost: a\r\nX: ${letter}\r\n\r\n`;
  await client.send(get('a') + get('b'));
  await client.responses(2);
  await client.send(get('c') + get('d'));
  expect((await client.responses(4)).map(({ body }) => String(body))).toEqual(['/aa', '/bb', '/cc', '/dd']);
});

test.each(PROTOCOLS)('in $name, content that is read late keeps its bytes', async ({ serve }) => {
  const { request } = await serve(async (incoming, response) => {
    await new Promise((resolve) => incoming.demand(resolve));
    await overwrite(other.url);
    response.end(await incoming.text());
  });
  const other = await startServer((_request, response) => response.end());
  expect((await request('/', { body: 'cargo' })).text).toBe('cargo');
});

test('the payload of an HTTP/2 extension frame keeps its bytes', async () => {
  const seen = deferred();
  const extensions = [{ type: 0xf0, onFrame: seen.resolve }];
  const server = await startServer({ http2: { extensions }, handler: (_request, response) => response.end() });
  const client = await connectRaw(server.port);
  await client.send('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0');
  await once(client.socket, 'data');
  await client.send('\0\0\x05\xf0\0\0\0\0\0cargo');
  const { payload } = await seen;
  await overwrite(server.url);
  expect(Buffer.from(payload).toString()).toBe('cargo');
});
