// Plain sockets read into one shared buffer. Whatever the library keeps of a read must survive the next one.
import { once } from 'node:events';
import { createServer as createTcpServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { HttpClient, sequence, webSocket } from 'pierhead';
import { createServer } from 'pierhead/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import WebSocket from 'ws';
import { listen } from '../node/servers.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';

/** A request on another connection, long enough to overwrite the others' bytes. */
const overwrite = (url) =>
  fetch(`${url}/other`, { headers: { padding: 'x'.repeat(2000) } }).then((each) => each.text());

test("Node's private onread members take reads past the socket's stream", async () => {
  const server = createServer((_req, res) => res.end());
  const client = await connectRaw((await listen(server)).port);
  const [[{ socket }]] = await Promise.all([once(server, 'request'), client.send(GET)]);
  const push = vi.spyOn(socket, 'push');
  await Promise.all([once(server, 'request'), client.send(GET)]);
  expect(push).not.toHaveBeenCalled();

  const [[seen]] = await Promise.all([once(socket, 'data'), once(server, 'request'), client.send(GET)]);
  await overwrite(`http://127.0.0.1:${server.address().port}`);
  expect(String(seen)).toBe(GET);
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
