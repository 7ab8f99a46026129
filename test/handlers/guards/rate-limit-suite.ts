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
}
