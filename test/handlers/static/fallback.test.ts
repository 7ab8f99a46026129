import { basicLogin, context, security, staticFiles } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';

const PAGE = { accept: 'text/html,*/*;q=0.8' };
const files = async () =>
  staticFiles({ root: await fileTree({ 'app.html': 'app', 'assets/a.js': 'a' }), fallback: 'app.html' });

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('only a navigation to a path without a file gets the fallback', async () => {
    const { request } = await serve(context({ path: '/shop' }, await files()));
    for (const [path, headers, expected, method = 'GET'] of [
      ['/orders/7', PAGE, 'app'],
      ['/users/a.b%40c.test/', PAGE, 'app'],
      ['/assets', PAGE, 'app'],
      ['/orders/7', { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'empty' }, 'app'],
      ['/assets/a.js', PAGE, 'a'],
      ['/assets/missing.js', { accept: '*/*' }, 404],
      ['/assets/missing.js', { ...PAGE, 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'script' }, 404],
      ['/orders/7', { accept: 'application/json' }, 404],
      ['/orders/7', PAGE, 404, 'POST'],
    ]) {
      const { status, text } = await request(`/shop${path}`, { method, headers });
      expect(status === 200 ? text : status, path).toBe(expected);
    }
    expect((await request('/shop/orders/7', { headers: PAGE })).headers).toMatchObject({
      'content-type': 'text/html; charset=utf-8',
      vary: 'Accept, Sec-Fetch-Mode',
    });
  });

  test('a guarded page is not served as the fallback', async () => {
    const users = { login() {}, find() {} };
    const constraints = [{ path: '/app.html', allow: 'authenticated' }];
    const { request } = await serve(security({ users, login: basicLogin(), constraints }, await files()));
    expect((await request('/orders/7', { headers: PAGE })).status).toBe(404);
  });
});

test.each(['../index.html', '', 'a/'])('the fallback %j is refused', (fallback) => {
  expect(() => staticFiles({ root: '.', fallback })).toThrow('a path under the root');
});
