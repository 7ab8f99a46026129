import { cors, router } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { openPage } from '../support/browser.js';
import { startServer } from '../support/servers.js';

test('Chromium lets a listed origin call and read, and stops the others', async () => {
  const site = await startServer((_, response) => response.end('<!doctype html>'));
  const reached = [];
  const api = router().put('/', (request, response) => {
    reached.push(request.headers.get('origin'));
    response.headers.put('etag', '"1"').put('x-hidden', 'h');
    response.end('stored');
  });
  const origins = [`http://*.app.test:${site.port}`];
  const { port } = await startServer(cors({ origins, exposedHeaders: ['ETag'], credentials: true }, api));
  const page = await openPage();
  const put = (headers) =>
    page.evaluate(
      (url, headers) =>
        fetch(url, { method: 'PUT', headers, credentials: 'include' }).then(
          async (response) => [await response.text(), response.headers.get('etag'), response.headers.get('x-hidden')],
          () => 'blocked',
        ),
      `http://api.test:${port}/`,
      headers,
    );

  await page.goto(`http://www.app.test:${site.port}/`);
  expect(await put({ 'content-type': 'application/json' })).toEqual(['stored', '"1"', null]);
  expect(await put({ 'x-unlisted': '1' })).toBe('blocked');
  await page.goto(`http://other.test:${site.port}/`);
  expect(await put({})).toBe('blocked');
  expect(reached).toEqual([`http://www.app.test:${site.port}`]);
});
