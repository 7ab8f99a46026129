import { concurrencyLimit, forwarded, rateLimit, reverseProxy, router } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { skipTime } from '../../support/clock.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { testCounting } from './rate-limit-suite.js';

const ok = (_, response) => response.end('ok');
const behindProxy = (handler) => forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, handler);
const from = (address) => ({ headers: { 'x-forwarded-for': address } });

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function statuses(options, ...calls) {
    const { request } = await serve(behindProxy(rateLimit({ limit: 1, window: 60_000, ...options }, ok)));
    const seen = [];
    for (const call of calls) seen.push((await request('/', typeof call === 'string' ? from(call) : call)).status);
    return seen;
  }

  test.each([undefined, '5', -1, 1.5, Number.NaN])(
    'a limit function that gives %s lets nothing pass',
    async (value) => {
      const errors = [];
      const handler = rateLimit({ limit: () => value, window: 1000 }, ok);
      const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
      expect([(await request()).status, errors]).toEqual([500, [expect.stringContaining('the limit function')]]);
    },
  );

  test('after the limit is lowered, Retry-After waits for enough requests to expire', async () => {
    let limit = 3;
    const { request } = await serve(rateLimit({ limit: () => limit, window: 600_000 }, ok));
    for (let count = 0; count < 3; count++) {
      await request();
      await skipTime(20_000);
    }
    limit = 1;
    expect(Number((await request()).headers['retry-after'])).toSatisfy((seconds) => seconds > 560 && seconds <= 581);
  });

  test('every limiter on the way names its policy, on an error page too, unless headers is false', async () => {
    const upstream = await PROTOCOLS[0].serve(rateLimit({ limit: 9, window: 500 }, ok));
    const routes = router()
      .get('/', reverseProxy({ upstreams: [upstream.server.url] }))
      .get('/fails', () => Promise.reject(new Error('broken')));
    const quiet = rateLimit({ limit: 7, window: 60_000, headers: false }, routes);
    const { request } = await serve({ handler: rateLimit({ limit: 5, window: 60_000 }, quiet), onError() {} });
    expect((await request()).headers).toMatchObject({
      ratelimit: '"5-per-60s";r=4;t=60, "9-per-0.5s";r=8;t=1',
      'ratelimit-policy': '"5-per-60s";q=5;w=60, "9-per-0.5s";q=9;w=1',
    });
    expect(await request('/fails')).toMatchObject({
      status: 500,
      headers: { ratelimit: expect.stringMatching(/r=3/) },
    });
  });

  test('a client past the limit gets 429 until its window ends', async () => {
    const { request } = await serve(rateLimit({ limit: 2, window: 60_000 }, ok));
    expect([(await request()).text, (await request()).text]).toEqual(['ok', 'ok']);
    await skipTime(30_000);
    // A forged header must not make another client.
    const { status, headers, text } = await request('/', from('192.0.2.1'));
    expect([status, text]).toEqual([429, expect.stringContaining('2 requests in 60000 ms')]);
    expect(Number(headers['retry-after'])).toSatisfy((seconds) => seconds > 0 && seconds <= 30);
    await skipTime(30_000);
    expect((await request()).status).toBe(200);
  });

  test.each([
    [{}, '192.0.2.1', '192.0.2.2', 200],
    [{}, '192.0.2.1', '::ffff:192.0.2.1', 429],
    [{}, '::ffff:c000:201', '::ffff:192.0.2.2', 200],
    [{}, '2001:db8::1', '2001:DB8:0:0:ffff::2', 429],
    [{}, '2001:db8::1', '2001:db8:0:1::1', 200],
    [{ ipv6Prefix: 56 }, '2001:db8::1', '2001:db8:0:ff::1', 429],
    [{ ipv6Prefix: 56 }, '2001:db8::1', '2001:db8:0:100::1', 200],
    [{}, 'unknown', '_hidden', 429],
  ])('with %j, after %s the client %s gets %d', async (options, first, second, status) => {
    expect(await statuses(options, first, second)).toEqual([200, status]);
  });

  test('a key takes the place of the address, and cannot pose as one', async () => {
    const key = async ({ headers }) => headers.get('x-user');
    const as = (user) => ({ headers: { 'x-user': user } });
    expect(await statuses({ key }, as('a'), as('127.0.0.1'), as('a'), {}, {})).toEqual([200, 200, 429, 200, 429]);
  });

  test('past maxClients the oldest is forgotten', async () => {
    const [a, b, c] = ['192.0.2.1', '192.0.2.2', '192.0.2.3'];
    expect(await statuses({ maxClients: 2 }, a, b, c, c, b, a)).toEqual([200, 200, 200, 429, 429, 200]);
  });

  test('a forwarded request counts once', async () => {
    const routes = router()
      .get('/a', (request, response) => limited.handle(request.serveAs('/b'), response))
      .get('/b', ok);
    const limited = rateLimit({ limit: 1, window: 60_000 }, routes);
    expect((await (await serve(limited)).request('/a')).text).toBe('ok');
  });

  test('concurrencyLimit counts each client by itself', async () => {
    const held = deferred();
    const limit = concurrencyLimit({ maxRequests: 1, maxQueued: 1, key: 'client' }, (request, response) =>
      request.path === '/hold' ? held.resolve(response) : ok(request, response),
    );
    const { request } = await serve(behindProxy(limit));
    const holding = request('/hold', from('192.0.2.1'));
    const response = await held;
    const [one, two] = [request('/', from('192.0.2.1')), request('/', from('192.0.2.1'))];
    expect(await Promise.race([one, two])).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
    expect(limit.queued).toBe(1);
    expect((await request('/', from('192.0.2.2'))).text).toBe('ok');
    response.end();
    expect((await Promise.all([holding, one, two])).map(({ status }) => status).sort()).toEqual([200, 200, 429]);
  });
});

describe('in memory', () => testCounting(PROTOCOLS[0].serve, () => ({})));

test.each([
  [{ limit: 1 }, 'window'],
  [{ limit: 1, window: 1, redis: { url: 'http://a' } }, 'The option url of the redis of rateLimit'],
  [{ limit: 1, window: 1, redis: { url: 'redis://a', whenDown: 'open' } }, 'whenDown'],
])('%j is refused', (options, message) => expect(() => rateLimit(options, ok)).toThrow(message));
