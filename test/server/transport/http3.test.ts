import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { BlockList, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { HttpClient, Server } from 'pierhead';
import { Http3ErrorCode } from 'pierhead/constants';
import { cache, reverseProxy } from 'pierhead/handlers';
import { createSecureServer, createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { recorder, request } from '../../http3/peers.js';
import { listen } from '../../node/servers.js';
import { issue } from '../../support/authority.js';
import { certificate, makeCertificate } from '../../support/certificates.js';
import { listenTo, listenToConnections } from '../../support/channels.js';
import { HAS_QUIC } from '../../support/http3.js';
import { connectHttp3 } from '../../support/http3-peer.js';
import { freePort, RUN_JAVASCRIPT, run, scratchFolder } from '../../support/processes.js';
import { H3, PROTOCOLS } from '../../support/protocols.js';
import { deferred, startServer } from '../../support/servers.js';

const { protocols } = H3;
const OVER_TCP = PROTOCOLS.filter(({ isSecure, name }) => isSecure && name !== 'h3');
const version = (received, response) => response.end(received.version);
const tls = { key: certificate.key, cert: certificate.cert };
const subjectOf = (session) => session.connection.handshake.peerCertificate.subject;
const poll = (read) => expect.poll(read, { timeout: 15_000, interval: 5 });

async function ask(session, target = '/') {
  const seen = recorder();
  const closed = deferred();
  session.newStream(request({ target }), true, { ...seen, onClose: closed.resolve });
  const error = await closed;
  if (error) throw error;
  await undefined;
  return seen.text();
}

/** A UDP port that is taken, by default one whose number is free for TCP. */
async function takenUdpPort(port) {
  const socket = createSocket('udp4').bind(port ?? (await freePort()), '127.0.0.1');
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  return socket.address().port;
}

test.skipIf(HAS_QUIC)('asking for h3 on a Node that lacks it names the version to use', () => {
  const error = { code: 'ERR_HTTP3_UNAVAILABLE', message: expect.stringMatching(/needs Node 26/) };
  expect(() => new Server({ tls, protocols, handler: version })).toThrow(expect.objectContaining(error));
  expect(() => createSecureServer({ ...tls, protocols })).toThrow(expect.objectContaining(error));
});

test.each([
  [{ tls: undefined }, /"h3" needs the option tls/],
  [{ socketPath: 'a.sock' }, /needs a port/],
  [{ proxyProtocol: true }, /both "h3" and proxyProtocol/],
  [{ protocols: ['h2'], http3: {} }, /http3 has no effect/],
  [{ http3: { maxRemoteStream: 1 } }, /Did you mean "maxRemoteStreams"/],
  [{ http3: { altSvc: { port: 0 } } }, /port of http3.altSvc/],
  [{ http3: { settings: { qpackBlockedStreams: 1 } } }, /no option "qpackBlockedStreams"/],
  [{ http3: { extensions: [{ type: 4, onFrame() {} }] } }, /neither defines nor reserves/],
])('%j is refused at construction', (options, message) => {
  expect(() => new Server({ tls, protocols, handler: version, ...options })).toThrow(message);
});

test('a server without h3 says nothing of it, and a proxy does not repeat what its upstream says', async () => {
  const upstream = await startServer((_, response) => response.headers.put('Alt-Svc', 'h3=":1"') && response.end());
  const { request: get } = await OVER_TCP[0].serve(reverseProxy({ upstreams: [upstream.url] }));
  expect((await get()).headers).not.toHaveProperty('alt-svc');
});

test.runIf(HAS_QUIC).each(['h2', 'h3'])('a server with %s loads node:ffi only if it needs it', async (protocol) => {
  const program = `import { Server } from 'pierhead';
    const server = new Server({ ...${JSON.stringify({ tls: certificate, protocols: [protocol] })}, host: '127.0.0.1', port: 0, handler() {} });
    await server.start();
    await server.stop();
    process.stdout.write(String(process.moduleLoadList.includes('NativeModule ffi')));`;
  const { stdout } = await run(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', program]);
  expect(stdout).toBe(`${protocol === 'h3'}`);
});

describe.runIf(HAS_QUIC)('a server with h3', () => {
  describe.each(OVER_TCP)('over $name', ({ serve, peerOf }) => {
    test('advertises its UDP port, in error pages too', async () => {
      const { server, request: get } = await serve({
        protocols,
        handler: ({ path }, response) => path === '/' && response.end(),
      });
      const values = [await get('/'), await get('/missing')].map(({ headers }) => headers['alt-svc']);
      expect(values).toEqual(Array(2).fill(`h3=":${server.port}"; ma=86400`));
    });

    test.each([
      [{ altSvc: { port: 443, maxAge: 60_000 } }, undefined, 'h3=":443"; ma=60'],
      [{ altSvc: false }, undefined, undefined],
      [{}, 'clear', 'clear'],
    ])('with %j and %s from the handler says %s', async (http3, own, expected) => {
      const handler = (_, response) => {
        if (own) response.headers.put('alt-svc', own);
        response.end();
      };
      expect((await (await serve({ protocols, http3, handler })).request()).headers['alt-svc']).toBe(expected);
    });

    test('advertises the port that a cached response leaves by, and not that of an upstream', async () => {
      let calls = 0;
      const upstream = await startServer((_, response) => {
        response.headers.put('Alt-Svc', 'h3=":1"').put('Cache-Control', 'max-age=60');
        response.end(`${++calls}`);
      });
      const handler = cache({}, reverseProxy({ upstreams: [upstream.url] }));
      const { connectors } = await startServer({
        handler,
        connectors: [{ tls, protocols }, { tls, protocols }, { tls }],
      });
      const answers = [];
      for (const connector of connectors) {
        const authority = { [peerOf === OVER_TCP[0].peerOf ? 'host' : ':authority']: 'localhost' };
        const { text, headers } = await peerOf(connector).request('/', { headers: authority });
        answers.push([text, headers['alt-svc']]);
      }
      expect(answers).toEqual(
        connectors.map(({ port }, index) => ['1', index < 2 ? `h3=":${port}"; ma=86400` : undefined]),
      );
    });

    test('advertises it under pierhead/node', async () => {
      const server = await listen(
        createSecureServer({ ...tls, protocols }, (_, res) => res.writeHead(200, { a: 'b' }).end()),
        'https',
      );
      expect((await peerOf(server).request()).headers).toMatchObject({
        a: 'b',
        'alt-svc': `h3=":${server.port}"; ma=86400`,
      });
    });
  });

  test.each(['127.0.0.1', 'localhost'])('alone opens no TCP port on %s, and can start again', async (host) => {
    const server = await startServer({ tls, host, protocols: ['h3'], handler: version });
    await expect(OVER_TCP[0].peerOf(server).request()).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    await server.stop();
    await server.start();
    if (host !== 'localhost') expect(await ask(await connectHttp3(server.port))).toBe('HTTP/3.0');
  });

  test('fails to start if its UDP port is in use, and gives up the TCP port', async () => {
    const port = await takenUdpPort();
    const server = new Server({ tls, protocols, port, handler: version });
    await expect(server.start()).rejects.toThrow(`Cannot listen on 127.0.0.1:${port} (UDP): it is in use`);
    await startServer({ port, handler: version });
  });

  describe.runIf(process.platform === 'linux').each(['0.0.0.0', '::'])('bound to %s', (host) => {
    const external = Object.values(networkInterfaces())
      .flat()
      .filter(({ internal, family, scopeid }) => !internal && !scopeid && (host === '::' || family === 'IPv4'));

    test.each([
      ...['127.0.0.1', '127.0.0.2', ...external.map(({ address }) => address)].map((address) => [address, 128]),
      ['127.0.0.3', 0],
    ])('answers from %s a client that called it, with retryThreshold %i', async (address, retryThreshold) => {
      const handler = ({ connection }, response) => response.end(connection.localAddress);
      const server = new Server({ tls, protocols, host, handler, http3: { retryThreshold } });
      await server.start();
      onTestFinished(() => server.stop());
      // The system would answer this client from the loopback address.
      const [localAddress, authority] = isIPv6(address) ? ['::1', `[${address}]`] : ['127.0.0.1', address];
      const client = new HttpClient({ protocols: ['h3'], localAddress, tls: { rejectUnauthorized: false } });
      onTestFinished(() => client.close());
      const response = await client.request(`https://${authority}:${server.port}/`);
      expect(await response.text()).toBe(host === '::' && !isIPv6(address) ? `::ffff:${address}` : address);
    });

    test('shares its port with nobody, and frees it at each address', async () => {
      const server = new Server({ tls, protocols, host, handler: version });
      await server.start();
      const { port } = server;
      const other = createSocket({ type: 'udp4', reuseAddr: true, reusePort: true }).bind(port, '127.0.0.1');
      onTestFinished(() => void other.close());
      await expect(once(other, 'listening')).rejects.toMatchObject({ code: 'EADDRINUSE' });
      await server.stop();
      expect(await takenUdpPort(port)).toBe(port);
    });
  });

  test('keeps its UDP port to itself', async () => {
    const { server } = await H3.serve(version);
    for (const sharing of [{ reuseAddr: true }, { reusePort: true }]) {
      const socket = createSocket({ type: 'udp4', ...sharing }).bind(server.port, '127.0.0.1');
      await expect(once(socket, 'listening').finally(() => socket.close())).rejects.toMatchObject({
        code: 'EADDRINUSE',
      });
    }
  });

  test('is refused in a worker of node:cluster', async () => {
    const file = join(await scratchFolder(), 'cluster.mjs');
    const entry = JSON.stringify(new URL('../../../src/index.ts', import.meta.url).href);
    await writeFile(
      file,
      `import cluster from 'node:cluster';
      if (cluster.isPrimary) cluster.fork();
      else try {
        new (await import(${entry})).Server({ tls: ${JSON.stringify(tls)}, protocols: ['h3'], handler() {} });
      } catch ({ message }) { console.log(message); } finally { cluster.worker.disconnect(); }`,
    );
    expect((await run(process.execPath, [...RUN_JAVASCRIPT, file])).stdout).toMatch(
      /node:cluster cannot share a UDP port/,
    );
  });

  describe('certificates', () => {
    test('go by SNI, and new ones serve new connections while open ones go on', async () => {
      const [shop, renewed] = await Promise.all([makeCertificate('a.shop.test'), makeCertificate('renewed.test')]);
      const { server } = await H3.serve({ tls: { ...tls, hosts: { '*.Shop.test': shop } }, handler: version });
      const connect = (servername) => connectHttp3(server.port, { servername, tls: { rejectUnauthorized: false } });
      const open = await connect('other.test');
      expect([open, await connect('A.shop.test')].map(subjectOf)).toEqual(['CN=localhost', 'CN=a.shop.test']);
      server.updateTls(renewed);
      expect([subjectOf(await connect('a.shop.test')), await ask(open)]).toEqual(['CN=renewed.test', 'HTTP/3.0']);
    });

    test('that QUIC cannot use are refused, and then TCP keeps its old ones too', async () => {
      const other = await makeCertificate('other.test');
      const { server } = await H3.serve(version);
      for (const extra of [{ maxVersion: 'TLSv1.2' }, { SNICallback() {} }]) {
        expect(() => new Server({ tls: { ...tls, ...extra }, protocols, handler: version })).toThrow(
          /HTTP\/3 cannot be served/,
        );
        expect(() => server.updateTls({ ...other, ...extra })).toThrow(/HTTP\/3 cannot be served/);
      }
      expect(() => new Server({ tls: { ...tls, key: other.key }, protocols: ['h3'], handler: version })).toThrow(
        /cannot be used/,
      );
      expect((await OVER_TCP[1].peerOf(server).request()).status).toBe(200);
    });

    test('of clients are checked against tls.ca alone', async () => {
      const ca = await issue('Harbour', { isAuthority: true });
      const [pilot, stranger] = await Promise.all([issue('pilot', { issuer: ca }), issue('pilot')]);
      const handler = ({ connection: { tls: info } }, response) =>
        response.json([info.peerCertificate?.subject, info.isAuthorized, info.authorizationError]);
      const serve = (rejectUnauthorized) =>
        H3.serve({ tls: { ...tls, ca: ca.cert, requestCert: true, rejectUnauthorized }, handler });
      const visit = async ({ server }, own) =>
        JSON.parse(await ask(await connectHttp3(server.port, { tls: { ...own, ca: tls.cert } })));
      const lenient = await serve(false);
      expect([await visit(lenient, pilot), await visit(lenient, stranger), await visit(lenient, {})]).toEqual([
        ['CN=pilot', true, null],
        ['CN=pilot', false, 'DEPTH_ZERO_SELF_SIGNED_CERT'],
        [null, false, null],
      ]);
      const strict = await serve(true);
      const errors = listenToConnections(strict.server, 'error');
      for (const own of [stranger, {}]) await expect(visit(strict, own)).rejects.toThrow();
      expect([(await errors.at(1)).remoteAddress, await visit(strict, pilot)]).toEqual([
        '127.0.0.1',
        ['CN=pilot', true, null],
      ]);
    });

    test('log their keys', async () => {
      const lines = [];
      await (await H3.serve({ tls: { ...tls, keyLog: (line) => lines.push(`${line}`) }, handler: version })).request();
      expect(lines).toContainEqual(expect.stringMatching(/^SERVER_TRAFFIC_SECRET_0 \w{64} \w+\n$/));
    });
  });

  test('counts its connections with those of TCP, publishes them and dumps them', async () => {
    const errors = [];
    const arrived = deferred();
    const { server } = await H3.serve({
      maxConnections: 1,
      onError: ({ code }) => errors.push(code),
      handler: arrived.resolve,
    });
    const [opened, closed] = ['open', 'close'].map((event) => listenToConnections(server, event));
    const session = await connectHttp3(server.port);
    ask(session, '/slow?secret').catch(() => {});
    const { connection } = await arrived;
    expect([(await opened.at(0)).connection === connection, server.connectors[0].connectionCount]).toEqual([true, 1]);
    expect(server.dump()).toMatch(
      /HTTP\/3 connection \d+ from 127.0.0.1:\d+\n.*Http3Session .*\n.*Http3Stream 0 GET "\/slow" .*age=/,
    );
    await expect(connectHttp3(server.port)).rejects.toThrow(/CONNECTION_REFUSED/);
    await expect(OVER_TCP[0].peerOf(server).request()).rejects.toThrow();
    session.close();
    await closed.at(0);
    await connectHttp3(server.port);
    expect([connection.signal.aborted, errors]).toEqual([true, ['ERR_TOO_MANY_CONNECTIONS']]);
  });

  test('closes a connection after idleTimeout, with a GOAWAY first', async () => {
    const goAways = [];
    const { server } = await H3.serve({ idleTimeout: 300, handler: version });
    const session = await connectHttp3(server.port, { onGoAway: (id) => goAways.push(id) });
    expect([await session.whenClosed, goAways]).toEqual([undefined, [0]]);
  });

  test('counts a cancelled request against maxRemoteStreams until its handler is done', async () => {
    const [started, done] = [[], deferred()];
    const handler = async ({ signal, path }, response) => {
      started.push(signal);
      if (path === '/') await done;
      response.end('answered');
    };
    const refusals = listenTo('pierhead:server:request:refused', ({ error }) => error.status);
    const session = await connectHttp3((await H3.serve({ http3: { maxRemoteStreams: 2 }, handler })).server.port);
    const streams = [1, 2].map(() => session.newStream(request(), true));
    await poll(() => started.length).toBe(2);
    expect(session.canOpenStream).toBe(false);
    for (const stream of streams) stream.reset();
    await poll(() => session.availableStreams).toBe(2);
    await expect(ask(session, '/next')).rejects.toMatchObject({
      errorCode: Http3ErrorCode.REQUEST_REJECTED,
      isUnprocessed: true,
    });
    done.resolve();
    expect([await ask(session, '/next'), started[0].aborted, refusals.messages]).toEqual(['answered', true, [503]]);
  });

  test('holds no place for a request that was cancelled as it arrived, once its handler knows', async () => {
    const aborted = [];
    const handler = ({ path, signal }, response) => {
      if (path === '/next') response.end('answered');
      else signal.addEventListener('abort', () => aborted.push(path));
    };
    const session = await connectHttp3((await H3.serve({ http3: { maxRemoteStreams: 2 }, handler })).server.port);
    const streams = [1, 2].map(() => session.newStream(request(), true));
    // A second packet, which the server reads in the same batch.
    session.flush();
    for (const stream of streams) stream.reset();
    await poll(() => [session.availableStreams, aborted.length]).toEqual([2, 2]);
    expect(await ask(session, '/next')).toBe('answered');
  });

  test('reports a malformed request and a broken connection as refusals', async () => {
    const refusals = listenTo('pierhead:server:request:refused', ({ request: seen, error }) => [
      seen.version,
      seen.target,
      error.status,
    ]);
    const session = await connectHttp3((await H3.serve(version)).server.port);
    session.newStream({ ...request({ target: '/short' }), contentLength: 5 }, true);
    await refusals.at(0);
    session.connection.openStream('unidirectional').write(Buffer.of(1));
    await refusals.at(1);
    expect(refusals.messages).toEqual([
      ['HTTP/3.0', '/short', 400],
      ['HTTP/3.0', '-', 400],
    ]);
  });

  describe('at a stop', () => {
    test('answers the requests in flight, and refuses new clients', async () => {
      const arrived = deferred();
      const { server } = await H3.serve((_, response) => arrived.resolve(response));
      const [busy, idle] = [await connectHttp3(server.port), await connectHttp3(server.port)];
      const answer = ask(busy);
      const response = await arrived;
      const stopped = server.stop();
      expect(await idle.whenClosed).toBeUndefined();
      await expect(connectHttp3(server.port)).rejects.toThrow(/CONNECTION_REFUSED/);
      response.end('x'.repeat(3_000_000));
      await stopped;
      expect([(await answer).length, await busy.whenClosed]).toEqual([3_000_000, undefined]);
    });

    test('loses no request of busy clients that do not retry', async () => {
      let served = 0;
      const { server } = await H3.serve((_, response) => response.end(`${++served}`));
      const sessions = await Promise.all(Array.from({ length: 5 }, () => connectHttp3(server.port)));
      const load = async (session) => {
        while (session.canOpenStream) await ask(session);
      };
      const loads = Promise.all(sessions.flatMap((session) => [load(session), load(session)]));
      await poll(() => served).toBeGreaterThan(50);
      await Promise.all([server.stop(), loads]);
      expect(sessions.reduce((sum, { streamsOpened }) => sum + streamsOpened, 0)).toBe(served);
    });

    test('breaks off what is left at the timeout', async () => {
      const arrived = deferred();
      const { server } = await H3.serve(({ signal }) => arrived.resolve(signal));
      const answer = ask(await connectHttp3(server.port));
      const signal = await arrived;
      await Promise.all([server.stop({ timeout: 20 }), expect(answer).rejects.toThrow()]);
      expect(signal.reason.code).toBe('ERR_SERVER_STOPPED');
    });
  });

  describe('under pierhead/node', () => {
    const start = (listener, options) =>
      listen(createSecureServer({ ...tls, protocols, ...options }, listener), 'https');

    test('closes when its HTTP/3 requests are answered, and frees the UDP port', async () => {
      const arrived = deferred();
      const { server, port } = await start((_, res) => arrived.resolve(res));
      const answer = ask(await connectHttp3(port));
      const res = await arrived;
      const closed = new Promise((resolve) => server.close(() => resolve(res.writableEnded)));
      await expect(connectHttp3(port)).rejects.toThrow(/CONNECTION_REFUSED/);
      res.end(res.req.httpVersion);
      expect([await answer, await closed, await takenUdpPort(port)]).toEqual(['3.0', true, port]);
    });

    test.each([
      ['closeIdleConnections()', 600_000, (server) => server.closeIdleConnections()],
      ['keepAliveTimeout', 1, () => {}],
    ])('%s closes an idle connection', async (_, keepAliveTimeout, act) => {
      const { server, port } = await start((_req, res) => res.end(), { keepAliveTimeout });
      const session = await connectHttp3(port);
      await ask(session);
      act(server);
      expect(await session.whenClosed).toBeUndefined();
    });

    test('emits the error of a UDP port that is in use, and neither listening nor close', async () => {
      const [port, events] = [await takenUdpPort(), []];
      const server = createSecureServer({ ...tls, protocols });
      for (const name of ['listening', 'close']) server.on(name, () => events.push(name));
      const [error] = await once(server.listen(port, '127.0.0.1'), 'error');
      expect([error.code, server.listening, events]).toEqual(['EADDRINUSE', false, []]);
    });

    test('follows setSecureContext and addContext', async () => {
      const [shop, renewed] = await Promise.all([makeCertificate('shop.test'), makeCertificate('renewed.test')]);
      const { server, port } = await start();
      server.addContext('shop.test', shop);
      server.setSecureContext(renewed);
      const connect = (servername) => connectHttp3(port, { servername, tls: { rejectUnauthorized: false } });
      expect([await connect('shop.test'), await connect('other.test')].map(subjectOf)).toEqual([
        'CN=shop.test',
        'CN=renewed.test',
      ]);
      expect(() => server.addContext('other.test', { ...shop, ca: shop.cert })).toThrow(/not ca/);
    });

    test('lets the process end after unref()', async () => {
      const program = `import { createSecureServer } from 'pierhead/node';
        createSecureServer(${JSON.stringify({ ...tls, protocols })}).listen(0, '127.0.0.1', () => console.log('up')).unref();`;
      expect((await run(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', program])).stdout).toBe(
        'up\n',
      );
    });

    test('emits keylog, also after setSecureContext', async () => {
      const { server, port } = await start();
      const labels = [];
      server.on('keylog', (line) => labels.push(String(line).split(' ')[0]));
      await connectHttp3(port);
      server.setSecureContext(tls);
      await connectHttp3(port);
      expect(labels.filter((label) => label === 'SERVER_TRAFFIC_SECRET_0')).toHaveLength(2);
    });

    test('honours blockList', async () => {
      const blockList = new BlockList();
      blockList.addAddress('127.0.0.1');
      await expect(connectHttp3((await start(undefined, { blockList })).port)).rejects.toThrow(/CONNECTION_REFUSED/);
    });

    test('needs TLS', () => {
      expect(() => createServer({ protocols })).toThrow(/"h3" needs TLS/);
    });
  });
});
