import { once } from 'node:events';
import http2 from 'node:http2';
import net from 'node:net';
import { createSecureContext } from 'node:tls';
import { Http3ErrorCode } from 'pierhead/constants';
import { HttpFields } from 'pierhead/http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { advertisementsOf } from '../../src/client/transport/alt-svc/advertisement.js';
import { AltSvcDialer } from '../../src/client/transport/alt-svc/alt-svc-dialer.js';
import { issue } from '../support/authority.js';
import { certificate } from '../support/certificates.js';
import { skipTime } from '../support/clock.js';
import { HAS_QUIC } from '../support/http3.js';
import { startServer } from '../support/servers.js';
import { udpRelay } from '../support/udp-relay.js';
import { code, listen, makeClient, times } from './peers.js';
import { httpProxy, socksProxy } from './proxy-peers.js';

const DAY = 86_400_000;

test.each([
  ['h3=":443"', [[undefined, 443, DAY]]],
  [
    'h3-29=":1", h2=":2", h3=":3"; ma=60; persist=1,h3="B.test:4";MA="5"',
    [
      [undefined, 3, 60_000],
      ['b.test', 4, 5000],
    ],
  ],
  ['quic=":1"; v="46,h3=\\":2\\"", h3="[::1]:3"', [['::1', 3, DAY]]],
  ['h3=":1", clear', []],
  ['h3=":0", h3=":65536", h3="a", h3="", h3, h3="a b:1", h3="u@a:1", h3=":1"; ma=0, h3=":1"; ma=-1, =, ;, "', []],
])('Alt-Svc: %s', (text, expected) => {
  expect(advertisementsOf(HttpFields.from({ 'alt-svc': text }), 'h3').map(Object.values)).toEqual(expected);
});

test('the Age of a response counts against its Alt-Svc', () => {
  const fields = HttpFields.from({ 'alt-svc': 'h3=":1"; ma=60, h3=":2"; ma=30', age: '30' });
  expect(advertisementsOf(fields, 'h3')).toEqual([{ host: undefined, port: 1, lifetime: 30_000 }]);
});

/**
 * An origin on node:http2 that offers a server of HTTP/3 behind a relay. Both answer with their protocol.
 * While `site.stallsTcp`, no new connection gets through, so that QUIC wins however busy the machine is.
 */
async function start(clientOptions = {}, quicTls = certificate) {
  const site = { seen: [], datagrams: 0, isBlocked: false, stallsTcp: false, status: 200 };
  const quic = await startServer({
    tls: quicTls,
    protocols: ['h3'],
    handler(request, response) {
      if (site.resetCode) return request.http3Stream.reset(site.resetCode);
      site.seen.push('h3');
      response.status = site.status;
      if (site.offerOverQuic) response.headers.put('alt-svc', site.offerOverQuic);
      response.end('h3');
    },
  });
  const edit = (bytes) => ++site.datagrams && !site.isBlocked && bytes;
  const { port } = await udpRelay(quic.port, { edit });
  const origin = http2.createSecureServer({ ...certificate, allowHTTP1: true }, (_, response) => {
    site.seen.push('tcp');
    response.writeHead(200, site.offer ? { 'alt-svc': site.offer } : {}).end('tcp');
  });
  const front = await listen(
    net.createServer((socket) => site.stallsTcp || origin.emit('connection', socket)),
    'https',
  );
  const client = makeClient({ protocols: ['h3', 'h2', 'http/1.1'], resolver: () => ['127.0.0.1'], ...clientOptions });
  const url = `https://localhost:${front.port}`;
  const via = async (options) => (await client.request(url, options)).text();
  async function viaNewConnection() {
    const { pool } = client.destination(url);
    for (const each of pool.connections) pool.remove(each);
    return via();
  }
  async function moveToQuic() {
    expect(await via()).toBe('tcp');
    site.stallsTcp = true;
    expect(await via()).toBe('h3');
    site.stallsTcp = false;
  }
  return Object.assign(site, {
    offer: `h3=":${port}"`,
    port,
    quic,
    front,
    client,
    url,
    via,
    viaNewConnection,
    moveToQuic,
  });
}

describe.runIf(HAS_QUIC)('a client with h3 beside other protocols', () => {
  test.each([[['h3', 'h2']], [['http/1.1', 'h3']]])(
    'with %j begins on TCP, and moves when it is offered',
    async (protocols) => {
      const site = await start({ protocols });
      const { offer } = site;
      site.offer = undefined;
      expect([await site.via(), await site.via(), site.datagrams]).toEqual(['tcp', 'tcp', 0]);
      site.offer = offer;
      await site.moveToQuic();
      expect(new Set(await times(20, () => site.via()))).toEqual(new Set(['h3']));
      expect(site.client.destination(site.url).pool.connections.map(({ protocol }) => protocol)).toEqual(['h3']);
    },
  );

  test('dials TCP 200 ms after UDP that is blocked, sends each request once, and remembers', async () => {
    const site = Object.assign(await start(), { isBlocked: true });
    await site.via();
    const delays = vi.spyOn(globalThis, 'setTimeout');
    onTestFinished(() => delays.mockRestore());
    expect(await times(3, () => site.via({ method: 'POST', body: 'once' }))).toEqual(['tcp', 'tcp', 'tcp']);
    expect(delays).toHaveBeenCalledWith(expect.any(Function), 200);
    expect(site.seen).toHaveLength(4);

    site.isBlocked = false;
    expect([await site.via(), await site.viaNewConnection(), site.front.sockets.length]).toEqual(['tcp', 'tcp', 3]);
    await skipTime(61_000);
    site.stallsTcp = true;
    expect(await site.viaNewConnection()).toBe('h3');
  });

  test('does not hold it against QUIC that the whole server was down', async () => {
    const site = Object.assign(await start(), { isBlocked: true });
    await site.via();
    site.front.server.close();
    expect(await code(site.via())).toBe('ERR_CONNECT_FAILED');
    await once(site.front.server.listen(site.front.port, '127.0.0.1'), 'listening');
    Object.assign(site, { isBlocked: false, stallsTcp: true });
    expect(await site.via()).toBe('h3');
  });

  test('goes back to TCP when UDP stops working, and repeats only what is idempotent', async () => {
    const site = await start({ connectTimeout: 5000 });
    await site.moveToQuic();
    site.isBlocked = true;
    const before = site.datagrams;
    const [get, post] = [site.via(), code(site.via({ method: 'POST', body: 'once' }))];
    const { pool } = site.client.destination(site.url);
    const [connection] = pool.connections;
    await expect.poll(() => site.datagrams).toBeGreaterThan(before);
    await expect.poll(() => pool.dump(), { timeout: 20_000 }).toMatch(/retir/);
    expect([await site.via(), connection.isClosed]).toEqual(['tcp', false]);
    await skipTime(5000);
    expect([await get, await post]).toEqual(['tcp', 'ERR_CONNECTION_CLOSED']);
  });

  test('forgets an offer after `ma`', async () => {
    const site = await start();
    site.offer += '; ma=100';
    await site.moveToQuic();
    await skipTime(101_000);
    expect(await site.viaNewConnection()).toBe('tcp');
  });

  test.each([[{ offerOverQuic: 'clear', offer: undefined }], [{ status: 421 }]])(
    'leaves the alternative after %o',
    async (change) => {
      const site = await start();
      await site.moveToQuic();
      Object.assign(site, change);
      expect([await site.via(), await site.via(), await site.via()]).toEqual(['h3', 'tcp', 'tcp']);
    },
  );

  test("checks the certificate of another host for the origin's name", async () => {
    const other = await issue('other.test');
    const tls = { ca: [certificate.cert, other.cert] };
    const [right, wrong] = [await start({ tls }), await start({ tls }, other)];
    for (const site of [right, wrong]) site.offer = `h3="other.test:${site.port}"`;
    await right.moveToQuic();
    expect([await wrong.via(), await wrong.via(), await wrong.via()]).toEqual(['tcp', 'tcp', 'tcp']);
    await expect.poll(() => wrong.datagrams).toBeGreaterThan(0);
  });

  test.each([
    ['an HTTP proxy', async () => ({ proxy: (await httpProxy()).url })],
    ['a SOCKS proxy', async () => ({ proxy: `socks5://127.0.0.1:${(await socksProxy()).port}` })],
    ['a secureContext', () => ({ tls: { secureContext: createSecureContext({ ca: certificate.cert }) } })],
    ['TLS 1.2', () => ({ tls: { ca: certificate.cert, maxVersion: 'TLSv1.2' } })],
    ['an offer of an address that the resolver would not see', () => ({}), '127.0.0.1'],
    [
      'an offer of another host for a fixed servername',
      () => ({ tls: { ca: certificate.cert, servername: 'localhost' } }),
      'other.test',
    ],
  ])('sends no datagram with %s', async (_, options, host = '') => {
    const site = await start(await options());
    site.offer = `h3="${host}:${site.port}"`;
    expect([await site.via(), await site.via(), await site.viaNewConnection(), site.datagrams]).toEqual([
      'tcp',
      'tcp',
      'tcp',
      0,
    ]);
  });

  test.each([[['h3', 'h2']], [['h3', 'http/1.1']]])(
    'with %j takes to TCP what HTTP/3 turns away',
    async (protocols) => {
      const site = await start({ protocols });
      await site.moveToQuic();
      site.resetCode = Http3ErrorCode.VERSION_FALLBACK;
      expect(await site.via({ method: 'POST', body: 'once' })).toBe('tcp');
    },
  );

  test.each([
    [443, 8443, false],
    [443, 444, true],
    [8443, 443, true],
  ])('for an origin at port %i, an offer of port %i is taken: %s', (port, offered, isTaken) => {
    const dialer = new AltSvcDialer({ host: 'localhost', port }, {}, undefined, undefined);
    const fields = HttpFields.from({ 'alt-svc': `h3=":${offered}"` });
    expect(dialer.learn({ protocol: 'h2' }, { status: 200, fields })).toBe(isTaken);
  });

  test('keeps private connections on TCP', async () => {
    const site = await start();
    await site.moveToQuic();
    expect(await site.via({ privateConnection: new AbortController().signal })).toBe('tcp');
  });
});
