import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createSecureContext } from 'node:tls';
import { HttpClient, upstreams } from 'pierhead';
import { Http3ErrorCode } from 'pierhead/constants';
import { createFetch } from 'pierhead/fetch';
import { reverseProxy, sequence, webSocket } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { issue } from '../support/authority.js';
import { certificate } from '../support/certificates.js';
import { HAS_QUIC } from '../support/http3.js';
import { RUN_JAVASCRIPT, run } from '../support/processes.js';
import { deferred, echo, startServer } from '../support/servers.js';
import { losingATenth, udpRelay } from '../support/udp-relay.js';
import { echoMessages } from '../support/web-sockets.js';
import { code, makeClient, times } from './peers.js';

const version = (request, response) => response.end(request.version);
const serve = (handler = version, options = {}) =>
  startServer({ tls: certificate, protocols: ['h3'], host: '127.0.0.1', handler, ...options });
const clientWith = (options) => makeClient({ protocols: ['h3'], ...options });
const textOf = async (response) => (await response).text();

test.skipIf(HAS_QUIC).each([[{ protocols: ['h3', 'h2'] }], [{ origins: { 'https://a.test': { protocols: ['h3'] } } }]])(
  'on an older Node, %j names the version to use',
  (options) => expect(() => new HttpClient(options)).toThrow(/needs Node 26\.15/),
);

describe.runIf(HAS_QUIC)('a client with h3 alone', () => {
  test.each([
    ['ERR_TLS_CERT_ALTNAME_INVALID', (issuer) => issue('other.test', { issuer })],
    ['CERT_HAS_EXPIRED', (issuer) => issue('127.0.0.1', { issuer, isExpired: true })],
    [
      'UNABLE_TO_VERIFY_LEAF_SIGNATURE',
      async () => issue('127.0.0.1', { issuer: await issue('Other', { isAuthority: true }) }),
    ],
  ])('refuses a certificate with %s', async (reason, make) => {
    const root = await issue('Root', { isAuthority: true });
    const handler = vi.fn(version);
    const { url } = await serve(handler, { tls: await make(root) });
    await expect(clientWith({ tls: { ca: root.cert } }).request(url)).rejects.toMatchObject({
      code: 'ERR_TLS_HANDSHAKE',
      cause: { code: reason },
    });
    expect(handler).not.toHaveBeenCalled();
  });

  test.each([
    [{ tls: { secureContext: createSecureContext() } }, 'tls.secureContext'],
    [{ tls: { maxVersion: 'TLSv1.2' } }, 'tls.maxVersion'],
    [{ socketPath: '/run/app.sock' }, 'socketPath'],
    [{ http3: { maxDatagramSise: 1200 } }, 'maxDatagramSize'],
  ])('refuses options that it cannot honour: %#', (options, name) => {
    expect(() => clientWith(options)).toThrow(name);
  });

  test('does not go around a proxy, unless its host is exempt', async () => {
    const { url } = await serve();
    const proxy = { url: 'http://127.0.0.1:1' };
    await expect(clientWith({ proxy }).request(url)).rejects.toMatchObject({
      code: 'ERR_NO_PROTOCOL',
      message: expect.stringContaining('a proxy is set'),
    });
    expect(await textOf(clientWith({ proxy: { ...proxy, bypass: ['127.0.0.1'] } }).request(url))).toBe('HTTP/3.0');
  });

  test('fails at once at a closed port, and after connectTimeout at a silent one', async () => {
    const socket = createSocket('udp4').bind(0, '127.0.0.1');
    await once(socket, 'listening');
    const url = `https://127.0.0.1:${socket.address().port}`;
    expect(await code(clientWith({ connectTimeout: 50 }).request(url))).toBe('ERR_CONNECT_TIMEOUT');
    await once(socket.close(), 'close');
    await expect(clientWith().request(url)).rejects.toMatchObject({
      code: 'ERR_CONNECT_FAILED',
      cause: { code: 'ECONNREFUSED' },
    });
  });

  test('says that it was resolving when connectTimeout passed', async () => {
    await clientWith().request((await serve()).url);
    const client = clientWith({ connectTimeout: 200, resolver: () => new Promise(() => {}) });
    await expect(client.request('https://localhost/')).rejects.toMatchObject({
      code: 'ERR_CONNECT_TIMEOUT',
      phase: 'dns',
    });
  });

  test('passes over addresses that refuse or are silent, and connects from localAddress', async () => {
    const { port } = await serve(({ connection }, response) => response.end(connection.remoteAddress), {
      host: '127.0.0.4',
    });
    const silent = createSocket('udp4').bind(port, '127.0.0.3');
    onTestFinished(() => silent.close());
    const client = clientWith({ resolver: () => ['127.0.0.2', '127.0.0.3', '127.0.0.4'], localAddress: '127.0.0.9' });
    const response = await client.request(`https://localhost:${port}`);
    expect([await response.text(), response.connection.remoteAddress]).toEqual(['127.0.0.9', '127.0.0.4']);
  });

  test('carries bodies whole when packets are lost', async () => {
    const { port } = await udpRelay((await serve(echo)).port, { edit: losingATenth() });
    const body = Buffer.from(Uint32Array.from({ length: 100_000 }, (_, index) => index).buffer);
    const response = await clientWith().request(`https://127.0.0.1:${port}`, { method: 'POST', body });
    expect(body.equals(await response.bytes())).toBe(true);
  });

  test('waits for the streams that a server allows, on one connection', async () => {
    const { url } = await serve(echo, { http3: { maxRemoteStreams: 2 } });
    const client = clientWith({ pool: { maxConnections: 1 } });
    const bodies = Array.from({ length: 50 }, (_, index) => `${index}`);
    expect(await Promise.all(bodies.map((body) => textOf(client.request(url, { method: 'POST', body }))))).toEqual(
      bodies,
    );
    expect(client.destination(url).pool.connections[0].maxMultiplex).toBe(2);
  });

  test('loses and repeats no POST when servers go away', async () => {
    const seen = [];
    const { url } = await serve(
      async (request, response) => {
        if (seen.push(await request.text()) % 25 === 0) request.http3Stream.session.goAway();
        response.end();
      },
      { http3: { maxRemoteStreams: 10 } },
    );
    const client = clientWith({ pool: { maxConnections: 1 } });
    await times(100, (index) => textOf(client.request(url, { method: 'POST', body: `${index}` })));
    expect([seen.length, new Set(seen).size]).toEqual([100, 100]);
  });

  test.each([
    ['REQUEST_REJECTED', 'fulfilled', 2],
    ['INTERNAL_ERROR', 'ERR_HTTP3_STREAM', 1],
    ['VERSION_FALLBACK', 'ERR_HTTP3_STREAM', 1],
  ])('a POST that is reset with %s is %s', async (name, outcome, tries) => {
    const handler = vi.fn(version).mockImplementationOnce(({ http3Stream }) => http3Stream.reset(Http3ErrorCode[name]));
    const { url } = await serve(handler);
    expect([await code(clientWith().request(url, { method: 'POST' })), handler.mock.calls.length]).toEqual([
      outcome,
      tries,
    ]);
  });

  test('serves fetch, WebSockets, upstreams and the reverse proxy', async () => {
    const { url } = await serve(sequence(webSocket({}, echoMessages), version));
    const client = clientWith({ origins: { 'https://localhost': { upstreams: upstreams({ endpoints: [url] }) } } });
    expect(await textOf(createFetch(client)(url))).toBe('HTTP/3.0');
    expect(await textOf(client.request('https://localhost/'))).toBe('HTTP/3.0');
    const proxy = await startServer(reverseProxy({ upstreams: [url], client }));
    expect(await textOf(fetch(proxy.url))).toBe('HTTP/3.0');
    for (const [each, at] of [
      [client, url],
      [makeClient(), proxy.url],
    ]) {
      const socket = await each.webSocket(at);
      await socket.send('ahoy');
      expect((await socket[Symbol.asyncIterator]().next()).value).toBe('ahoy');
    }
  });

  test('keeps its process alive only for a request, and tells the server when that ends', async () => {
    const closed = deferred();
    const { url } = await serve(
      (request, response) => {
        request.connection.signal.addEventListener('abort', closed.resolve);
        setTimeout(() => response.end('late'), 100);
      },
      { idleTimeout: 0 },
    );
    const options = { protocols: ['h3'], idleTimeout: 0, tls: { ca: certificate.cert } };
    const program = `import { HttpClient } from 'pierhead';
      console.log(await (await new HttpClient(${JSON.stringify(options)}).request('${url}')).text());`;
    expect((await run(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '--eval', program])).stdout).toBe(
      'late\n',
    );
    await closed;
  });
});
