import { setTimeout as sleep } from 'node:timers/promises';
import { rateLimit, router } from 'pierhead/handlers';
import { expect, test } from 'vitest';

const ok = (_, response) => response.end('ok');

export async function countPassing(request, count, path = '/') {
  const answers = await Promise.all(Array.from({ length: count }, () => request(path)));
  return answers.filter(({ status }) => status === 200).length;
}

/** What holds wherever the counts are kept. `chooseOptions` resolves to further options. */
export function testCounting(serve, chooseOptions) {
  test.each([5, 40])('at most %d pass within any one window, and more pass later', async (limit) => {
    const window = 400;
    const { request } = await serve(rateLimit({ limit, window, ...(await chooseOptions()) }, ok));
    // A request was counted at some time between its start and its answer, however slow the machine is.
    const passed = [];
    const attempt = async () => {
      const start = performance.now();
      if ((await request()).status === 200) passed.push({ start, end: performance.now() });
    };
    await attempt();
    await sleep(window * 0.7);
    while (passed.length < 2 * limit + 1) await attempt();
    const spans = passed.slice(limit).map(({ end }, index) => end - passed[index].start);
    expect(Math.min(...spans)).toBeGreaterThanOrEqual(window);
  });

  test('two limiters with equal numbers count apart', async () => {
    const options = { limit: 3, window: 600_000, ...(await chooseOptions()) };
    const { request } = await serve(router().get('/a', rateLimit(options, ok)).get('/b', rateLimit(options, ok)));
    expect([await countPassing(request, 5, '/a'), await countPassing(request, 5, '/b')]).toEqual([3, 3]);
    expect(Number((await request('/a')).headers['retry-after'])).toSatisfy((wait) => wait > 500 && wait <= 600);
  });

  test('a limit of 0 lets nothing pass', async () => {
    const { request } = await serve(rateLimit({ limit: 0, window: 5000, ...(await chooseOptions()) }, ok));
    expect(await request()).toMatchObject({ status: 429, headers: { 'retry-after': '5' } });
  });

  test('a function gives each request its limit, and the counts outlast a change of it', async () => {
    const limit = async ({ query }) => Number(query.get('plan'));
    const key = ({ path }) => path;
    const { request } = await serve(rateLimit({ limit, key, window: 600_000, ...(await chooseOptions()) }, ok));
    const passing = (count, path) => countPassing(request, count, path);
    expect([await passing(4, '/ann?plan=2'), await passing(24, '/bob?plan=20')]).toEqual([2, 20]);
    expect([await passing(4, '/ann?plan=5'), await passing(2, '/bob?plan=3')]).toEqual([3, 0]);
    expect([await passing(9, '/ann?plan=Infinity'), await passing(2, '/ann?plan=6')]).toEqual([9, 1]);
    expect((await request('/ann?plan=Infinity')).headers.ratelimit).toBeUndefined();
  });

  test('the RateLimit fields count down, and agree with Retry-After', async () => {
    const { request } = await serve(rateLimit({ limit: 2, window: 600_000, ...(await chooseOptions()) }, ok));
    const answers = [await request(), await request(), await request()].map(({ headers }) => headers);
    expect(answers.map((headers) => headers['ratelimit-policy'])).toEqual(Array(3).fill('"2-per-600s";q=2;w=600'));
    expect(answers.map(({ ratelimit }) => ratelimit)).toEqual([
      '"2-per-600s";r=1;t=600',
      expect.stringMatching(/^"2-per-600s";r=0;t=(600|5\d\d)$/),
      `"2-per-600s";r=0;t=${answers[2]['retry-after']}`,
    ]);
  });
}
