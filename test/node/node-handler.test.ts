import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { gunzipSync, gzipSync } from 'node:zlib';
import express from 'express';
import { HttpURI, middleware } from 'pierhead';
import { compress, context, forwarded, router, sequence, sessions } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('$name', ({ serve }) => {
  test('a router before the app replaces it route by route', async () => {
    const app = express().get('/:name', (_req, res) => res.send('old'));
    const routes = router().get('/a', (_request, response) => response.end('new'));
    const { request } = await serve(sequence(routes, nodeHandler(app)));
    expect([(await request('/a')).text, (await request('/b')).text]).toEqual(['new', 'old']);
  });

  test('a socket that has closed does not keep its request alive', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    const served = [];
    const { request } = await serve(
      nodeHandler((req, res) => {
        served.push({ socket: req.socket, req: new WeakRef(req) });
        req.resume().on('end', () => res.end());
      }),
    );
    await request('/', { body: 'cargo' });
    await request('/');
    const [{ socket, req }] = served;
    await expect.poll(() => collect() ?? req.deref() === undefined).toBe(true);
    expect([socket.destroyed, socket.bytesRead]).toEqual([true, 5]);
  });

  test('with fallThrough, the next handler gets the request and its content', async () => {
    const errors = [];
    const app = express()
      .get('/a', (_req, res) => res.send('app'))
      .get('/fails', () => Promise.reject(new Error('Aground')));
    const after = async (request, response) => response.end(`after ${await request.text()}`);
    const handler = sequence(nodeHandler(app, { fallThrough: true }), after);
    const { request } = await serve({ handler, onError: ({ message }) => errors.push(message) });
    expect((await request('/a')).text).toBe('app');
    expect((await request('/b', { body: 'cargo' })).text).toBe('after cargo');
    expect([(await request('/fails')).status, errors]).toEqual([500, ['Aground']]);
  });

  test('the app gets content that a handler before it has read', async () => {
    const checked = middleware(async (request, response, next) => {
      await request.json();
      return next(request, response);
    });
    const { request } = await serve(
      checked(nodeHandler(express().use(express.json(), (req, res) => res.json(req.body)))),
    );
    const body = '{"ship":"Ada"}';
    expect((await request('/', { headers: { 'content-type': 'application/json' }, body })).text).toBe(body);
  });

  test('in a context, the app is mounted as in Express, and sees the path without dot segments', async () => {
    const app = express().use(({ baseUrl, url, originalUrl }, res) => res.json([baseUrl, url, originalUrl]));
    const { request } = await serve(context({ path: '/shop' }, nodeHandler(app)));
    expect(JSON.parse((await request('/shop/a%20b?c')).text)).toEqual(['/shop', '/a%20b?c', '/shop/a%20b?c']);
    expect(JSON.parse((await request('/shop/admin/../a')).text)[1]).toBe('/a');
  });

  test("the app can use Pierhead's session, and both sets of cookies are sent", async () => {
    const app = express().get('/', async (req, res) => {
      const session = await req.pierhead.session();
      session.set('visits', (session.get('visits') ?? 0) + 1);
      res.cookie('theme', 'dark').json(session.get('visits'));
    });
    const { request } = await serve(sessions({}, nodeHandler(app)));
    const cookies = (await request('/')).headers['set-cookie'];
    expect(cookies).toHaveLength(2);
    const cookie = cookies.map((each) => each.split(';')[0]).join('; ');
    expect((await request('/', { headers: { cookie } })).text).toBe('2');
  });

  test('compress works in both directions, and the fields of middleware stay unless the app sets them', async () => {
    const marked = middleware((request, response, next) => {
      response.headers.put('x-outer', 'outer').put('x-both', 'outer');
      return next(request, response);
    });
    const app = express().use(express.json(), (req, res) => res.set('x-both', 'app').json(req.body));
    const { request } = await serve(marked(compress({ decodeRequests: true }, nodeHandler(app))));
    const json = JSON.stringify({ cargo: 'rope '.repeat(10_000) });
    const headers = { 'content-type': 'application/json', 'content-encoding': 'gzip', 'accept-encoding': 'gzip' };
    const response = await request('/', { headers, body: gzipSync(json) });
    expect(gunzipSync(response.bytes).toString()).toBe(json);
    expect(response.headers).toMatchObject({ 'x-outer': 'outer', 'x-both': 'app' });
  });

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', async () => JSON.parse('{')],
  ])('a listener that %s gets an error page', async (_, listener) => {
    const errors = [];
    const { request } = await serve({ handler: nodeHandler(listener), onError: (error) => errors.push(error) });
    expect((await request('/')).status).toBe(500);
    expect(errors).toEqual([expect.any(SyntaxError)]);
  });

  test('the app is told when the idle timeout has answered for it, and may still write', async () => {
    let closed;
    const listener = (_req, res) => {
      closed = new Promise((resolve) => res.on('close', () => resolve(res.end('late').writableEnded)));
    };
    const { request } = await serve({ handler: nodeHandler(listener), idleTimeout: 200 });
    expect((await request('/')).status).toBe(503);
    expect(await closed).toBe(true);
  });
});

test('refuses what is not a listener, and an unknown option', () => {
  expect(() => nodeHandler({})).toThrow(/listener of nodeHandler/);
  expect(() => nodeHandler(() => {}, { fallthrough: true })).toThrow(/fallThrough/);
});

describe('the app sees the request that the handlers before it saw', () => {
  const report = express()
    .set('trust proxy', true)
    .use(({ method, url, originalUrl, host, protocol, ip }, res) =>
      res.json({ method, url, originalUrl, host, protocol, ip }),
    );
  const rewrite = (changes) => middleware((request, response, next) => next(request.wrap(changes), response));

  async function seenFor(handler, head, options = {}) {
    const client = await connectRaw((await startServer({ handler, ...options })).port);
    await client.send(`${head}\r\n\r\n`);
    const [{ status, body }] = await client.responses(1);
    return status === 200 ? JSON.parse(body) : status;
  }

  test.each([
    ['/shop/admin/../a?b', '/a?b', '/shop/a?b'],
    ['/x/../shop/', '/', '/shop/'],
    ['/sh%6Fp/a', '/a', '/shop/a'],
    ['http://a/shop/a', '/a', '/shop/a'],
  ])('%s in a context', async (target, url, originalUrl) => {
    const handler = context({ path: '/shop' }, nodeHandler(report));
    expect(await seenFor(handler, `GET ${target} HTTP/1.1\r\nHost: a`)).toMatchObject({ url, originalUrl });
  });

  test('after a rewrite', async () => {
    const handler = rewrite({ method: 'PUT', uri: HttpURI.from('/new'), authority: 'b:81' })(nodeHandler(report));
    const expected = { method: 'PUT', url: '/new', originalUrl: '/new', host: 'b:81' };
    expect(await seenFor(handler, 'GET /old HTTP/1.1\r\nHost: a')).toMatchObject(expected);
  });

  test('with the host of an absolute target', async () => {
    const options = { compliance: 'SERVER_DEFAULT,MISMATCHED_AUTHORITY' };
    const seen = await seenFor(nodeHandler(report), 'GET http://public/a HTTP/1.1\r\nHost: admin', options);
    expect(seen).toMatchObject({ url: '/a', host: 'public' });
  });

  test('with the client that forwarded() has settled on, and not one that the client made up', async () => {
    const handler = forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, nodeHandler(report));
    const fields =
      'X-Forwarded-For: 10.0.0.1, 192.0.2.7\r\nX-Forwarded-Host: admin, shop\r\nX-Forwarded-Proto: http, https';
    const seen = await seenFor(handler, `GET / HTTP/1.1\r\nHost: inner\r\n${fields}`);
    expect(seen).toMatchObject({ ip: '192.0.2.7', host: 'shop', protocol: 'https' });
  });

  test('and no CONNECT, whose target is no path', async () => {
    expect(await seenFor(nodeHandler(report), 'CONNECT a:1 HTTP/1.1\r\nHost: a:1')).toBeGreaterThanOrEqual(400);
  });
});
