import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect, createSecureContext } from 'node:tls';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, makeCertificate, makeRsaCertificate } from '../../support/certificates.js';
import { listenToConnections } from '../../support/channels.js';
import { skipTimeUntil } from '../../support/clock.js';
import { connectRaw } from '../../support/raw-client.js';
import { startServer } from '../../support/servers.js';

const [shop, wild, renewed, visitor] = await Promise.all(['shop', 'wild', 'renewed', 'visitor'].map(makeCertificate));
const hosts = { 'Shop.example': shop, '*.example': wild };
const handler = (request, response) => response.end(`authorized: ${request.connection.tls.isAuthorized}`);

async function handshake({ port }, servername, options) {
  const ca = [certificate, shop, wild, renewed].map(({ cert }) => cert);
  const socket = connect({ port, host: '127.0.0.1', servername, ca, checkServerIdentity() {}, ...options });
  onTestFinished(() => socket.destroy());
  await once(socket, 'secureConnect');
  return socket;
}

const nameShownTo = async (server, servername) => (await handshake(server, servername)).getPeerCertificate().subject.CN;

function get(socket) {
  socket.write('GET / HTTP/1.0\r\n\r\n');
  return text(socket);
}

describe('SNI', () => {
  test.each([
    ['shop.example', 'shop'],
    ['SHOP.EXAMPLE.', 'shop'],
    ['other.example', 'wild'],
    ['two.labels.example', 'localhost'],
    ['example', 'localhost'],
    ['constructor', 'localhost'],
    [undefined, 'localhost'],
  ])('%s gets the certificate of %s', async (servername, name) => {
    const server = await startServer({ tls: { ...certificate, hosts }, handler });
    expect(await nameShownTo(server, servername)).toBe(name);
  });

  test('a host still negotiates HTTP/2', async () => {
    const server = await startServer({ tls: { hosts }, handler });
    expect((await handshake(server, 'shop.example', { ALPNProtocols: ['h2'] })).alpnProtocol).toBe('h2');
  });

  test('without a default, another name fails its handshake', async () => {
    const server = await startServer({ tls: { hosts }, handler });
    const errors = listenToConnections(server, 'error');
    await expect(handshake(server, 'elsewhere.test')).rejects.toThrow();
    expect((await errors.at(0)).error.message).toBe('tls.hosts has no certificate for "elsewhere.test"');
  });

  test('SNICallback gets the names that hosts lacks', async () => {
    const SNICallback = (_name, done) => done(null, createSecureContext(renewed));
    const server = await startServer({ tls: { hosts, SNICallback }, handler });
    expect([await nameShownTo(server, 'shop.example'), await nameShownTo(server, 'b.test')]).toEqual([
      'shop',
      'renewed',
    ]);
  });

  test('client certificates are checked against the common ca on every host', async () => {
    const tls = { hosts, ca: visitor.cert, requestCert: true, rejectUnauthorized: false };
    const server = await startServer({ tls, handler });
    expect(await get(await handshake(server, 'shop.example', visitor))).toContain('authorized: true');
    expect(await get(await handshake(server, 'shop.example', wild))).toContain('authorized: false');
  });

  test.each([
    [{ ...certificate, requestCerts: true }, 'Did you mean "requestCert"?'],
    [{ ...certificate, requestCert: 'true' }, 'must be true or false'],
    [{ hosts: {} }, 'needs key and cert'],
    [{ hosts: { 'a.test:443': shop } }, 'with no port'],
    [{ hosts: { 'a.test': { key: shop.key } } }, 'Give the host "a.test" in tls.hosts key and cert'],
    [{ hosts: { 'a.test': { ...shop, ca: shop.cert } } }, 'has no option "ca"'],
    [{ hosts: { 'a.test': { key: wild.key, cert: shop.cert } } }, 'the host "a.test" in tls.hosts cannot be used'],
  ])('mistake %# is an error at construction', (tls, message) => {
    expect(() => new Server({ tls, handler })).toThrow(message);
  });
});

describe('certificates with different types of key', async () => {
  const [rsaDefault, rsaHost] = await Promise.all(['rsa-default', 'rsa-host'].map((name) => makeRsaCertificate(name)));
  const ca = [certificate, shop, rsaDefault, rsaHost].map(({ cert }) => cert);
  const rsaBesideEcdsa = { ...certificate, hosts: { '*.example': rsaHost } };
  const ecdsaBesideRsa = { ...rsaDefault, hosts: { '*.example': shop } };

  async function namesShown(server, options) {
    const sockets = ['A.example', 'other.test', undefined].map((name) => handshake(server, name, { ca, ...options }));
    return (await Promise.all(sockets)).map((socket) => socket.getPeerCertificate().subject.CN);
  }

  test.each([
    { maxVersion: 'TLSv1.3' },
    { maxVersion: 'TLSv1.2' },
    { sigalgs: 'rsa_pss_rsae_sha256:ecdsa_secp256r1_sha256' },
  ])('each name gets its own, before and after a reload, with %o', async (options) => {
    const server = await startServer({ tls: rsaBesideEcdsa, handler });
    expect(await namesShown(server, options)).toEqual(['rsa-host', 'localhost', 'localhost']);
    server.updateTls(ecdsaBesideRsa);
    expect(await namesShown(server, options)).toEqual(['shop', 'rsa-default', 'rsa-default']);
  });

  test('after a PROXY header, with the ClientHello in several records and many reads', async () => {
    const server = await startServer({ tls: rsaBesideEcdsa, proxyProtocol: true, handler });
    const raw = await connectRaw(server.port);
    await raw.send('PROXY UNKNOWN\r\n');
    let isFirst = true;
    const socket = new Duplex({
      read() {},
      async write(bytes, _encoding, done) {
        for (const piece of isFirst ? inSmallRecords(bytes) : [bytes]) await nextTurn(raw.socket.write(piece));
        isFirst = false;
        done();
      },
    });
    raw.socket.on('data', (bytes) => socket.push(bytes));
    expect((await handshake(server, 'a.example', { ca, socket })).getPeerCertificate().subject.CN).toBe('rsa-host');
  });

  function* inSmallRecords(record) {
    for (let at = 5, size = 2; at < record.length; at += size, size = 100) {
      const fragment = record.subarray(at, at + size);
      yield* [Buffer.of(22, 3), Buffer.of(1, 0, fragment.length), fragment];
    }
  }

  test('a session is resumed', async () => {
    const server = await startServer({ tls: rsaBesideEcdsa, handler });
    const [session] = await once((await handshake(server, 'a.example', { ca })).resume(), 'session');
    expect((await handshake(server, 'a.example', { ca, session })).isSessionReused()).toBe(true);
  });

  test.each([
    ['plain HTTP', 'GET / HTTP/1.1\r\nHost: a\r\n\r\n', /^ERR_SSL/],
    ['a ClientHello that is cut short inside', '\x16\x03\x01\x00\x06\x01\x00\x00\x02\x03\x03', /^ERR_SSL/],
    ['half a record', '\x16\x03\x01\x02\x00\x01', /^ERR_TLS_HANDSHAKE_TIMEOUT$/],
  ])('%s fails its handshake', async (_, bytes, code) => {
    const server = await startServer({ tls: rsaBesideEcdsa, handler });
    const errors = listenToConnections(server, 'error');
    const client = await connectRaw(server.port);
    await client.send(bytes);
    await (code.test('ERR_SSL') ? client.ended : skipTimeUntil(client.ended, 30_000));
    expect((await errors.at(0)).error.code).toMatch(code);
  });
});

test.each([
  [['http/1.0'], 'http/1.0'],
  [['http/1.0', 'http/1.1'], 'http/1.1'],
])('a client that offers %j by ALPN is served %s', async (ALPNProtocols, chosen) => {
  const socket = await handshake(await startServer({ tls: certificate, handler }), 'localhost', { ALPNProtocols });
  expect([socket.alpnProtocol, await get(socket)]).toEqual([chosen, expect.stringMatching(/^HTTP\/1.1 200/)]);
});

describe('updateTls', () => {
  test('new connections get the new certificates, and open ones go on', async () => {
    const server = await startServer({ tls: { ...certificate, hosts }, handler });
    const earlier = await handshake(server, 'shop.example');
    server.updateTls({ ...wild, hosts: { 'shop.example': renewed } });
    expect([await nameShownTo(server, 'shop.example'), await nameShownTo(server)]).toEqual(['renewed', 'wild']);
    expect(await get(earlier)).toMatch(/^HTTP\/1.1 200/);
  });

  test('a key that does not fit leaves the old certificate in place', async () => {
    const server = await startServer({ tls: certificate, handler });
    expect(() => server.updateTls({ key: shop.key, cert: renewed.cert })).toThrow('cannot be used');
    expect(await nameShownTo(server)).toBe('localhost');
  });

  test('a session from before does not carry a withdrawn authority past it', async () => {
    const mutual = { ...certificate, requestCert: true, rejectUnauthorized: false };
    const server = await startServer({ tls: { ...mutual, ca: visitor.cert }, handler });
    const first = await handshake(server, 'localhost', visitor);
    const [[session], answer] = await Promise.all([once(first, 'session'), get(first)]);
    expect(answer).toContain('authorized: true');
    server.updateTls({ ...mutual, ca: shop.cert });
    expect(await get(await handshake(server, 'localhost', { ...visitor, session }))).toContain('authorized: false');
  });

  test('needs to know which connector is meant', async () => {
    const server = await startServer({ connectors: [{}, { tls: shop }, { tls: wild }], handler });
    const [plain, first, second] = server.connectors;
    expect(() => server.updateTls(renewed)).toThrow('Several connectors');
    expect(() => plain.updateTls(renewed)).toThrow('without the option tls');
    expect(() => new Server({ handler }).updateTls(renewed)).toThrow('without the option tls');
    second.updateTls(renewed);
    expect([await nameShownTo(first), await nameShownTo(second)]).toEqual(['shop', 'renewed']);
  });
});
