import { once } from 'node:events';
import http from 'node:http';
import { constants, createServer as createHttp2Server } from 'node:http2';
import { HttpFields, middleware } from 'pierhead';
import { cors, forwarded } from 'pierhead/handlers';
import { describe, expect, test, vi } from 'vitest';
import { logIn, loginByConnection } from '../../support/connection-login.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { listen, mirror, proxyTo, UPSTREAM_PROTOCOLS } from './upstreams.js';

const asking =
  ({ request }, always = {}) =>
  async (headers) =>
    (await request('/', { headers: { ...always, ...headers } })).text;

describe.each(PROTOCOLS)('visitors by $name', ({ serve, peerOf }) => {
  describe.each(UPSTREAM_PROTOCOLS)('of $upstreamName, which logs in the connection,', ({ start, protocols }) => {
    async function startProxy(wrap = (proxy) => proxy) {
      const upstreams = [await start(loginByConnection()), await start(loginByConnection())];
      return serve(wrap(proxyTo(upstreams, { client: { protocols } })));
    }

    test.each(['NTLM', 'Negotiate'])("keep their logins by %s, and get nobody else's", async (scheme) => {
      const { server } = await startProxy();
      const [ann, bob, eve] = [1, 2, 3].map(() => asking(peerOf(server)));
      expect(await Promise.all([logIn(ann, 'ann', scheme), logIn(bob, 'bob', scheme)])).toEqual(['ann', 'bob']);
      for (let round = 0; round < 3; round++) {
        expect([await eve(), await ann(), await bob()]).toEqual(['nobody', 'ann', 'bob']);
      }
    });

    test.each([
      ['trusted', (proxy) => forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, proxy)],
      ['unknown', undefined],
    ])('stay apart on one connection of a %s proxy in front, even with one address', async (_, wrap) => {
      const front = await startProxy(wrap);
      const from = (address) => asking(front, { 'x-forwarded-for': address });
      const [ann, bob] = [from('192.0.2.1'), from('192.0.2.2')];
      for (const ask of [ann, bob]) await ask({ authorization: 'NTLM hello' });
      expect([await ann({ authorization: 'NTLM ann' }), await bob({ authorization: 'NTLM bob' })]).toEqual([
        'ann',
        'bob',
      ]);
      const neighbour = from('192.0.2.1');
      const answers = [await neighbour(), await neighbour({ authorization: 'NTLM eve' }), await asking(front)()];
      expect(answers).toEqual(['nobody', 'nobody', 'nobody']);
    });
  });
});

test("a private connection closes with its visitor's", async () => {
  const upstream = await listen(http.createServer(loginByConnection()));
  const connected = once(upstream.server, 'connection');
  const visitor = await connectRaw((await startServer(proxyTo(upstream))).port);
  await visitor.send('GET / HTTP/1.1\r\nHost: a\r\nAuthorization: Negotiate ann\r\n\r\n');
  expect((await visitor.responses(1))[0].body).toBe('ann');
  const [socket] = await connected;
  upstream.server.keepAliveTimeout = 0;
  visitor.socket.destroy();
  await vi.waitFor(() => expect(socket.destroyed).toBe(true), { timeout: 3000 });
});

const [{ serve, peerOf }] = PROTOCOLS;

test("the cookie jar and redirects of the proxy's client are not used", async () => {
  const upstream = await listen(
    http.createServer(({ headers }, response) =>
      response.writeHead(302, { 'set-cookie': 'session=ann', location: '/home' }).end(`${headers.cookie}`),
    ),
  );
  const { server, request } = await serve(proxyTo(upstream, { client: { cookieJar: true, followRedirects: true } }));
  expect(await request()).toMatchObject({ status: 302, headers: { 'set-cookie': ['session=ann'] } });
  expect((await peerOf(server).request()).text).toBe('undefined');
});

test("the client's own credentials reach the upstream, but not in a TRACE, which would show them", async () => {
  const client = { auth: { scheme: 'bearer', token: 'hunter2' }, headers: { 'x-api-key': 'hunter2' } };
  const { request } = await serve(proxyTo(await listen(http.createServer(mirror)), { client }));
  expect((await request()).text.match(/hunter2/g)).toHaveLength(2);
  const { status, text } = await request('/', { method: 'TRACE' });
  expect([status, text.includes('hunter2')]).toEqual([200, false]);
});

test.each(['X-Original-URL', 'X_Rewrite_URL', 'Client-Cert', 'Proxy'])('a visitor cannot forge %s', async (name) => {
  const { request } = await serve(proxyTo(await listen(http.createServer(mirror))));
  const { text } = await request('/', { headers: { [name]: '/admin', 'x-other': '/kept' } });
  expect([text.includes('/admin'), text.includes('/kept')]).toEqual([false, true]);
});

test.each([{}, { 'x-role': 'guest' }])(
  "a visitor's Connection cannot remove a field that a handler set, with %o",
  async (sent) => {
    const asGuest = middleware((request, response, next) =>
      next(request.wrap({ headers: HttpFields.build(request.headers).put('x-role', 'guest') }), response),
    );
    const { request } = await serve(asGuest(proxyTo(await listen(http.createServer(mirror)))));
    const { text } = await request('/', { headers: { ...sent, connection: 'x-role, x-hop', 'x-hop': 'dropped' } });
    expect([text.includes('guest'), text.includes('dropped')]).toEqual([true, false]);
  },
);

test.each(PROTOCOLS)('cors around the proxy decides for a visitor by $name', async ({ serve }) => {
  const fields = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'secret', vary: 'Accept' };
  const upstream = await listen(http.createServer((_, response) => response.writeHead(200, fields).end()));
  const { request } = await serve(cors({ origins: ['https://app.test'], credentials: true }, proxyTo(upstream)));
  const policyFor = async (origin) => {
    const { headers } = await request('/', { headers: { origin } });
    expect(headers.vary.split(', ').sort()).toEqual(['Accept', 'Origin']);
    return [headers['access-control-allow-origin'], headers['access-control-expose-headers']];
  };
  expect(await policyFor('https://app.test')).toEqual(['https://app.test', undefined]);
  expect(await policyFor('https://other.test')).toEqual([undefined, undefined]);
});

test('a policy that a handler around the proxy has set stands, and the upstream describes the content', async () => {
  const fieldsOf = (value) => {
    const names = [
      'x-frame-options',
      'access-control-allow-origin',
      'vary',
      'set-cookie',
      'cache-control',
      'content-type',
    ];
    return Object.fromEntries(names.map((name) => [name, value]));
  };
  const upstream = await listen(http.createServer((_, response) => response.writeHead(200, fieldsOf('theirs')).end()));
  const setting = middleware((request, response, next) => {
    response.headers.addAll(fieldsOf('ours'));
    return next(request, response);
  });
  expect((await (await serve(setting(proxyTo(upstream)))).request()).headers).toMatchObject({
    'x-frame-options': 'ours',
    'access-control-allow-origin': 'ours',
    vary: 'ours, theirs',
    'set-cookie': ['ours', 'theirs'],
    'cache-control': 'ours, theirs',
    'content-type': 'theirs',
  });
});

test('an upstream connection that refuses every stream costs no request', async () => {
  let first;
  const upstream = await listen(
    createHttp2Server(({ stream }, response) => {
      first ??= stream.session;
      if (stream.session === first) stream.close(constants.NGHTTP2_REFUSED_STREAM);
      else response.end('hello');
    }),
  );
  const { request } = await serve(proxyTo(upstream, { client: { protocols: ['h2c'] } }));
  expect((await request()).text).toBe('hello');
});

test('a visitor does not wait for ever while others hold every connection', async () => {
  const held = deferred();
  const upstream = await listen(http.createServer((_, response) => held.resolve(response)));
  const handler = proxyTo(upstream, { client: { pool: { maxConnections: 1 } } });
  const { server, request } = await serve({ handler, idleTimeout: 500, onError() {} });
  const first = request();
  const response = await held;
  expect((await peerOf(server).request()).status).toBe(503);
  response.end('done');
  expect((await first).text).toBe('done');
});
