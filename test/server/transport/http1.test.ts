import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text as readText } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, saveCertificate } from '../../support/certificates.js';
import { run, scratchFolder } from '../../support/processes.js';
import { connectRaw, splitResponses } from '../../support/raw-client.js';
import { deferred, echo, startServer } from '../../support/servers.js';

const get = (path = '/', more = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const post = (length, more = '') => `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${length}\r\n${more}\r\n`;
const sayPath = (request, response) => response.end(request.path);
const bodies = (responses) => responses.map(({ body }) => body);

async function serveRaw(options, socketOptions) {
  const server = await startServer(options);
  return { server, client: await connectRaw(server.port, socketOptions) };
}

describe('pipelining', () => {
  test('responses keep their order, whenever each handler answers', async () => {
    const { client } = await serveRaw(async (request, response) => {
      if (Number(request.path.slice(1)) % 3 === 0) await nextTurn();
      sayPath(request, response);
    });
    const paths = Array.from({ length: 300 }, (_, index) => `/${index}`);
    client.send(paths.map((path) => get(path)).join(''));
    expect(bodies(await client.responses(300))).toEqual(paths);
  });

  test('a client that does not read cannot pile responses up, and times out', async () => {
    const megabyte = Buffer.alloc(2 ** 20);
    const failed = deferred();
    let served = 0;
    const handler = (request, response) => {
      served++;
      request.addCompletionListener((error) => error && failed.resolve(error));
      response.end(megabyte);
    };
    const { client } = await serveRaw({ idleTimeout: 200, handler });
    client.socket.pause();
    client.send(get().repeat(1000));
    expect(await failed).toMatchObject({ code: 'ERR_CONNECTION_CLOSED' });
    expect(served).toBeLessThan(64);
  });

  test('nothing is served after Connection: close', async () => {
    const { client } = await serveRaw(sayPath);
    client.send(get('/1', 'Connection: close\r\n') + get('/2'));
    expect(splitResponses(await client.ended)).toMatchObject([{ body: '/1', headers: { connection: 'close' } }]);
  });

  test('a client that closes its sending side still gets every response', async () => {
    const { client } = await serveRaw(async (request, response) => {
      await nextTurn();
      sayPath(request, response);
    });
    client.socket.end(get('/1') + get('/2'));
    expect(bodies(splitResponses(await client.ended))).toEqual(['/1', '/2']);
  });

  test('content that nobody read is skipped, and is never taken for a request', async () => {
    const { client } = await serveRaw(sayPath);
    client.send(post(get('/smuggled').length));
    await client.responses(1);
    client.send(get('/smuggled') + get('/next'));
    expect(bodies(await client.responses(2))).toEqual(['/', '/next']);
  });
});

describe('older versions', () => {
  test('HTTP/1.0 persists only on request, and a streamed response ends by closing', async () => {
    const { client } = await serveRaw(async (request, response) => {
      if (request.path === '/stream') await response.write('a');
      response.end('b');
    });
    client.send('GET / HTTP/1.0\r\nConnection: keep-alive\r\n\r\n');
    expect(await client.responses(1)).toMatchObject([{ body: 'b', headers: { connection: 'keep-alive' } }]);
    client.send('GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n');
    expect(await client.ended).toMatch(/Connection: close\r\n\r\nab$/);
  });

  test('a close-delimited response that breaks off ends in a reset', async () => {
    const begun = deferred();
    const { client } = await serveRaw((_, response) => response.write('part').then(() => begun.resolve(response)));
    client.send('GET / HTTP/1.0\r\n\r\n');
    await client.waitFor('part');
    (await begun).abort();
    await client.ended;
    expect(client.error).toMatchObject({ code: 'ECONNRESET' });
  });

  test('HTTP/0.9, where allowed, gets the bare content', async () => {
    const { client } = await serveRaw({ compliance: 'RFC9112,HTTP_0_9', handler: sayPath });
    client.send('GET /old\r\n');
    expect(await client.ended).toBe('/old');
  });
});

describe('timeouts', () => {
  test('beginTime is when a split head began', async () => {
    const { client } = await serveRaw((request, response) =>
      response.end(`${request.beginTime < request.headersTime}`),
    );
    client.send(`${get()}GET / HTTP/1.1\r\n`);
    await client.responses(1);
    client.send('Host: a\r\n\r\n');
    expect(bodies(await client.responses(2))).toEqual(['false', 'true']);
  });

  test('a head that trickles gets 408 at headTimeout, however steady it is', async () => {
    const { client } = await serveRaw({ headTimeout: 150, handler: sayPath });
    client.send('GET / HTTP/1.1\r\nX: ');
    const trickle = setInterval(() => client.send('a'), 20);
    onTestFinished(() => clearInterval(trickle));
    expect(splitResponses(await client.ended)).toMatchObject([
      { status: 408, body: expect.stringMatching('headTimeout') },
    ]);
  });

  test.each([
    ['before its first request', '', 0],
    ['between requests', get(), 1],
  ])('a connection that is idle %s is closed without a word', async (_, sent, count) => {
    const { client } = await serveRaw({ idleTimeout: 300, handler: sayPath });
    client.send(sent);
    expect(splitResponses(await client.ended)).toHaveLength(count);
  });

  test('a TLS handshake that stalls is closed at headTimeout', async () => {
    const { client } = await serveRaw({ tls: certificate, headTimeout: 100, handler: sayPath });
    client.send('\x16\x03\x01');
    expect(await client.ended).toBe('');
  });
});

describe('a 413 during an upload', () => {
  test('reaches a client that reads only when it has sent everything', async () => {
    const { client } = await serveRaw({ maxBodySize: 1000, lingerTimeout: 60_000, handler: echo });
    const content = 'a'.repeat(32 * 2 ** 20);
    client.socket.pause();
    expect(await client.send(post(content.length) + content)).toBeFalsy();
    client.socket.resume();
    expect(splitResponses(await client.ended)).toMatchObject([{ status: 413, headers: { connection: 'close' } }]);
    expect(client.error).toBeUndefined();
  });

  test('does not make the server discard for ever', async () => {
    const { client } = await serveRaw({ maxBodySize: 1, lingerTimeout: 100, handler: echo }, { allowHalfOpen: true });
    let error = await client.send(post(2 ** 40));
    while (!error) error = await client.send('a'.repeat(65_536)).finally(nextTurn);
    expect(client.error.code).toMatch(/^(EPIPE|ECONNRESET)$/);
  });
});

describe('upgrade', () => {
  const OFFER = 'Connection: Upgrade\r\nUpgrade: Echo, other\r\n';
  const tunnel = (request, response) => {
    const duplex = response.upgrade(request.upgrades[0]);
    duplex.pipe(duplex);
  };

  test.each([
    ['Upgrade', get('/', OFFER), /^HTTP\/1.1 101 .*Upgrade: echo\r\n/s],
    ['CONNECT', 'CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n', /^HTTP\/1.1 200 OK\r\n\r\n/],
  ])('%s hands over a Duplex, with the bytes already read', async (_, head, answer) => {
    const { client } = await serveRaw(tunnel);
    client.send(`${head}early `);
    await client.waitFor('early ');
    client.socket.end('late');
    expect(await client.ended).toMatch(answer);
    expect(client.received).toMatch(/\r\n\r\nearly late$/);
  });

  test('an offer that nobody wants is an ordinary request, with its content', async () => {
    const { client } = await serveRaw(echo);
    client.send(`${post(2, OFFER)}hi${post(3)}you`);
    expect(bodies(await client.responses(2))).toEqual(['hi', 'you']);
  });

  test('what follows a refused CONNECT is not read as a request', async () => {
    const { client } = await serveRaw(() => false);
    client.send(`CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n${get()}`);
    expect(splitResponses(await client.ended)).toMatchObject([{ status: 404 }]);
  });

  test('a CONNECT that is accepted without a tunnel gets no framing, and its content', async () => {
    const { client } = await serveRaw((_, response) => response.end('bytes'));
    client.send('CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n');
    expect(await client.ended).toMatch(/^HTTP\/1.1 200 OK\r\nDate: .*\r\nConnection: close\r\n\r\nbytes$/);
  });

  test('100 Continue comes before 101', async () => {
    const { client } = await serveRaw(tunnel);
    client.send(`${post(2, `${OFFER}Expect: 100-continue\r\n`)}hi`);
    expect(await client.waitFor(' 101 ')).toMatch(/^HTTP\/1.1 100 Continue\r\n\r\nHTTP\/1.1 101 /);
  });

  test('stop() closes a tunnel at its deadline', async () => {
    const { server, client } = await serveRaw(tunnel);
    client.send(`${get('/', OFFER)}open`);
    await client.waitFor('open');
    await server.stop({ timeout: 20 });
    expect(await client.ended).toMatch(/open$/);
  });
});

describe('connectors', () => {
  const fetchWith = async (options) => readText((await once(http.get({ agent: false, ...options }), 'response'))[0]);

  test('several serve one handler: TCP, and a Unix socket', async () => {
    const socketPath = join(await scratchFolder(), 'a b.sock');
    const server = await startServer({ connectors: [{}, { socketPath }], handler: sayPath });
    expect(server.url).toBe(`http://127.0.0.1:${server.port}`);
    expect(await fetchWith({ host: '127.0.0.1', port: server.port, path: '/tcp' })).toBe('/tcp');
    expect(await fetchWith({ socketPath, path: '/unix' })).toBe('/unix');
  });

  test('a busy port is named, and the other connectors are closed again', async () => {
    const { port } = await startServer(sayPath);
    const server = new Server({ connectors: [{}, { port }], handler: sayPath });
    await expect(server.start()).rejects.toThrow(`Cannot listen on 127.0.0.1:${port}: it is in use`);
    expect((await once(connect(server.port, '127.0.0.1'), 'error'))[0].code).toBe('ECONNREFUSED');
  });

  test('stop() closes idle connections at once, and the server can start again', async () => {
    const { server, client } = await serveRaw(sayPath);
    client.send(get());
    await client.responses(1);
    expect(server.dump()).toMatch(/^Server started\n└─ Connector http:.*\n {3}└─ HTTP\/1.1 connection \d+ from 127/);
    await server.stop({ timeout: 600_000 });
    await client.ended;
    await server.start();
    expect(await (await fetch(`${server.url}/again`)).text()).toBe('/again');
  });

  test('TLS on a plain port is told so', async () => {
    const { client } = await serveRaw(sayPath);
    client.send('\x16\x03\x01');
    expect(await client.ended).toContain('It looks like TLS');
  });
});

test('the global fetch works against it, over TLS too', async () => {
  const server = await startServer({ connectors: [{}, { tls: certificate }], handler: echo });
  const script = `for (const url of process.argv.slice(1)) {
    console.log(await (await fetch(url, { method: 'POST', body: url.split(':')[0] })).text());
  }`;
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: await saveCertificate() };
  const urls = server.connectors.map(({ url }) => url);
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', script, ...urls], { env });
  expect(stdout).toBe('http\nhttps\n');
});
