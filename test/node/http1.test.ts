import { once } from 'node:events';
import http from 'node:http';
import { join } from 'node:path';
import { duplexPair } from 'node:stream';
import { text } from 'node:stream/consumers';
import { createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/processes.js';
import { connectRaw, splitResponses } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { BOTH_SERVERS, listen } from './servers.js';

const get = (path = '/', fields = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${fields}\r\n`;
const echoUrl = (req, res) => res.end(req.url);

async function connectTo(server) {
  return connectRaw((await listen(server)).port);
}

describe.each(BOTH_SERVERS)('$name', ({ createServer }) => {
  test('is an http.Server with its defaults, and listens on a socket file', async () => {
    const server = createServer(echoUrl);
    const socketPath = join(await scratchFolder(), 'socket');
    onTestFinished(() => void server.close());
    expect(server).toBeInstanceOf(http.Server);
    expect(server).toMatchObject({ timeout: 0, headersTimeout: 60_000, requestTimeout: 300_000 });
    expect(server.listen(socketPath).address()).toBe(socketPath);
    const [response] = await once(http.get({ socketPath, path: '/a', agent: false }), 'response');
    expect(await text(response)).toBe('/a');
    expect(() => createServer({ keepAliveTimeout: -1 })).toThrow(/keepAliveTimeout/);
  });

  test.runIf(duplexPair)('serves any duplex stream that is emitted as a connection', async () => {
    const [near, far] = duplexPair();
    createServer(echoUrl).emit('connection', far);
    near.write(get('/a'));
    expect(`${await once(near, 'data')}`).toContain('HTTP/1.1 200 OK');
    far.destroy();
  });

  test('req.socket and res.socket are the socket of the connection event', async () => {
    const server = createServer((req, res) => res.end(`${req.socket.isMarked} ${res.socket === req.socket}`));
    const client = await connectTo(server.on('connection', (socket) => Object.assign(socket, { isMarked: true })));
    await client.send(get());
    expect((await client.responses(1))[0].body).toBe('true true');
  });

  test('answers pipelined requests in order, past content that nobody reads', async () => {
    const client = await connectTo(createServer((req, res) => setImmediate(echoUrl, req, res)));
    const post = `POST /a HTTP/1.1\r\nHost: a\r\nContent-Length: 1000000\r\n\r\n${'x'.repeat(1_000_000)}`;
    await client.send(post + get('/b') + get('/c', 'Connection: close\r\n'));
    expect(splitResponses(await client.ended).map(({ body }) => body)).toEqual(['/a', '/b', '/c']);
  });

  test('keeps the order and the encoding of small and large writes', async () => {
    const large = 'y'.repeat(100_000);
    const server = createServer((req, res) => {
      res.writeHead(200, { 'content-length': large.length + 9 });
      res.write('é');
      res.write('é', 'latin1');
      res.write('41', 'hex');
      res.write(large);
      res.write(Uint8Array.of(0xff));
      res.end('€!', () => req.socket.end());
    });
    const client = await connectTo(server);
    await client.send(get());
    expect(splitResponses(await client.ended)[0].body).toBe(`\xc3\xa9\xe9A${large}\xff\xe2\x82\xac!`);
  });

  test.each(['end', 'destroy', 'destroySoon'])('socket.%s() after the response does not lose it', async (method) => {
    const client = await connectTo(createServer((req, res) => res.end('last', () => req.socket[method]())));
    await client.send(get());
    expect(await client.ended).toMatch(/\r\n\r\nlast$/);
  });

  test('ends a streamed response to HTTP/1.0 by closing', async () => {
    const client = await connectTo(createServer((_req, res) => res.write('a', () => res.end('b'))));
    await client.send('GET / HTTP/1.0\r\n\r\n');
    expect(await client.ended).toMatch(/Connection: close\r\n\r\nab$/);
  });

  test('takes a half-close as the client leaving, unless httpAllowHalfOpen is set', async () => {
    const server = createServer((req, res) => req.socket.on('end', () => setImmediate(() => res.end('late'))));
    const { port } = await listen(server);
    const answer = async () => {
      const client = await connectRaw(port, { allowHalfOpen: true });
      client.socket.end(get());
      return client.ended;
    };
    expect(await answer()).toBe('');
    server.httpAllowHalfOpen = true;
    expect(await answer()).toMatch(/late$/);
  });

  test('maxRequestsPerSocket announces the close, and drops further requests', async () => {
    const server = Object.assign(createServer(echoUrl), { maxRequestsPerSocket: 2 });
    const dropped = once(server, 'dropRequest');
    const client = await connectTo(server);
    await client.send(get('/1') + get('/2') + get('/3'));
    const [first, second, third] = await client.responses(3);
    expect(first.headers['keep-alive']).toMatch(/max=2$/);
    expect([second.headers.connection, third.status]).toEqual(['close', 503]);
    expect((await dropped)[0].url).toBe('/3');
  });

  test.each([
    ['upgrade', 'GET /a HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: tide\r\n\r\n', '/a'],
    ['connect', 'CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n', 'a:1'],
  ])('hands the socket to a listener for %s', async (event, head, url) => {
    const server = createServer(echoUrl).on(event, (req, socket, early) => {
      socket.write(`[${req.url} ${early}]`);
      socket.pipe(socket);
    });
    const client = await connectTo(server);
    await client.send(`${get('/first')}`);
    await client.responses(1);
    await client.send(`${head}early`);
    await client.waitFor(`[${url} early]`);
    server.closeAllConnections();
    client.socket.end('later');
    expect(await client.ended).toMatch(/]later$/);
  });

  test('without such listeners, an upgrade is a request and a CONNECT is closed', async () => {
    const client = await connectTo(createServer(echoUrl));
    await client.send(get('/a', 'Connection: Upgrade\r\nUpgrade: tide\r\n'));
    await client.responses(1);
    await client.send('CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n');
    expect(await client.ended).toMatch(/\/a$/);
  });

  describe.each([
    ['an unknown method', 'BREW / HTTP/1.1\r\nHost: a\r\n\r\n', 400, /^HPE_INVALID_METHOD$/],
    ['a bad field', get('/', 'A B: c\r\n'), 400, /^HPE_/],
    ['a bad chunk', 'POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n', 400, /^HPE_/],
    ['a head past maxHeaderSize', get('/', `A: ${'b'.repeat(2000)}\r\n`), 431, /^HPE_HEADER_OVERFLOW$/],
    ['half a head', 'GET / HT', 408, /^ERR_HTTP_REQUEST_TIMEOUT$/],
  ])('%s', (_, request, status, code) => {
    const timeouts = status === 408 ? { headersTimeout: 100, connectionsCheckingInterval: 20 } : {};
    const options = { maxHeaderSize: 1000, ...timeouts };

    test(`gets ${status}`, async () => {
      const client = await connectTo(createServer(options, () => {}));
      await client.send(request);
      expect(await client.ended).toContain(`HTTP/1.1 ${status} `);
    });

    test('goes to a clientError listener', async () => {
      const server = createServer(options, () => {}).on('clientError', (error, socket) => socket.end(error.code));
      const client = await connectTo(server);
      await client.send(request);
      expect(await client.ended).toMatch(code);
    });
  });

  test('server.timeout is off between requests, and holds again for the next', async () => {
    const timeouts = [];
    const server = createServer((req, res) => {
      timeouts.push(req.socket.timeout);
      res.end('ok').on('close', () => timeouts.push(req.socket.timeout === 40_000));
    }).setTimeout(40_000);
    const { socket } = await connectRaw((await listen(server)).port);
    for (const path of ['/a', '/b'])
      await once(socket.write(`GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`) && socket, 'data');
    expect(timeouts).toEqual([40_000, false, 40_000, false]);
  });

  test('requireHostHeader', async () => {
    const strict = await connectTo(createServer(echoUrl));
    const server = createServer({ requireHostHeader: false }, (req, res) => res.end(JSON.stringify(req.headers)));
    const lenient = await connectTo(server);
    for (const client of [strict, lenient]) await client.send('GET / HTTP/1.1\r\nA: 1\r\nB: 2\r\n\r\n');
    expect(await strict.ended).toContain('HTTP/1.1 400 ');
    expect((await lenient.responses(1))[0].body).toBe('{"a":"1","b":"2"}');
  });
});

test('a field beyond maxHeadersCount is refused, and not dropped as on Node 20', async () => {
  const server = createServer((req, res) => res.end(JSON.stringify(req.headers)));
  const client = await connectTo(Object.assign(server, { maxHeadersCount: 1 }));
  await client.send('GET / HTTP/1.1\r\nHost: a\r\nB: 2\r\n\r\n');
  expect(await client.ended).toContain('HTTP/1.1 431 ');
});

test('a response is the same bytes as from node:http', async () => {
  const listener = (req, res) => {
    res.sendDate = false;
    res.setHeader('x-MiXed', ['1', '2']).statusMessage = 'Fine';
    if (req.url === '/chunks') res.write('a');
    res.end('b');
  };
  const [theirs, ours] = await Promise.all(
    BOTH_SERVERS.map(async ({ createServer }) => {
      const client = await connectTo(createServer(listener));
      // Not pipelined: newer versions of Node cut the chunks of a queued response differently.
      await client.send(get());
      await client.responses(1);
      await client.send(get('/chunks'));
      await client.waitFor('\r\n0\r\n\r\n');
      await client.send(get('/', 'Connection: close\r\n'));
      return client.ended;
    }),
  );
  expect(ours).toBe(theirs);
});

test('takes a compliance mode, and reports violations', async () => {
  const violations = [];
  const onViolation = ({ violation, allowed }) => violations.push([violation, allowed]);
  for (const [compliance, status] of [
    [undefined, 400],
    ['RFC2616', 200],
  ]) {
    const client = await connectTo(createServer({ compliance, onViolation }, echoUrl));
    await client.send(get('/', 'A: b\r\n c\r\n'));
    expect((await client.responses(1))[0].status).toBe(status);
  }
  expect(violations).toEqual([
    ['MULTILINE_FIELD_VALUE', false],
    ['MULTILINE_FIELD_VALUE', true],
  ]);
  expect(() => createServer({ compliance: 'RFC0' })).toThrow(/RFC0/);
  expect(() => createServer({ protocols: ['spdy'] })).toThrow(/protocols/);
});

test('close() announces the end in the last response, and waits for the first request of a new client', async () => {
  const handed = deferred();
  const server = createServer((req, res) => (req.url === '/slow' ? handed.resolve(res) : res.end()));
  const { port } = await listen(server);
  const busy = await connectRaw(port);
  await busy.send(get('/slow'));
  const res = await handed;
  const [silent] = await Promise.all([connectRaw(port), once(server, 'connection')]);
  const closed = once(server.close(), 'close');
  res.end();
  await silent.send(get());
  for (const client of [busy, silent]) expect(await client.ended).toMatch(/^HTTP\/1.1 200 .*Connection: close/s);
  await closed;
});
