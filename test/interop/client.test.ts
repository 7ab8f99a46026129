import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { makeClient, times } from '../client/peers.js';
import { FILES, startJetty, startNghttpd, startNginx } from './origins.js';

const WAYS = [
  { name: 'HTTP/1.1', protocol: 'http/1.1', isSecure: false, isHttp2: false },
  { name: 'HTTP/1.1 on TLS', protocol: 'http/1.1', isSecure: true, isHttp2: false },
  { name: 'h2c', protocol: 'h2c', isSecure: false, isHttp2: true },
  { name: 'h2', protocol: 'h2', isSecure: true, isHttp2: true },
];
const LARGE = FILES['large.bin'];

function clientFor({ protocol }, url, options) {
  const client = makeClient({ protocols: [protocol], ...options });
  const request = (path, options) => client.request(url + path, options);
  return { request, text: async (path, options) => (await request(path, options)).text() };
}

async function expectFiles(way, url) {
  const { request, text } = clientFor(way, url, { pool: { maxConnections: 4 } });
  const large = await request('/large.bin');
  expect([large.connection.protocol, LARGE.equals(await large.bytes())]).toEqual([way.protocol, true]);
  expect(new Set(await times(1000, () => text('/hello.txt')))).toEqual(new Set([FILES['hello.txt']]));
  // Not the large file: over HTTP/2 Jetty 9 sends its content even to HEAD, which nghttp refuses too.
  const head = await request('/hello.txt', { method: 'HEAD', decode: false });
  expect([head.headers.get('content-length'), await head.text()]).toEqual(['600', '']);
  const headers = { 'if-modified-since': head.headers.get('last-modified') };
  expect([(await request('/hello.txt', { headers })).status, (await request('/none')).status]).toEqual([304, 404]);
  (await request('/large.bin')).body.cancel();
  expect(await text('/hello.txt')).toBe(FILES['hello.txt']);
}

async function expectEchoes(way, url) {
  const { request, text } = clientFor(way, url, { continueTimeout: 0 });
  expect(LARGE.equals(await (await request('/', { method: 'POST', body: LARGE })).bytes())).toBe(true);
  expect(await text('/', { method: 'POST', body: Readable.from(['a', 'b']), trailers: { 'x-sum': 2 } })).toBe('ab');
  expect(await text('/', { method: 'POST', body: 'c', headers: { expect: '100-continue' } })).toBe('c');
}

describe.each(WAYS)('nginx, $name', (way) => {
  test('serves files, compressed too, and refuses a large upload early', async () => {
    const { url } = await startNginx(way);
    await expectFiles(way, url);
    const { request } = clientFor(way, url);
    expect((await request('/hello.txt')).headers.get('content-encoding')).toBe('gzip');
    const refusal = await request('/generation', { method: 'POST', body: LARGE });
    expect([refusal.status, await refusal.text()]).toEqual([413, expect.stringContaining('Too Large')]);
  });

  test('fails no request, not even a POST, by its limit of requests for a connection', async () => {
    const { text } = clientFor(way, (await startNginx(way, 'keepalive_requests 7;')).url);
    const post = () => text('/generation', { method: 'POST', body: 'a' });
    expect(new Set(await times(500, post))).toEqual(new Set(['1']));
  });

  test('fails no idempotent request while it is reloaded again and again under load', async () => {
    const { url, reload } = await startNginx(way);
    const { text } = clientFor(way, url);
    const failures = [];
    const last = 13;
    let newest = 1;
    let countSinceReload = 0;
    await times(32, async (worker) => {
      const options = worker % 2 === 0 ? {} : { method: 'PUT', body: 'a' };
      while (newest < last && failures.length === 0) {
        const generation = await text('/generation', options).then(Number, (error) => void failures.push(error));
        if (generation > newest) [newest, countSinceReload] = [generation, 0];
        if (++countSinceReload === 200) await reload();
      }
    });
    expect([failures, newest]).toEqual([[], last]);
  });
});

describe.each(WAYS.filter(({ isHttp2 }) => isHttp2))('nghttpd, $name', (way) => {
  test.each([
    ['its defaults', []],
    ['padding, small windows and few streams', ['--padding=200', '--window-bits=12', '--max-concurrent-streams=3']],
  ])('serves files, echoes and sends trailers, with %s', async (_, options) => {
    const { url } = await startNghttpd(way, ['--trailer=x-done: yes', ...options]);
    await expectFiles(way, url);
    await expectEchoes(way, url);
    const response = await clientFor(way, url).request('/hello.txt');
    await response.bytes();
    expect(response.trailers.get('x-done')).toBe('yes');
  });
});

test.each([false, true])(
  'Jetty 9 serves files and echoes in both versions, with TLS %s',
  async (isSecure) => {
    const { url } = await startJetty({ isSecure });
    for (const way of WAYS.filter((each) => each.isSecure === isSecure)) {
      await expectFiles(way, url);
      await expectEchoes(way, url);
    }
  },
  180_000,
);
