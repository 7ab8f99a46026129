import { connect } from 'node:net';
import { text as toText } from 'node:stream/consumers';
import express from 'express';
import { middleware } from 'pierhead';
import {
  addressFilter,
  basicLogin,
  cache,
  context,
  contexts,
  cors,
  forwarded,
  rateLimit,
  requestId,
  reverseProxy,
  rewrite,
  security,
  sessions,
} from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { certificate, makeCertificate } from '../support/certificates.js';
import { deferred, startServer } from '../support/servers.js';
import { callerOf, FRESH, mapStore, newClient, serve, startOrigin } from './support.js';

const PUBLIC = 'public, max-age=60';
const as = (name) => ({ authorization: `Basic ${btoa(`${name}:secret`)}` });
const users = { login: (name) => ({ name, roles: [name] }), find: (name) => ({ name, roles: [name] }) };
const guard = (constraints, next) => security({ users, login: basicLogin(), constraints }, next);

/** Answers with what `say` gives, or else with a count. */
function page(directives, say) {
  let count = 0;
  return async (request, response) => {
    const text = say ? await say(request, response) : ++count;
    response.headers.put('Cache-Control', directives);
    response.end(`${text}`);
  };
}

async function inTurn(text, ...headers) {
  const seen = [];
  for (const each of headers) seen.push(await text('/', each));
  return seen.join();
}

describe.each(['Authorization', 'Cookie', 'X-API-Key', 'X-Harbour-Token', 'Remote-User', 'X-Pass'])('%s', (name) => {
  const [alice, bob] = [{ [name]: 'a=alice' }, { [name]: 'a=bob' }];
  const visit = async (handler) =>
    inTurn((await serve(cache({ sensitiveHeaders: ['X-Pass'] }, handler))).text, alice, bob, {}, alice, {});

  test.each([
    ['max-age=60', '1,2,3,4,3'],
    ['max-age=60, must-revalidate', '1,2,3,4,3'],
    [PUBLIC, '1,1,1,1,1'],
    ['s-maxage=60', '1,1,1,1,1'],
    ['public, max-age=0, stale-if-error=60', '1,2,3,4,5'],
  ])('with %s', async (directives, expected) => expect(await visit(page(directives))).toBe(expected));

  test('with a Vary that names it', async () => {
    const varying = middleware(
      (request, response, next) => response.headers.put('Vary', name) && next(request, response),
    );
    expect(await visit(varying(page('max-age=60')))).toBe('1,2,3,1,3');
  });
});

test('waiters do not get the response to a request with other credentials', async () => {
  const gate = deferred();
  const { text } = await serve(
    cache(
      {},
      page('max-age=60', (request) => gate.then(() => request.headers.get('cookie'))),
    ),
  );
  const calls = Promise.all(['a', 'b', 'c'].map((cookie) => text('/', { cookie })));
  await text('/', { 'cache-control': 'only-if-cached' });
  gate.resolve();
  expect(await calls).toEqual(['a', 'b', 'c']);
});

test.each(['max-stale', 'stale-if-error=60'])('%s does not open a file behind a login of Express', async (asked) => {
  const app = express()
    .use((req, res, next) => (req.headers.cookie === 'id=alice' ? next() : res.sendStatus(503)))
    .use(express.static('.'));
  const { get } = await serve(cache({}, nodeHandler(app)));
  const { status, headers } = await get('/LICENSE', { cookie: 'id=alice' });
  expect([status, headers.get('cache-control')]).toEqual([200, 'public, max-age=0']);
  expect((await get('/LICENSE', { 'cache-control': asked })).status).toBe(503);
});

test.each(['max-stale', 'stale-if-error=60'])(
  '%s does not bypass a guard whose page has only an ETag',
  async (asked) => {
    const app = express().use((req, res) => (req.headers['x-pass'] ? res.send('The plan') : res.sendStatus(503)));
    const { get } = await serve(cache({}, nodeHandler(app)));
    expect((await get('/', { 'x-pass': 'a' })).cacheStatus).toContain('stored');
    expect((await get('/', { 'cache-control': asked })).status).toBe(503);
  },
);

test('the store sees no credential', async () => {
  const { name, map } = mapStore();
  const origin = await startOrigin(() => ({ ...FRESH, vary: 'cookie' }));
  const { text } = await serve(cache({ store: name }, reverseProxy({ upstreams: [origin.url] })));
  expect(await inTurn(text, { cookie: 'id=hunter2' }, { cookie: 'id=hunter2' })).toBe('1,1');
  expect(Buffer.concat([...map.values()]).includes('hunter2')).toBe(false);
});

describe.each([
  ['inside', (around, inner) => cache({}, around(inner))],
  ['outside', (around, inner) => around(cache({}, inner))],
])('%s the cache', (side, stack) => {
  test('a page that reads the session stays with its user, though it says public and sets no cookie', async () => {
    const app = page(PUBLIC, async (request) => {
      const session = await request.session();
      if (request.method === 'POST') session.set('name', request.uri.query);
      return session.get('name');
    });
    const { get, text } = await serve(stack((next) => sessions({}, next), app));
    const logIn = async (name) => ({
      cookie: (await get(`/in?${name}`, {}, { method: 'POST' })).headers.get('set-cookie').split(';')[0],
    });
    expect(await inTurn(text, {}, await logIn('alice'), await logIn('bob'), {})).toBe('undefined,alice,bob,undefined');
  });

  test('so does a page that asks for the user', async () => {
    const app = page(PUBLIC, async (request) => (await request.user())?.name);
    const { text } = await serve(stack((next) => guard([], next), app));
    expect(await inTurn(text, {}, as('alice'), as('bob'), {})).toBe('undefined,alice,bob,undefined');
  });

  test('a constraint holds', async () => {
    const { get, text } = await serve(stack((next) => guard([{ path: '/', allow: ['alice'] }], next), page(PUBLIC)));
    expect(await inTurn(text, as('alice'), as('alice'))).toBe(side === 'inside' ? '1,2' : '1,1');
    expect([(await get()).status, (await get('/', as('bob'))).status]).toEqual([401, 403]);
  });

  test('an address filter holds', async () => {
    const filtered = stack((next) => addressFilter({ allow: ['10.0.0.1'] }, next), page(PUBLIC));
    const { get } = await serve(forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, filtered));
    const statusFor = async (address) => (await get('/', { 'x-forwarded-for': address })).status;
    expect([await statusFor('10.0.0.1'), await statusFor('10.0.0.2')]).toEqual([200, 403]);
  });

  test('forwarded hosts and schemes stay apart', async () => {
    const around = (next) => forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, next);
    const { text, base } = await serve(
      stack(
        around,
        page(PUBLIC, (request) => request.origin),
      ),
    );
    const at = (host, proto) => ({
      'x-forwarded-for': '10.0.0.1',
      'x-forwarded-host': host,
      'x-forwarded-proto': proto,
    });
    expect(await inTurn(text, at('a', 'http'), {}, at('b', 'http'), at('a', 'https'))).toBe(
      `http://a,${base},http://b,https://a`,
    );
  });

  test('each origin gets its own CORS headers', async () => {
    const origins = ['https://a.test', 'https://b.test'];
    const { get } = await serve(stack((next) => cors({ origins }, next), page(PUBLIC)));
    const granted = [];
    for (const origin of [...origins, 'https://c.test', ...origins]) {
      granted.push((await get('/', { origin })).headers.getAll('access-control-allow-origin').join());
    }
    expect(granted).toEqual([...origins, '', ...origins]);
  });

  test('request ids and rate limits are not replayed', async () => {
    const { get } = await serve(
      stack((next) => requestId({}, rateLimit({ limit: 9, window: 60_000 }, next)), page(PUBLIC)),
    );
    const [first, second] = [await get(), await get()];
    expect(second.text).toBe('1');
    for (const name of ['x-request-id', 'ratelimit']) {
      expect(first.headers.getAll(name)).toHaveLength(1);
      expect(second.headers.getAll(name)).not.toContain(first.headers.get(name));
    }
  });

  test('a page with a nonce is not reused', async () => {
    let count = 0;
    const withNonce = middleware((request, response, next) => {
      const nonce = `n0nce${++count}`;
      response.headers.put('Content-Security-Policy', `script-src 'nonce-${nonce}'`);
      return next(Object.assign(request, { nonce }), response);
    });
    const { text } = await serve(
      stack(
        withNonce,
        page(PUBLIC, ({ nonce }) => nonce),
      ),
    );
    expect(await inTurn(text, {}, {})).toBe('n0nce1,n0nce2');
  });
});

test("an outer handler's cookie and headers are not stored", async () => {
  let count = 0;
  const outer = middleware((request, response, next) => {
    response.setCookie('id', `${++count}`);
    response.addCommitListener(({ headers }) => headers.add('X-Visit', count));
    return next(request, response);
  });
  const { get } = await serve(outer(cache({}, page(PUBLIC))));
  await get();
  const { text, headers } = await get();
  expect([text, headers.getAll('set-cookie').join(), headers.getAll('x-visit').join()]).toEqual([
    '1',
    'id=2; Path=/',
    '2',
  ]);
});

test('a rewrite inside the cache does not open a path that a guard outside protects', async () => {
  const inner = rewrite({ rules: [{ from: '/', to: '/admin' }] }, page(PUBLIC));
  const identify = middleware(async (request, response, next) => {
    await request.user();
    return next(request, response);
  });
  const { get } = await serve(guard([{ path: '/admin', allow: ['alice'] }], identify(cache({}, inner))));
  expect([(await get('/', as('alice'))).status, (await get('/', as('bob'))).status]).toEqual([200, 403]);
});

test('a handler that asks for the user after its head has left shares nothing from then on', async () => {
  const gate = deferred();
  const app = async (request, response) => {
    response.headers.put('Cache-Control', PUBLIC);
    await response.write('Hello, ');
    await gate;
    response.end((await request.user()).name);
  };
  const { open, text } = await serve(cache({}, guard([], app)));
  const [alice, bob] = [await open('/', as('alice')), await open('/', as('bob'))];
  gate.resolve();
  expect([await alice.text(), await bob.text(), await text('/', as('carol'))]).toEqual([
    'Hello, alice',
    'Hello, bob',
    'Hello, carol',
  ]);
});

test('client certificates are credentials', async () => {
  const app = page('max-age=60', ({ connection }) => connection.tls.peerCertificate?.subject);
  const { port } = await startServer({
    tls: { ...certificate, requestCert: true, rejectUnauthorized: false },
    handler: cache({}, app),
  });
  const seen = [];
  for (const name of [undefined, 'alice', 'bob', undefined]) {
    const { key, cert } = name ? await makeCertificate(name) : {};
    const client = newClient({ tls: { key, cert, ca: certificate.cert, servername: 'localhost' } });
    seen.push(await callerOf(client, `https://127.0.0.1:${port}`).text());
  }
  expect(seen).toEqual(['undefined', 'CN=alice', 'CN=bob', 'undefined']);
});

test('so is what the proxy adds', async () => {
  const origin = await startOrigin((req) => ({ ...FRESH, body: req.headers.authorization }));
  const onRequest = ({ headers }) => void headers.put('Authorization', headers.get('X-Side'));
  const { text } = await serve(cache({}, reverseProxy({ upstreams: [origin.url], onRequest })));
  expect(await inTurn(text, { 'x-side': 'a' }, { 'x-side': 'b' })).toBe('a,b');
});

test('hosts, headers that name another URL or method, and partitions stay apart', async () => {
  const { text } = await serve(cache({ partition: ({ headers }) => headers.get('X-Side') }, page(PUBLIC)));
  const kinds = [
    {},
    { host: 'a' },
    { host: 'a:81' },
    { 'x-original-url': '/x' },
    { 'x-http-method-override': 'PUT' },
    { 'x-side': 'a' },
  ];
  expect(await inTurn(text, ...kinds, ...kinds)).toBe('1,2,3,4,5,6,1,2,3,4,5,6');
});

test('a Host that differs from an absolute target cannot poison that URL', async () => {
  const { server, text } = await serve(
    cache(
      {},
      page(PUBLIC, ({ headers }) => headers.get('host') ?? 'a'),
    ),
  );
  const socket = connect(server.port, '127.0.0.1');
  await toText(socket.end('GET http://a/ HTTP/1.1\r\nHost: b\r\nConnection: close\r\n\r\n'));
  expect(await text('/', { host: 'a' })).toBe('a');
});

test('two caches in one store stay apart, even for one URL', async () => {
  const { name: store } = mapStore();
  const [open, inner] = ['open', 'inner'].map((word) =>
    cache(
      { store },
      page(PUBLIC, () => word),
    ),
  );
  const choose = (request, response) => (request.headers.contains('X-Side') ? inner : open).handle(request, response);
  const { text } = await serve(
    contexts(context({ path: '/x' }, open), context({ path: '/y' }, inner), context({}, choose)),
  );
  expect(await inTurn(text, { 'x-side': 'a' }, {}, {})).toBe('inner,open,open');
});
