import { gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../support/servers.js';
import { FORMS, FRESH, passSeconds, startOrigin } from './support.js';

const cc = (value) => ({ 'cache-control': value });
const dateIn = (seconds) => new Date(Date.now() + 1000 * seconds).toUTCString();

describe.each(FORMS)('$name', ({ name, before }) => {
  const isShared = name === 'the handler';
  async function setUp(answer, options) {
    const origin = await startOrigin(typeof answer === 'function' ? answer : () => answer);
    return { origin, ...(await before(origin, options)) };
  }

  test('reuses a response until it is stale, with its age', async () => {
    const { get, text } = await setUp({ ...FRESH, age: '10', 'cache-status': 'cdn; hit' });
    expect((await get()).cacheStatus).toBe('cdn; hit, pierhead; fwd=uri-miss; fwd-status=200; stored');
    passSeconds(20);
    const hit = await get();
    const age = Number(hit.headers.get('age'));
    expect(age).toBeGreaterThanOrEqual(30);
    expect(hit).toMatchObject({ text: '1', cacheStatus: `cdn; hit, pierhead; hit; ttl=${60 - age}` });
    expect(await text('/?other')).toBe('2');
    passSeconds(31);
    expect(await text()).toBe('3');
  });

  test.each([
    ['Expires', () => ({ expires: dateIn(60) }), true],
    ['an Expires that is nearly a date', () => ({ expires: dateIn(60).replace('GMT', 'UTC') }), false],
    ['an old Last-Modified', () => ({ 'last-modified': dateIn(-3600) }), true],
    ['an old Last-Modified and status 403', () => ({ status: 403, 'last-modified': dateIn(-3600) }), false],
    ['nothing', () => ({}), false],
    ['an old Date', () => ({ ...FRESH, date: dateIn(-100) }), false],
    ['two ages', () => ({ ...FRESH, age: ['100', '0'] }), false],
    ['no-store', () => cc('max-age=60, no-store'), false],
    ['must-understand', () => cc('max-age=60, no-store, must-understand'), true],
    ['private', () => cc('private, max-age=60'), !isShared],
    ['s-maxage', () => cc('s-maxage=60'), isShared],
    ['CDN-Cache-Control', () => ({ ...cc('no-store'), 'cdn-cache-control': 'max-age=60' }), isShared],
    ['CDN-Cache-Control and private', () => ({ ...cc('private'), 'cdn-cache-control': 'max-age=60' }), false],
    ['an invalid CDN-Cache-Control', () => ({ ...FRESH, 'cdn-cache-control': 'max-age="0"' }), true],
    ['Set-Cookie', () => ({ ...cc('public, max-age=60'), 'set-cookie': 'a=b' }), false],
    ['Vary: *', () => ({ ...FRESH, vary: 'a, *' }), false],
    ['status 429', () => ({ ...FRESH, status: 429 }), false],
    ['an event stream', () => ({ ...FRESH, 'content-type': 'text/event-stream' }), false],
  ])('a response with %s', async (_, answer, isReused) => {
    const { text } = await setUp(answer);
    expect([await text(), await text()]).toEqual(['1', isReused ? '1' : '2']);
  });

  test.each([
    ['no-cache', '2'],
    ['no-store', '2'],
    ['max-age=0', '2'],
    ['min-fresh=100', '2'],
    ['max-age=50', '1'],
    ['only-if-cached', '1'],
  ])('a request with %s', async (directive, expected) => {
    const { text, get } = await setUp(FRESH);
    expect((await get('/', cc('only-if-cached'))).status).toBe(504);
    await text();
    expect(await text('/', cc(directive))).toBe(expected);
  });

  test('revalidates, and takes the fields of the 304', async () => {
    const { get, origin } = await setUp((req) =>
      req.headers['if-none-match'] === '"a"'
        ? { status: 304, body: '', ...cc('max-age=600'), 'x-tide': 'high' }
        : { ...FRESH, etag: '"a"', 'x-tide': 'low', 'x-berth': '4' },
    );
    await get();
    passSeconds(100);
    expect(await get('/', { 'if-none-match': '"other"' })).toMatchObject({ status: 200, text: '1' });
    passSeconds(100);
    const { headers, text } = await get();
    expect([text, headers.get('x-tide'), headers.get('x-berth'), origin.requests.length]).toEqual([
      '1',
      'high',
      '4',
      2,
    ]);
    expect(await get('/', { 'if-none-match': 'W/"a"' })).toMatchObject({ status: 304, text: '' });
  });

  test('asks again if a 304 is about another response', async () => {
    const { text } = await setUp((req) =>
      req.headers['if-none-match'] ? { status: 304, body: '', etag: '"b"' } : { ...cc('no-cache'), etag: '"a"' },
    );
    expect([await text(), await text()]).toEqual(['1', '3']);
  });

  test('a 304 does not narrow Vary', async () => {
    const { text } = await setUp((req) =>
      req.headers['if-none-match']
        ? { status: 304, body: '', ...FRESH, vary: 'accept' }
        : { ...cc('max-age=0'), etag: '"a"', vary: 'x-side' },
    );
    expect([await text(), await text(), await text(), await text('/', { 'x-side': 'a' })]).toEqual([
      '1',
      '1',
      '1',
      '3',
    ]);
  });

  test('gives the cookie of a 304 to its own request alone', async () => {
    const { get } = await setUp((_req, _res, count) =>
      count === 2 ? { status: 304, body: '', ...FRESH, 'set-cookie': 'id=2' } : { ...cc('no-cache'), etag: '"a"' },
    );
    await get();
    expect((await get()).headers.get('set-cookie')).toBe('id=2');
    const third = await get();
    expect([third.text, third.headers.get('set-cookie')]).toEqual(['3', undefined]);
  });

  test('keeps variants apart, up to maxVariants', async () => {
    const { text } = await setUp({ ...FRESH, vary: 'X-Side' }, { maxVariants: 2 });
    const seen = [];
    for (const side of ['a, b', 'c', 'a,b', 'c', undefined, 'c', 'a, b'])
      seen.push(await text('/', { 'x-side': side }));
    expect(seen).toEqual(['1', '2', '1', '2', '3', '2', '4']);
  });

  test('answers HEAD and ranges from a stored response', async () => {
    const { get, origin } = await setUp({ ...FRESH, etag: '"a"', body: '0123456789' });
    await get();
    const head = await get('/', {}, { method: 'HEAD' });
    expect([head.text, head.headers.get('content-length')]).toEqual(['', '10']);
    const part = await get('/', { range: 'bytes=-3', 'if-range': '"a"' });
    expect([part.status, part.text, part.headers.get('content-range')]).toEqual([206, '789', 'bytes 7-9/10']);
    expect(await get('/', { range: 'bytes=0-1', 'if-range': '"b"' })).toMatchObject({
      status: 200,
      text: '0123456789',
    });
    expect((await get('/', { range: 'bytes=10-' })).status).toBe(416);
    expect(origin.requests).toHaveLength(1);
  });

  test('stores neither a part nor the answer to HEAD as the whole', async () => {
    const { text } = await setUp((req) => ({ ...FRESH, status: req.headers.range ? 206 : 200 }));
    await text('/', { range: 'bytes=0-0' });
    await text('/', {}, { method: 'HEAD' });
    expect(await text()).toBe('3');
  });

  test('stores coded content as it came', async () => {
    const { text, origin } = await setUp({ ...FRESH, 'content-encoding': 'gzip', body: gzipSync('rope') });
    expect([await text(), await text(), origin.requests.length]).toEqual(['rope', 'rope', 1]);
  });

  test('an unsafe method invalidates its URL and its Location, unless it fails', async () => {
    const { text } = await setUp((req) =>
      req.method === 'GET'
        ? { ...FRESH, vary: 'x-side' }
        : { status: req.method === 'PUT' ? 409 : 201, location: '/b' },
    );
    const all = async () => [await text('/a'), await text('/a', { 'x-side': 'port' }), await text('/b')].join();
    await all();
    await text('/a', {}, { method: 'PUT' });
    expect(await all()).toBe('1,2,3');
    await text('/a', {}, { method: 'POST' });
    expect(await all()).toBe('6,7,8');
  });

  test('purges by URL and by prefix', async () => {
    const { text, cache, base } = await setUp(FRESH);
    const all = async () => [await text('/a'), await text('/a/b'), await text('/c')].join();
    await all();
    await cache.purge(`${base.toUpperCase()}/a`);
    expect(await all()).toBe('4,2,3');
    await cache.purgePrefix(new URL(`${base}/a`));
    expect(await all()).toBe('5,6,3');
    await expect(cache.purge('/a')).rejects.toThrow('purge needs a URL');
  });

  test('does not store a response that was asked for before a purge', async () => {
    const [asked, purged] = [deferred(), deferred()];
    const { text, cache, base } = await setUp(() => asked.resolve() ?? purged.then(() => FRESH));
    const first = text();
    await asked;
    await cache.purgePrefix(base);
    purged.resolve();
    expect([await first, await text()]).toEqual(['1', '2']);
  });

  test('stale-while-revalidate answers at once, and refreshes once', async () => {
    const refreshed = deferred();
    const { text, origin } = await setUp(async (_req, _res, count) => {
      if (count > 1) await refreshed;
      return cc('max-age=60, stale-while-revalidate=600');
    });
    await text();
    passSeconds(100);
    expect([await text('/', {}, { method: 'HEAD' }), await text(), await text()]).toEqual(['', '1', '1']);
    refreshed.resolve();
    await vi.waitFor(async () => expect(await text()).toBe('2'), 10_000);
    expect(origin.requests).toHaveLength(2);
  });

  test.each([
    ['max-age=60, stale-if-error=600', 200],
    ['max-age=60, stale-if-error=10', 503],
    ['max-age=60, stale-if-error=600, must-revalidate', 503],
    ['max-age=60', 503],
  ])('after %s, a 503 gives %d', async (directives, status) => {
    const { get } = await setUp((_req, _res, count) => (count > 1 ? { status: 503 } : cc(directives)));
    await get();
    passSeconds(100);
    expect((await get()).status).toBe(status);
  });

  test('stale-if-error does not bring back what the origin has withdrawn', async () => {
    const { get } = await setUp(
      (_req, _res, count) => [cc('max-age=0, stale-if-error=600'), { status: 403 }, { status: 503 }][count - 1],
    );
    expect([(await get()).status, (await get()).status, (await get()).status]).toEqual([200, 403, 503]);
  });

  test('a stale response stands in for an origin that is down, for staleIfUnreachable', async () => {
    const { get, origin } = await setUp(FRESH, isShared ? {} : { staleIfUnreachable: 60_000 });
    await get();
    origin.stop();
    passSeconds(70);
    expect(await get()).toMatchObject({ text: '1', cacheStatus: expect.stringContaining('stale-if-error') });
    passSeconds(60);
    expect(await get().then(({ status }) => status === 502, Boolean)).toBe(true);
  });

  test.each([
    ['a length', 'Content-Length: 10\r\n\r\nhalf'],
    ['chunks', 'Transfer-Encoding: chunked\r\n\r\n4\r\nhalf\r\n'],
    ['neither', '\r\nhalf'],
  ])('never stores a truncated body with %s', async (_, rest) => {
    const { text } = await setUp((req, _res, count) =>
      count > 1 ? FRESH : void req.socket.end(`HTTP/1.1 200 OK\r\nCache-Control: max-age=60\r\n${rest}`),
    );
    await text().catch(() => {});
    expect(await text()).toBe('2');
  });

  test('refuses an unknown option', async () => {
    await expect(setUp(FRESH, { maxEntrySise: 1 })).rejects.toThrow('Did you mean "maxEntrySize"');
  });
});
