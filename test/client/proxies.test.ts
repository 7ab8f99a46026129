import { once } from 'node:events';
import net from 'node:net';
import { inspect } from 'node:util';
import { HttpClient } from 'pierhead/client';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { certificate } from '../support/certificates.js';
import { freePort, RUN_SOURCE, run } from '../support/processes.js';
import { provesDigest } from './digest-peer.js';
import { closed, code, H2, H2C, HTTP1, HTTPS, hello, listen, makeClient, TCP_PEERS } from './peers.js';
import { httpProxy, socksProxy } from './proxy-peers.js';

const tls = { ca: certificate.cert };
const USER = { username: 'ann', password: 'p@ss:w' };
const withUser = (url, password = 'p%40ss%3Aw') => url.replace('//', `//ann:${password}@`);
const basic = (credentials) => (credentials === `Basic ${btoa('ann:p@ss:w')}` ? undefined : 'Basic realm="gate"');
const digest = (credentials, request) =>
  provesDigest(credentials, USER, request) ? undefined : 'Digest realm="gate", nonce="n", qop="auth"';
const showFields = (request, response) => response.end(JSON.stringify(request.headers));
const loopback = () => ['127.0.0.1'];

describe.each(['http', 'https'])('an %s proxy', (scheme) => {
  test('gets plain HTTP in absolute form', async () => {
    const proxy = await httpProxy({ scheme, judge: basic });
    const options = { proxy: { url: withUser(proxy.url), tls, headers: { 'x-route': 'a' } } };
    const { client, port } = await HTTP1.serve((request, response) => request.pipe(response), options);
    const url = `http://unresolved.test:${port}/a?b`;
    expect(await (await client.request(url, { method: 'POST', body: 'cargo' })).text()).toBe('cargo');
    expect(proxy.seen).toMatchObject([
      { line: `POST ${url}`, headers: { host: `unresolved.test:${port}`, 'x-route': 'a' } },
    ]);
  });

  test.each([HTTPS, H2, H2C])('tunnels to $name once, and keeps its fields from the origin', async (peer) => {
    const proxy = await httpProxy({ scheme, judge: basic });
    const options = { proxy: { url: withUser(proxy.url), tls, headers: { 'x-route': 'a' } } };
    const { request, text, port } = await peer.serve(showFields, options);
    const response = await request();
    expect(response.version).toBe(peer.version);
    expect((await response.text()) + (await text())).not.toMatch(/proxy-authorization|x-route/);
    const target = `127.0.0.1:${port}`;
    expect(proxy.seen).toMatchObject([{ line: `CONNECT ${target}`, headers: { host: target, 'x-route': 'a' } }]);
  });

  test('does not keep an idle process alive', async () => {
    const proxy = await httpProxy({ scheme });
    const { url } = await H2.serve(hello);
    const options = JSON.stringify({ tls, idleTimeout: 0, proxy: { url: proxy.url, tls } });
    const script = `import { HttpClient } from 'pierhead/client';
      console.log(await (await new HttpClient(${options}).request('${url}')).text());`;
    expect((await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', script])).stdout).toBe('hello\n');
  });
});

describe('an HTTP proxy', () => {
  test.each([HTTP1, H2])('can ask for Digest on the way to $name', async (peer) => {
    const proxy = await httpProxy({ judge: digest });
    const { text } = await peer.serve(hello, { proxy: { url: proxy.url, auth: { scheme: 'digest', ...USER } } });
    expect([await text('/a?b'), await text()]).toEqual(['hello', 'hello']);
    expect(proxy.seen.filter(({ headers }) => !headers['proxy-authorization'])).toHaveLength(1);
  });

  test("gets the caller's own CONNECT, with credentials", async () => {
    const proxy = await httpProxy({ judge: digest });
    const { request } = await HTTP1.serve(hello, { proxy: { url: proxy.url, auth: { scheme: 'digest', ...USER } } });
    const { tunnel } = await request('/', { method: 'CONNECT' });
    tunnel.write('GET / HTTP/1.0\r\n\r\n');
    expect(`${await once(tunnel, 'data')}`).toContain('200 OK');
  });

  test('tunnels plain HTTP on request', async () => {
    const proxy = await httpProxy({ judge: basic });
    const { text, port } = await HTTP1.serve(showFields, { proxy: { url: withUser(proxy.url), tunnel: true } });
    expect(await text()).not.toContain('proxy-authorization');
    expect(proxy.lines()).toEqual([`CONNECT 127.0.0.1:${port}`]);
  });

  test('tunnels an upgrade, and forwards the rest', async () => {
    const proxy = await httpProxy({ judge: basic });
    const { request, text, server, port, url } = await HTTP1.serve(hello, { proxy: withUser(proxy.url) });
    server.on('upgrade', (incoming, socket) => {
      const seen = `${incoming.url} ${incoming.headers['proxy-authorization']}`;
      socket.end(`HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n${seen}`);
    });
    const { tunnel } = await request('/room', { upgrade: 'chat' });
    expect([`${await once(tunnel, 'data')}`, await text()]).toEqual(['/room undefined', 'hello']);
    expect(proxy.lines()).toEqual([`CONNECT 127.0.0.1:${port}`, `GET ${url}/`]);
  });

  test('is chosen anew for each hop of a redirect, and its credentials stay with it', async () => {
    const proxy = await httpProxy({ judge: basic });
    const direct = await HTTP1.serve(showFields);
    const options = { proxy: withUser(proxy.url), origins: { [direct.url]: { proxy: false } } };
    const { text, url } = await HTTP1.serve(
      (_, response) => response.writeHead(302, { location: direct.url }).end(),
      options,
    );
    expect(Object.keys(JSON.parse(await text()))).toEqual(['host', 'user-agent', 'accept', 'accept-encoding']);
    expect(proxy.lines()).toEqual([`GET ${url}/`]);
  });

  test('that refuses the credentials gives a 407, or for a tunnel an error', async () => {
    const proxy = await httpProxy({ judge: basic });
    const options = { proxy: withUser(proxy.url, 'wr0ng') };
    expect((await (await HTTP1.serve(hello, options)).request()).status).toBe(407);
    const error = await (await H2.serve(hello, options)).request().catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'ERR_PROXY_AUTHENTICATION', message: expect.stringContaining('gate') });
    expect([inspect(error).includes('wr0ng'), proxy.seen.length]).toEqual([false, 2]);
  });

  test('and the origin behind it are each verified', async () => {
    const proxy = await httpProxy({ scheme: 'https' });
    const { request, url } = await H2.serve(hello, { proxy: proxy.url });
    await expect(request()).rejects.toMatchObject({ code: 'ERR_PROXY_FAILED', cause: { code: 'ERR_TLS_HANDSHAKE' } });
    const client = makeClient({ proxy: { url: proxy.url, tls } });
    expect(await code(client.request(url.replace('127.0.0.1', 'other.test')))).toBe('ERR_TLS_HANDSHAKE');
  });

  test('that is down is named', async () => {
    const proxy = `http://127.0.0.1:${await freePort()}`;
    await expect((await HTTP1.serve(hello, { proxy })).request()).rejects.toThrow(
      `The proxy ${proxy} cannot be reached`,
    );
  });

  test('may answer CONNECT in pieces, after an interim response, with a length that means nothing', async () => {
    const origin = await H2C.serve(hello);
    const server = net.createServer({ noDelay: true }, async (socket) => {
      await once(socket, 'data');
      const upstream = net.connect(origin.port, '127.0.0.1').on('error', () => {});
      const [settings] = await once(upstream, 'data');
      socket.write('HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\nContent-Le', () => {
        socket.write(Buffer.concat([Buffer.from('ngth: 5\r\n\r\n'), settings]));
        socket.pipe(upstream).pipe(socket);
      });
    });
    const client = makeClient({ protocols: ['h2c'], proxy: (await listen(server)).url });
    expect(await (await client.request(origin.url)).text()).toBe('hello');
  });
});

test.each(
  [
    ['http', 'HTTP/1.1 403 Forbidden\r\nContent-Length: 9\r\n\r\n', 'with 403 "Forbidden"'],
    ['http', 'HTTP/1.1 302 Found\r\nLocation: /login\r\n\r\n', 'with 302'],
    ['http', 'SSH-2.0-server\r\n', 'valid HTTP'],
    ['http', 'HTTP/1.1 100 Continue\r\n\r\n'.repeat(4000), 'maxHeaderSize'],
    ['http', undefined, 'closed the connection'],
    ['http', '', 'connectTimeout'],
    ['socks5', 'HTTP/1.1 400 Bad Request\r\n\r\n', 'invalid socks version'],
    ['socks5', undefined, 'Socket closed'],
    ['socks4', '', 'connectTimeout'],
  ].map(([scheme, answer, message]) => ({ scheme, answer, message })),
)('a $scheme proxy that misbehaves fails with $message, and is hung up on', async ({ scheme, answer, message }) => {
  const server = net.createServer((socket) =>
    socket.once('data', () => (answer === undefined ? socket.end() : socket.write(answer))),
  );
  const proxy = await listen(server, scheme);
  const { request } = await H2.serve(hello, { proxy: proxy.url, connectTimeout: answer === '' ? 200 : 0 });
  await expect(request()).rejects.toThrow(message);
  await Promise.all(proxy.sockets.map(closed));
});

describe('SOCKS', () => {
  test.each(TCP_PEERS)('carries $name, with a password', async (peer) => {
    const proxy = await socksProxy({ login: 'ann:p@ss:w' });
    const { text } = await peer.serve(hello, { proxy: withUser(`socks5://127.0.0.1:${proxy.port}`) });
    expect([await text(), await text(), proxy.seen.length]).toEqual(['hello', 'hello', 1]);
  });

  test.each([
    ['socks4', { version: 4, user: 'ann', host: '127.0.0.1' }],
    ['socks4a', { version: 4, user: 'ann', host: 'named.test' }],
    ['socks5', { version: 5, host: '127.0.0.1' }],
    ['socks5h', { version: 5, host: 'named.test' }],
  ])('%s asks for %j', async (scheme, expected) => {
    const proxy = await socksProxy();
    const resolver = () => ['::1', '127.0.0.1'];
    const { client, port } = await HTTP1.serve(hello, { proxy: `${scheme}://ann@127.0.0.1:${proxy.port}`, resolver });
    expect(await (await client.request(`http://named.test:${port}`)).text()).toBe('hello');
    expect(proxy.seen).toEqual([expected]);
  });

  test("tries a name's next address, and says why the last one failed", async () => {
    const proxy = await socksProxy({ refuses: '127.0.0.2' });
    const resolver = () => ['127.0.0.2', '127.0.0.1'];
    const { client, port } = await HTTP1.serve(hello, { proxy: `socks5://127.0.0.1:${proxy.port}`, resolver });
    expect(await (await client.request(`http://named.test:${port}`)).text()).toBe('hello');
    await expect(client.request(`http://127.0.0.2:${port}`)).rejects.toThrow('HostUnreachable');
  });

  test.each(['', 'ann:wr0ng@'])('refuses the credentials "%s" without showing them', async (userInfo) => {
    const proxy = await socksProxy({ login: 'ann:right' });
    const { request } = await HTTP1.serve(hello, { proxy: `socks5://${userInfo}127.0.0.1:${proxy.port}` });
    const error = await request().catch((thrown) => thrown);
    expect([error.code, inspect(error, { depth: 9 }).includes('wr0ng')]).toEqual(['ERR_PROXY_AUTHENTICATION', false]);
  });
});

describe('the environment', () => {
  const stub = (variables) => {
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  };
  beforeEach(() => {
    for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  });
  afterEach(() => vi.unstubAllEnvs());

  test('is read only on request, once, and by scheme', async () => {
    const [plain, secure] = [await httpProxy(), await httpProxy()];
    stub({ http_proxy: `127.0.0.1:${plain.port}`, HTTP_PROXY: secure.url, HTTPS_PROXY: ` ${secure.url}/\r` });
    const [http1, h2] = [await HTTP1.serve(hello), await H2.serve(hello)];
    const client = makeClient({ proxy: 'env' });
    stub({ NO_PROXY: '*' });
    await Promise.all([http1.text(), h2.text(), client.request(http1.url), client.request(h2.url)]);
    expect([plain.lines(), secure.lines()]).toEqual([[`GET ${http1.url}/`], [`CONNECT 127.0.0.1:${h2.port}`]]);
  });

  test('falls back on ALL_PROXY, and under CGI distrusts HTTP_PROXY', async () => {
    const [suspect, all] = [await httpProxy(), await socksProxy()];
    stub({ REQUEST_METHOD: 'GET', HTTP_PROXY: suspect.url, ALL_PROXY: `socks5h://127.0.0.1:${all.port}` });
    await (await HTTP1.serve(hello, { proxy: 'env' })).text();
    expect([suspect.seen.length, all.seen.length]).toEqual([0, 1]);
  });

  test('names a variable that is wrong', () => {
    stub({ HTTPS_PROXY: 'ftp://proxy.test' });
    expect(() => new HttpClient({ proxy: 'env' })).toThrow('The environment variable HTTPS_PROXY must start with');
  });

  test.each([
    ['*', 'a.test', true],
    ['a.test', 'a.test', true],
    ['a.test', 'deep.in.a.test.', true],
    ['a.test', 'nota.test', false],
    ['.a.test', 'a.test', true],
    ['<local>, b.test  *.A.TEST', 'www.a.test', true],
    ['bücher.test', 'bücher.test', true],
    ['a.test:PORT', 'a.test', true],
    ['a.test:1', 'a.test', false],
    ['127.0.0.1:PORT', '127.0.0.1', true],
    ['127.0.0.0/8', '127.0.0.1', true],
    ['127.0.0.0/8', 'a.test', false],
    ['10.0.0.0/8,::1,0.1,127.0.0.1/99', '127.0.0.1', false],
    ['[::ffff:7f00:1]:PORT', '127.0.0.1', true],
    ['', 'localhost', false],
  ])('NO_PROXY=%s exempts %s: %s', async (list, host, isExempt) => {
    const [proxy, { port }] = [await httpProxy(), await HTTP1.serve(hello)];
    stub({ HTTP_PROXY: proxy.url, NO_PROXY: list.replace('PORT', port) });
    const response = await makeClient({ proxy: 'env', resolver: loopback }).request(`http://${host}:${port}`);
    expect(response.connection.remotePort).toBe(isExempt ? port : proxy.port);
  });
});

test('a proxy can be for one origin, or for all but some', async () => {
  const [proxy, { port }] = [await httpProxy(), await HTTP1.serve(hello)];
  const [a, b] = [`http://a.test:${port}`, `http://b.test:${port}`];
  for (const options of [
    { origins: { [a]: { proxy: new URL(proxy.url) } } },
    { proxy: { url: proxy.url, bypass: ['b.test'] } },
  ]) {
    const client = makeClient({ ...options, resolver: loopback });
    await Promise.all([client.request(a), client.request(b)]);
  }
  expect(proxy.lines()).toEqual([`GET ${a}/`, `GET ${a}/`]);
});

test.each([
  [true, 'a URL, "env"'],
  ['', 'must be a URL'],
  ['http://ann:s3cret#1@proxy.test', 'percent-encoded'],
  ['http://proxy.test/proxy.pac', 'no path'],
  ['socks://proxy.test', 'socks5h:'],
  ['socks4://ann:s3cret@proxy.test', 'SOCKS 4 cannot send'],
  [`socks5://ann:${'s3cret'.repeat(50)}@proxy.test`, '255 bytes'],
  [{ uri: 'http://proxy.test' }, 'Did you mean "url"'],
  [{ url: 'socks5://proxy.test', headers: {} }, 'takes no headers'],
  [{ url: 'http://proxy.test', bypass: ['a.test, b.test'] }, 'Each bypass'],
  [{ url: 'http://proxy.test', auth: 'ann:s3cret' }, 'such as { scheme'],
  [{ url: 'http://proxy.test', headers: { a: 'b\r\nc: d' } }, 'cannot hold'],
])('the proxy option %# is refused at construction', (proxy, advice) => {
  expect(() => new HttpClient({ proxy })).toThrow(advice);
  expect(() => new HttpClient({ proxy })).not.toThrow('s3cret');
});
