import { once } from 'node:events';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { skipTime } from '../support/clock.js';
import { closed, code, countsOf, H2, H2C, HTTP1, HTTPS, hello, makeClient, times } from './peers.js';

const EXTENDED_CONNECT = { settings: { enableConnectProtocol: true } };
const echoed = (tunnel, text) => textOf(tunnel.end(text));

/** Agrees to an upgrade in either version, says what was asked for, and echoes. */
function acceptUpgrades(server) {
  server.on('upgrade', ({ method, url, headers }, socket) => {
    socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: echo\r\nA: b\r\n\r\n');
    socket.write(`${method} ${url} ${headers.upgrade} `);
    socket.allowHalfOpen = true;
    socket.pipe(socket);
  });
  server.on('connect', (request, response) => {
    if (request.url === '/no') return response.writeHead(403).end('no');
    response.writeHead(200, { a: 'b' }).write(`${request.method} ${request.url} ${request.headers[':protocol']} `);
    request.pipe(response);
  });
}

describe.each([
  { ...HTTP1, status: 101, method: 'GET' },
  { ...HTTPS, status: 101, method: 'GET' },
  { ...H2C, status: 200, method: 'CONNECT' },
  { ...H2, status: 200, method: 'CONNECT' },
])('$name', ({ serve, status, method }) => {
  async function upgrading(options) {
    const served = await serve(hello, options, EXTENDED_CONNECT);
    acceptUpgrades(served.server);
    return served;
  }

  test.each([
    ['the option', { upgrade: 'echo' }],
    ['headers', { headers: { connection: 'Upgrade', upgrade: 'echo' } }],
  ])('an upgrade by %s gives a tunnel, with the bytes that came behind the head', async (_, options) => {
    const { client, url } = await upgrading();
    const response = await client.request(`${url.replace('http', 'ws')}/chat?a`, options);
    expect([response.status, response.headers.get('a'), await response.text()]).toEqual([status, 'b', '']);
    expect(await echoed(response.tunnel, 'hi')).toBe(`${method} /chat?a echo hi`);
  });

  test("a tunnel is its user's: it frees its place, and outlives timeouts, its signal and the client", async () => {
    const { client, request, text, pool } = await upgrading({ pool: { maxConnections: 1, maxMultiplex: 1 } });
    const controller = new AbortController();
    const { tunnel } = await request('/', { upgrade: 'echo', signal: controller.signal, timeout: 20_000 });
    controller.abort();
    expect([await text(), countsOf(pool)]).toEqual(['hello', [0, 1, 0, 0]]);
    await skipTime(60_000);
    await client.close();
    expect(await echoed(tunnel, 'still')).toMatch(/still$/);
  });

  test('the connection goes with the last tunnel of a closed client', async () => {
    const { client, request, sockets } = await upgrading();
    const { tunnel } = await request('/', { upgrade: 'echo' });
    await client.close();
    await echoed(tunnel, '');
    await closed(sockets[0]);
    expect(tunnel.destroyed).toBe(true);
  });

  test('a lost connection closes the tunnel, and throws nothing at one who does not listen', async () => {
    const { request, sockets } = await upgrading();
    const { tunnel } = await request('/', { upgrade: 'echo' });
    sockets[0].destroy();
    await closed(tunnel.resume());
    expect(tunnel.destroyed).toBe(true);
  });
});

test('an upgrade that HTTP/1.1 ignores is an ordinary response, on a connection that stays', async () => {
  const { request, text, sockets } = await HTTP1.serve(hello);
  const response = await request('/', { upgrade: 'echo' });
  expect([response.tunnel, await response.text(), await text(), sockets.length]).toEqual([
    undefined,
    'hello',
    'hello',
    1,
  ]);
});

describe('HTTP/2', () => {
  test('a refused upgrade is an ordinary response, and frees its stream', async () => {
    const { request, server, text } = await H2.serve(
      hello,
      { pool: { maxConnections: 1, maxMultiplex: 1 } },
      EXTENDED_CONNECT,
    );
    acceptUpgrades(server);
    const response = await request('/no', { upgrade: 'echo' });
    expect([response.status, response.tunnel, await response.text(), await text()]).toEqual([
      403,
      undefined,
      'no',
      'hello',
    ]);
  });

  test("tunnels count against the peer's stream limit, and never starve other requests", async () => {
    const settings = { enableConnectProtocol: true, maxConcurrentStreams: 2 };
    const { request, server, text, sockets } = await H2.serve(hello, { pool: { maxConnections: 1 } }, { settings });
    acceptUpgrades(server);
    const responses = await times(5, () => request('/', { upgrade: 'echo' }));
    expect([await text(), sockets.length]).toEqual(['hello', 3]);
    for (const { tunnel } of responses) expect(await echoed(tunnel, 'hi')).toMatch(/hi$/);
  });

  test('without extended CONNECT the upgrade goes over HTTP/1.1, if that is allowed', async () => {
    const { request, server, url } = await H2.serve(hello, {}, { allowHTTP1: true });
    acceptUpgrades(server);
    const { version, tunnel } = await request('/', { upgrade: 'echo' });
    tunnel.write('hi');
    expect([version, `${await once(tunnel, 'data')}`]).toEqual(['HTTP/1.1', expect.stringMatching(/^GET \/ echo/)]);
    expect((await request()).version).toBe('HTTP/2.0');
    expect(await code(makeClient({ protocols: ['h2'] }).request(url, { upgrade: 'echo' }))).toBe('ERR_NO_PROTOCOL');
  });

  test('an upgrade with a body goes over HTTP/1.1, and CONNECT takes none', async () => {
    const echo = (request, response) => request.pipe(response);
    const { text } = await H2.serve(echo, {}, { allowHTTP1: true, ...EXTENDED_CONNECT });
    expect(await text('/', { method: 'POST', upgrade: 'echo', body: 'kept' })).toBe('kept');
    await expect(text('/', { method: 'CONNECT', body: 'lost' })).rejects.toThrow(/tunnel/);
  });
});
