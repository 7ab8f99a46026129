import { expect, onTestFinished, test } from 'vitest';
import { startLongLink } from '../../bench/support/long-link.js';
import { openPage } from '../support/browser.js';
import { certificate } from '../support/certificates.js';
import { deferred, startServer } from '../support/servers.js';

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

test('over a slow link, an urgent response to Chromium overtakes large ones', async () => {
  const frames = [];
  const isBusy = deferred();
  let urgentId;
  const server = await startServer({
    tls: certificate,
    http2: { onFrameSent: ({ type, streamId }) => type === 0 && frames.push(streamId) > 50 && isBusy.resolve() },
    handler(request, response) {
      if (request.path === '/urgent') urgentId = request.http2Stream.id;
      response.headers.put('content-type', 'text/plain').put('cache-control', 'no-store');
      response.end(Buffer.alloc({ '/urgent': 2 ** 19, '/large': 2 ** 24 }[request.path] ?? 1, 'a'));
    },
  });
  const link = await startLongLink(server.port, { roundTripTime: 20, bytesASecond: 4e6 });
  onTestFinished(() => link.close());
  const page = await openPage();
  await page.goto(link.url.replace('http://127.0.0.1', 'https://localhost'));
  await page.evaluate(() => {
    const load = (path, priority) => fetch(path, { priority }).then((response) => response.text());
    Object.assign(globalThis, { load, large: [1, 2, 3, 4].map((each) => load(`/large?${each}`, 'low')) });
  });
  await isBusy;
  const first = await page.evaluate(() =>
    Promise.race([...globalThis.large, globalThis.load('/urgent', 'high')]).then((text) => text.length),
  );
  expect(first).toBe(2 ** 19);
  // Its 32 frames would be spread over 160 if the five streams took turns.
  expect(frames.lastIndexOf(urgentId) - frames.indexOf(urgentId)).toBeLessThan(45);
});
