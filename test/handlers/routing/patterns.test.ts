import express from 'express';
import { basicLogin, rewrite, router, security } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { expectTexts, say } from './handlers.js';

const show = ({ route, params }, response) => response.end([route, ...Object.values(params)].join(' '));
const MISSING = '404 Not Found\n';
const [{ serve }] = PROTOCOLS;

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a parameter may be optional or have an ending, and the more specific pattern wins', async () => {
    const patterns = ['/a/:id?', '/a/:id.json', '/a/:id.min.json', '/a/all.json', '/b', '/b/:x?/:y?', '/c/:id.json/d'];
    for (const order of [patterns, patterns.toReversed()]) {
      const { request } = await serve(order.reduce((app, each) => app.get(each, show), router()));
      await expectTexts(request, {
        '/a': '/a/:id?',
        '/a/': MISSING,
        '/a/7': '/a/:id? 7',
        '/a/7.json': '/a/:id.json 7',
        '/a/v1.2%2F%C3%A9.json.json': '/a/:id.json v1.2/é.json',
        '/a/7.min.json': '/a/:id.min.json 7',
        '/a/all.json': '/a/all.json',
        '/a/.json': '/a/:id? .json',
        '/a/7xjson': '/a/:id? 7xjson',
        '/b': '/b',
        '/b/1': '/b/:x?/:y? 1',
        '/b/1/2': '/b/:x?/:y? 1 2',
        '/c/1.json/d': '/c/:id.json/d 1',
      });
      expect((await request('/a', { method: 'PUT' })).headers.allow).toBe('GET, HEAD, OPTIONS');
    }
  });
});

test('a parameter with an ending is never a dot segment', async () => {
  const { request } = await serve(router().get('/:id.json', show).get('/x/:id?', show));
  await expectTexts(request, { '/...json': MISSING, '/..json': MISSING, '/a%2F...json': MISSING });
});

test('constraints guard every path that Express takes for these patterns', async () => {
  const app = express().get(['/a{/:id}', '/b/:id.json'], (_req, res) => res.end('secret'));
  const constraints = ['/a/:id?', '/b/:id.json'].map((path) => ({ path, allow: 'nobody' }));
  const users = { login() {}, find() {} };
  const { request } = await serve(security({ users, login: basicLogin(), constraints }, nodeHandler(app)));
  const status = async (path) => `${path} ${(await request(path)).status}`;
  for (const path of ['/a', '/A/', '/a/1', '/b/1.json', '/B/1.JSON/', '/b/%20.JSON', '/b/...json', '/b/1.json;x']) {
    expect(await status(path)).toBe(`${path} 403`);
  }
  for (const path of ['/a/1/2', '/b/1']) expect(await status(path)).toBe(`${path} 404`);
});

test('a rewrite drops the segment of a parameter that was left out', async () => {
  const rules = [
    { from: '/old/:id?', to: '/new/:id' },
    { from: '/doc/:id.json', to: '/docs/:id/json' },
  ];
  const { request } = await serve(rewrite({ rules }, ({ uri }, response) => response.end(uri.pathAndQuery)));
  await expectTexts(request, { '/old?q': '/new?q', '/old/7': '/new/7', '/doc/7.json': '/docs/7/json' });
});

test.each([
  ['only at its end', () => router().get('/:lang?/about', say())],
  ['? only as in', () => router().get('/:id.json?', say())],
  ['repeats GET /a/:b', () => router().get('/a/:b', say()).get('/a/:c?', say())],
  ['repeats GET /:a.json', () => router().get('/:a.json', say()).get('/:b.json', say())],
  ['write :id without ?', () => rewrite({ rules: [{ from: '/a/:id?', to: '/b/:id?' }] }, say())],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(make).toThrow(message);
});
