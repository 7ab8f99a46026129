import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { certificate, makeCertificate } from '../../support/certificates.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred, startServer } from '../../support/servers.js';

describe.each(PROTOCOLS)('$name', ({ serve, isSecure }) => {
  test('tls tells what the handshake settled', async () => {
    const { request } = await serve((request, response) =>
      response.end(JSON.stringify(request.connection.tls ?? null)),
    );
    const tls = JSON.parse((await request()).text);
    const expected = { version: 'TLSv1.3', cipher: expect.stringMatching(/^TLS_/), isAuthorized: false };
    expect(tls).toEqual(isSecure ? expect.objectContaining(expected) : null);
  });

  test('one address that was read keeps all four known after the close', async () => {
    const seen = deferred();
    const { server, request } = await serve(({ connection }, response) => {
      seen.resolve(connection);
      response.end(connection.remoteAddress);
    });
    await request();
    await server.stop({ timeout: 0 });
    const { remoteAddress, remotePort, localAddress, localPort } = await seen;
    expect([remoteAddress, localAddress, localPort]).toEqual(['127.0.0.1', '127.0.0.1', server.port]);
    expect(remotePort).toBeGreaterThan(0);
  });

  test('tls can be asked for the first time after the close', async () => {
    const seen = deferred();
    const { server, request } = await serve(({ connection }, response) => {
      seen.resolve(connection);
      response.end();
    });
    await request();
    await server.stop({ timeout: 0 });
    expect((await seen).tls?.isAuthorized).toBe(isSecure ? false : undefined);
  });
});

describe('client certificates', async () => {
  const [known, unknown] = await Promise.all([makeCertificate('known'), makeCertificate('unknown')]);

  const serve = () =>
    startServer({
      tls: { ...certificate, ca: known.cert, requestCert: true, rejectUnauthorized: false },
      handler({ connection: { tls } }, response) {
        response.end(JSON.stringify({ ...tls, peerCertificate: tls.peerCertificate?.subject }));
      },
    });

  async function call({ port }, options) {
    const names = { servername: 'localhost', ALPNProtocols: ['http/1.1'] };
    const socket = connect({ port, host: '127.0.0.1', ca: certificate.cert, ...names, ...options });
    let session;
    socket.on('session', (ticket) => {
      session = ticket;
    });
    await once(socket, 'secureConnect');
    const isResumed = socket.isSessionReused();
    socket.write('GET / HTTP/1.0\r\n\r\n');
    const tls = JSON.parse((await text(socket)).split('\r\n\r\n')[1]);
    return { tls, session, isResumed };
  }

  test('one from a known authority is authorized', async () => {
    const { tls } = await call(await serve(), known);
    expect(tls).toMatchObject({
      serverName: 'localhost',
      alpnProtocol: 'http/1.1',
      peerCertificate: 'CN=known',
      isAuthorized: true,
    });
    expect(tls.authorizationError).toBeUndefined();
  });

  test('any other is shown with the reason', async () => {
    expect((await call(await serve(), unknown)).tls).toMatchObject({
      peerCertificate: 'CN=unknown',
      isAuthorized: false,
      authorizationError: 'DEPTH_ZERO_SELF_SIGNED_CERT',
    });
  });

  test.each([
    ['no certificate', {}, false],
    ['an unknown certificate', unknown, false],
    ['a known certificate', known, true],
  ])('resuming a session with %s changes nothing', async (_name, identity, isAuthorized) => {
    const server = await serve();
    const { session } = await call(server, identity);
    expect(await call(server, { ...identity, session })).toMatchObject({ isResumed: true, tls: { isAuthorized } });
  });
});
