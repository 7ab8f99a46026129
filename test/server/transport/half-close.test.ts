// An HTTP/1.1 client that closes its sending side gets its response. One that has left frees what the response holds.
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import http from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { connect as connectTls } from 'node:tls';
import { gunzipSync } from 'node:zlib';
import { HttpClient } from 'pierhead/client';
import { fetchHandler } from 'pierhead/fetch';
import { compress, reverseProxy, staticFiles } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { skipTimeUntil } from '../../support/clock.js';
import { freePort, scratchFolder } from '../../support/processes.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

/** Sends a GET with Node's client, which then closes its sending side. */
function halfClosingGet({ port, url }, path = '/', headers = {}) {
  const address = { host: '127.0.0.1', port };
  const socket = url.startsWith('https') ? connectTls({ ...address, ca: certificate.cert }) : connect(address);
  onTestFinished(() => socket.destroy());
  const request = http.get({ path, headers, createConnection: () => socket }).on('finish', () => socket.end());
  let received = '';
  socket.on('data', (bytes) => {
    received += bytes.toString('latin1');
  });
  return {
    response: once(request, 'response').then(([response]) => response),
    async until(pattern) {
      while (!pattern.test(received)) await once(socket, 'data');
    },
  };
}

function proxyTo(port) {
  const client = new HttpClient();
  onTestFinished(() => client.close());
  return reverseProxy({ client, upstreams: [`http://127.0.0.1:${port}`] });
}

async function throughProxy(source) {
  const upstream = http.createServer((_request, response) => pipeline(source, response).catch(() => {}));
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => upstream.close().closeAllConnections());
  return proxyTo(upstream.address().port);
}

/** Each makes a handler that sends `source`. */
const SENDERS = {
  'stream()': (source) => (_request, response) => response.stream(source),
  'toWritable()': (source) => (_request, response) => pipeline(source, response.toWritable()),
  'toWebStream()': (source) => (_request, response) => Readable.toWeb(source).pipeTo(response.toWebStream()),
  fetchHandler: (source) => fetchHandler(() => new Response(Readable.toWeb(source))),
  reverseProxy: throughProxy,
};

describe.each([
  ['plain', {}],
  ['TLS', { tls: certificate }],
])('%s', (_, options) => {
  describe.each(Object.entries(SENDERS))('%s', (_, makeHandler) => {
    // Neither timeout can then be what frees the source.
    const serve = async (source) =>
      startServer({ handler: await makeHandler(source), idleTimeout: 0, lingerTimeout: 0, ...options });

    test('reaches a half-closed client whole, also after a silence in which it is probed', async () => {
      const source = new PassThrough();
      const client = halfClosingGet(await serve(source));
      await client.until(/^HT|\r\n0+$/);
      source.write('rope ');
      const response = await client.response;
      source.end('ladder');
      expect([response.statusCode, await text(response)]).toEqual([200, 'rope ladder']);
    });

    test('frees a silent source when the client leaves in the middle', async () => {
      const source = new PassThrough().on('error', () => {});
      const { port } = await serve(source);
      const socket = (options.tls ? connectTls : connect)({ host: '127.0.0.1', port, ca: certificate.cert });
      socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
      source.write('first');
      for await (const bytes of socket) if (bytes.includes('first')) break;
      await new Promise((resolve) => source.on('close', resolve));
      expect(source.readableEnded).toBe(false);
    });
  });
});

test('a probe in the middle of a chunked response leaves it valid, trailers included', async () => {
  const begun = deferred();
  const client = halfClosingGet(
    await startServer((_request, response) => response.write('a').then(() => begun.resolve(response))),
  );
  const sending = await begun;
  await client.until(/a\r\n0+$/);
  sending.trailers.put('x-sum', 1);
  sending.end();
  const response = await client.response;
  expect([await text(response), response.trailers]).toEqual(['a', { 'x-sum': '1' }]);
});

test('request.signal aborts at a half-close, and response.signal only when the client has left', async () => {
  const arrived = deferred();
  const server = await startServer((request, response) => arrived.resolve({ request, response }));
  const client = await connectRaw(server.port);
  client.socket.end('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  const { request, response } = await arrived;
  await client.waitFor('H');
  expect([request.signal.aborted, response.signal.aborted]).toEqual([true, false]);
  client.socket.destroy();
  await once(response.signal, 'abort');
  expect(response.signal.reason.code).toBe('ERR_CONNECTION_CLOSED');
});

test('a client that leaves before the head is found out too', async () => {
  const arrived = deferred();
  const server = await startServer({ idleTimeout: 0, handler: (_request, { signal }) => arrived.resolve(signal) });
  const client = await connectRaw(server.port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  const signal = await arrived;
  client.socket.destroy();
  await once(signal, 'abort');
  expect(signal.reason.code).toBe('ERR_CONNECTION_CLOSED');
});

test('a silent response with a length cannot be probed, and is given up after lingerTimeout', async () => {
  const source = new PassThrough().on('error', () => {});
  const handler = (_request, response) => {
    response.headers.put('content-length', 10);
    return response.stream(source);
  };
  const client = await connectRaw((await startServer({ handler, idleTimeout: 0 })).port);
  source.write('half');
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await client.waitFor('half');
  client.socket.end();
  await skipTimeUntil(client.ended, 5_000);
  expect([client.received.endsWith('\r\n\r\nhalf'), source.destroyed]).toEqual([true, true]);
});

test('an event stream goes on', async () => {
  const opened = deferred();
  const client = halfClosingGet(await startServer((_request, response) => opened.resolve(response.eventStream())));
  const events = await opened;
  await client.until(/\r\n0+$/);
  await events.send({ data: 'tide' });
  events.close();
  expect(await text(await client.response)).toBe('data: tide\n\n');
});

test.each(['identity', 'gzip'])('a large static file arrives as %s', async (coding) => {
  const root = await scratchFolder();
  const content = Buffer.alloc(3_000_000, 'rope ');
  await writeFile(join(root, 'large.txt'), content);
  const server = await startServer(compress({}, staticFiles({ root })));
  const bytes = await buffer(await halfClosingGet(server, '/large.txt', { 'accept-encoding': coding }).response);
  expect((coding === 'gzip' ? gunzipSync(bytes) : bytes).equals(content)).toBe(true);
});

test('the proxy answers 502 for an upstream that is down', async () => {
  const handler = proxyTo(await freePort());
  const server = await startServer({ handler, onError() {} });
  expect((await halfClosingGet(server).response).statusCode).toBe(502);
});
