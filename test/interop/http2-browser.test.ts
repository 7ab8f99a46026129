import { expect, test } from 'vitest';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { startServer } from '../support/servers.js';

const SCRIPTS = 150;

test('Chromium loads a page, uploads and cancels over one HTTP/2 connection', async () => {
  const seen = new Set();
  const server = await startServer({
    tls: certificate,
    async handler(request, response) {
      seen.add(`${request.version} ${request.connection.id}`);
      if (request.path === '/') {
        const scripts = Array.from({ length: SCRIPTS }, (_, index) => `<script src="/count?${index}"></script>`);
        response.headers.put('content-type', 'text/html').put('set-cookie', ['a=1', 'b=2']);
        response.headers.put('connection', 'keep-alive');
        response.end(`<script>var count = 0</script>${scripts.join('')}`);
      } else if (request.path === '/count') {
        response.headers.put('content-type', 'text/javascript');
        response.end('count++');
      } else if (request.path === '/endless') {
        await response.write('start');
        request.addFailureListener(() => response.end());
      } else {
        response.headers.put('x-cookies', request.headers.getAll('cookie').join('|'));
        response.end(await request.bytes());
      }
    },
  });
  const page = await openPage();
  await page.goto(`https://localhost:${server.port}/`);
  expect(await page.evaluate('count')).toBe(SCRIPTS);
  expect(await page.evaluate('performance.getEntriesByType("navigation")[0].nextHopProtocol')).toBe('h2');

  const echoed = await page.evaluate(async () => {
    for (let round = 0; round < 5; round++) {
      const controller = new AbortController();
      const options = { signal: controller.signal, cache: 'no-store' };
      await Promise.all(Array.from({ length: 50 }, () => fetch('/endless', options)));
      controller.abort();
    }
    const body = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251);
    const response = await fetch('/echo', { method: 'POST', body });
    const bytes = new Uint8Array(await response.arrayBuffer());
    const isSame = bytes.length === body.length && bytes.every((byte, index) => byte === body[index]);
    return { isSame, cookies: response.headers.get('x-cookies') };
  });
  expect(echoed).toEqual({ isSame: true, cookies: 'a=1; b=2' });
  expect([...seen]).toEqual([expect.stringContaining('HTTP/2.0')]);
});
