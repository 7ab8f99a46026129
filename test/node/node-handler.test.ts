import { gunzipSync, gzipSync } from 'node:zlib';
import express from 'express';
import { middleware } from 'pierhead';
import { compress, context, router, sequence, sessions } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('$name', ({ serve }) => {
  test('a router before the app replaces it route by route', async () => {
    const app = express().get('/:name', (_req, res) => res.send('old'));
    const routes = router().get('/a', (_request, response) => response.end('new'));
    const { request } = await serve(sequence(routes, nodeHandler(app)));
    expect([(await request('/a')).text, (await request('/b')).text]).toEqual(['new', 'old']);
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
