import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { connect, createSecureContext } from 'node:tls';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate, makeCertificate } from '../../support/certificates.js';
import { listenToConnections } from '../../support/channels.js';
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
