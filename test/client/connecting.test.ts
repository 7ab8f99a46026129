import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { certificate, makeCertificate } from '../support/certificates.js';
import { scratchFolder } from '../support/processes.js';
import { andH3, code, H2, H2C, HTTP1, HTTPS, hello, listen, makeClient, times } from './peers.js';

const [identity, stranger] = await Promise.all([makeCertificate('client.test'), makeCertificate('stranger.test')]);
const loopback = () => ['127.0.0.1'];
const named = (url, name) => url.replace('127.0.0.1', name);

describe.each(andH3(HTTPS, H2))('TLS with $name', ({ serve, protocols }) => {
  const versions = protocols?.includes('h3') ? ['TLSv1.3'] : ['TLSv1.2', 'TLSv1.3'];

  test('an unknown issuer is refused by default, before any request', async () => {
    const handler = vi.fn(hello);
    const { url } = await serve(handler);
    await expect(makeClient({ protocols, tls: undefined }).request(url)).rejects.toMatchObject({
      code: 'ERR_TLS_HANDSHAKE',
      cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' },
    });
    expect(handler).not.toHaveBeenCalled();
    expect((await makeClient({ protocols, tls: { rejectUnauthorized: false } }).request(url)).status).toBe(200);
  });

  test.each(versions)('a certificate for another name is refused each time, on %s', async (maxVersion) => {
    const { client, url } = await serve(hello, { resolver: loopback }, { maxVersion });
    for (let attempt = 0; attempt < 3; attempt++) {
      await expect(client.request(named(url, 'other.test'))).rejects.toMatchObject({
        cause: { code: 'ERR_TLS_CERT_ALTNAME_INVALID' },
      });
    }
  });

  test('SNI is the name, the option servername, or nothing for an address', async () => {
    const { url } = await serve(({ socket }, response) => response.end(`${socket.servername || false}`));
    const sni = async (url, tls) =>
      (await makeClient({ protocols, resolver: loopback, tls: { ca: certificate.cert, ...tls } }).request(url)).text();
    expect(await sni(named(url, 'localhost.'))).toBe('localhost');
    expect(await sni(named(url, 'other.test'), { servername: 'localhost' })).toBe('localhost');
    expect(await sni(url)).toBe('false');
  });

  test('checkServerIdentity can refuse, also by throwing', async () => {
    const checkServerIdentity = (_host, { subject }) => {
      throw new Error(`${subject.CN} is not pinned`);
    };
    const { request } = await serve(hello, { tls: { ca: certificate.cert, checkServerIdentity } });
    await expect(request()).rejects.toThrow(/localhost is not pinned/);
  });

  test('a client certificate goes to its own origin alone', async () => {
    const who = ({ socket }, response) => response.end(socket.getPeerCertificate().subject?.CN ?? 'nobody');
    const asking = { requestCert: true, rejectUnauthorized: false, ca: identity.cert };
    const [own, other] = [await serve(who, {}, asking), await serve(who, {}, asking)];
    const client = makeClient({ protocols, origins: { [own.url]: { tls: identity } } });
    const text = async ({ url }) => (await client.request(url)).text();
    expect([await text(own), await text(other)]).toEqual(['client.test', 'nobody']);
  });

  test('a server that demands a client certificate says so in the error', async () => {
    const { request } = await serve(hello, {}, { requestCert: true, ca: identity.cert });
    await expect(request()).rejects.toThrow(/certificate required/);
  });

  test.each(versions)('later connections resume the session, on %s', async (version) => {
    const { request } = await serve(hello, { pool: { maxUsageCount: 1 } }, { maxVersion: version });
    const details = [];
    while (details.length < 3) {
      const response = await request();
      await response.text();
      details.push(response.connection.tls);
    }
    const cipher = expect.stringMatching(/^TLS_/);
    expect(details).toEqual([false, true, true].map((isSessionReused) => ({ version, cipher, isSessionReused })));
  });
});

test('on TLS 1.1 the client refuses HTTP/2, and speaks HTTP/1.1', async () => {
  const old = { minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
  const { url } = await H2.serve(hello, {}, { ...old, allowHTTP1: true });
  const tls = { ca: certificate.cert, ...old };
  expect(await code(makeClient({ tls }).request(url))).toBe('ERR_NO_PROTOCOL');
  const response = await makeClient({ tls, protocols: ['http/1.1'] }).request(url);
  expect([response.status, response.connection.tls.version]).toEqual([200, 'TLSv1.1']);
});

test('unusable keys are refused at construction', () => {
  expect(() => makeClient({ tls: { ca: '/etc/ssl/ca.pem' } })).toThrow(/not a file name/);
  expect(() => makeClient({ tls: { cert: identity.cert, key: stranger.key } })).toThrow(/unusable/);
});

describe('protocols', () => {
  test.each([
    [undefined, 'h2'],
    [['http/1.1'], 'http/1.1'],
    [['h2c', 'h2'], 'h2'],
  ])('%j agrees on %s by ALPN', async (protocols, agreed) => {
    const { request } = await H2.serve(hello, { protocols }, { allowHTTP1: true });
    expect((await request()).connection.protocol).toBe(agreed);
  });

  test('that the server does not speak are a clear error', async () => {
    const [plain, secure] = [await HTTP1.serve(hello), await HTTPS.serve(hello)];
    const failure = (protocols, url) => makeClient({ protocols }).request(url);
    await expect(failure(['h2c'], plain.url)).rejects.toThrow(/did not begin HTTP\/2.*protocols/);
    await expect(failure(['h2'], plain.url)).rejects.toThrow(/Add "h2c" or "http\/1.1"/);
    await expect(failure(['h2'], secure.url)).rejects.toThrow(/no application protocol|does not speak h2/);
    expect(await code(failure(undefined, plain.url.replace('http', 'https')))).toBe('ERR_TLS_HANDSHAKE');
    expect(await code(failure(undefined, (await H2C.serve(hello)).url))).toMatch(/BAD_MESSAGE|CLOSED|TRUNCATED/);
  });
});

describe.skipIf(process.platform === 'win32')('a Unix socket', () => {
  test.each([
    ['http/1.1', 'http', http.createServer],
    ['h2c', 'http', http2.createServer],
    ['h2', 'https', http2.createSecureServer],
  ])('carries %s', async (protocol, scheme, create) => {
    const socketPath = join(await scratchFolder(), 'http.sock');
    const host = ({ headers }, response) => response.end(headers.host ?? headers[':authority']);
    await listen(create(certificate, host), scheme, { path: socketPath });
    const origin = `${scheme}://localhost`;
    const response = await makeClient({ origins: { [origin]: { socketPath, protocols: [protocol] } } }).request(origin);
    expect([await response.text(), response.connection.protocol]).toEqual(['localhost', protocol]);
  });

  test('that is missing is named', async () => {
    const socketPath = join(await scratchFolder(), 'none.sock');
    await expect(makeClient({ socketPath }).request('http://localhost')).rejects.toThrow(/none\.sock.*ENOENT/);
  });
});

describe('addresses', () => {
  const addressOf = async (client, url) => (await client.request(named(url, 'service.test'))).connection.remoteAddress;

  test("the system's resolver is the default", async () => {
    const { client, url } = await HTTP1.serve(hello);
    expect((await client.request(named(url, 'localhost'))).status).toBe(200);
  });

  test('connections spread over them, though the resolver rotates its answers', async () => {
    const all = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];
    const answers = [...all];
    const resolver = () => answers.unshift(answers.pop()) && [...answers];
    const { client, url, alsoOn } = await HTTP1.serve(hello, { resolver, pool: { maxUsageCount: 1 } });
    await Promise.all(all.slice(1).map(alsoOn));
    expect((await times(6, () => addressOf(client, url))).sort()).toEqual([...all, ...all].sort());
  });

  test('one that refuses is passed over, also for a POST', async () => {
    const resolver = () => ['127.0.0.1', '127.0.0.2'];
    const { client, url, server, alsoOn } = await HTTP1.serve(hello, { resolver, pool: { maxUsageCount: 1 } });
    const second = await alsoOn('127.0.0.2');
    await once(server.close(), 'close');
    const post = () => client.request(named(url, 'service.test'), { method: 'POST', body: 'a' });
    expect(await times(4, async () => (await post()).connection.remoteAddress)).toEqual(Array(4).fill('127.0.0.2'));
    second.server.close();
    await expect(post()).rejects.toMatchObject({
      code: 'ERR_CONNECT_FAILED',
      cause: { errors: [{ code: 'ECONNREFUSED' }, { code: 'ECONNREFUSED' }] },
    });
  });

  test.each([
    ['throws', () => Promise.reject(new Error('no such name')), /"service.test": no such name/],
    ['has no address', () => [], /one or more IP addresses/],
    ['returns a name', () => ['localhost'], /one or more IP addresses/],
  ])('a resolver that %s fails the request', async (_, resolver, message) => {
    const error = { code: 'ERR_RESOLVE_FAILED', message: expect.stringMatching(message) };
    await expect(makeClient({ resolver }).request('http://service.test')).rejects.toMatchObject(error);
  });

  test('localAddress chooses where to connect from', async () => {
    const { text } = await HTTP1.serve(({ socket }, response) => response.end(socket.remoteAddress), {
      localAddress: '127.0.0.2',
    });
    expect(await text()).toBe('127.0.0.2');
  });
});
