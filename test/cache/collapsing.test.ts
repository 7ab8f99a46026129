import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { FORMS, FRESH, passSeconds, startOrigin } from './support.js';

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

describe.each(FORMS)('$name', ({ before }) => {
  /** The origin holds its answers until `release()`, which first waits until the cache has all earlier requests. */
  async function setUp(answer, options) {
    const [gate, asked] = [deferred(), deferred()];
    const origin = await startOrigin(async (req, res, count) => {
      asked.resolve(res);
      await gate;
      return answer(req, res, count);
    });
    const caller = await before(origin, options);
    const arrived = () => caller.get('/probe', { 'cache-control': 'only-if-cached' });
    const release = () => arrived().then(gate.resolve);
    return { origin, asked, arrived, release, ...caller };
  }

  test('simultaneous misses make one request, whose body streams to each', async () => {
    const { open, origin, release, asked, text } = await setUp(
      (_req, res) => void res.writeHead(200, FRESH).write('a'),
    );
    const calls = times(50, () => open());
    await release();
    const bodies = (await calls).map(({ body }) => body[Symbol.asyncIterator]());
    const next = () => Promise.all(bodies.map(async (body) => `${(await body.next()).value}`));
    expect(new Set(await next())).toEqual(new Set(['a']));
    const late = await open();
    (await asked).end('b');
    expect(new Set(await next())).toEqual(new Set(['b']));
    expect([await late.text(), await text(), origin.requests.length]).toEqual(['ab', 'ab', 1]);
  });

  test('simultaneous revalidations make one request', async () => {
    const origin = await startOrigin((req) => ({
      ...FRESH,
      etag: '"a"',
      status: req.headers['if-none-match'] ? 304 : 200,
    }));
    const { text } = await before(origin);
    await text();
    passSeconds(100);
    expect([new Set(await times(20, () => text())), origin.requests.length]).toEqual([new Set(['1']), 2]);
  });

  test.each([
    ['no-store', { 'cache-control': 'no-store' }],
    ['Set-Cookie', { ...FRESH, 'set-cookie': 'a=b' }],
    ['no-cache', { 'cache-control': 'no-cache', etag: '"a"' }],
    ['an error', { status: 500 }],
  ])('a response with %s goes to nobody else', async (_, headers) => {
    const { text, release } = await setUp(() => headers);
    const calls = times(8, () => text());
    await release();
    expect(new Set(await calls).size).toBe(8);
  });

  test('each variant makes one request', async () => {
    const { text, release, origin } = await setUp((req) => ({ ...FRESH, vary: 'x-side', body: req.headers['x-side'] }));
    const calls = times(12, (index) => text('/', { 'x-side': index % 3 }));
    await release();
    expect([(await calls).join(''), origin.requests.length]).toEqual(['012012012012', 3]);
  });

  test('the first request may leave, before the head or during the body', async () => {
    const { open, release, asked, arrived, origin } = await setUp(
      (_req, res) => void res.writeHead(200, FRESH).write('a'),
    );
    const controller = new AbortController();
    const first = open('/', {}, { signal: controller.signal }).catch(({ name }) => name);
    await asked;
    const others = times(2, () => open());
    await arrived();
    controller.abort();
    expect(await first).toBe('AbortError');
    await release();
    const [second, third] = await others;
    second.body.cancel();
    await arrived();
    (await asked).end('b');
    expect([await third.text(), origin.requests.length]).toEqual(['ab', 1]);
  });

  test.each(['head', 'body'])('the origin is left when all have left before the %s', async (stage) => {
    const { open, asked, arrived, release } = await setUp((_req, res) => void res.writeHead(200, FRESH).write('a'));
    const controller = new AbortController();
    const calls = times(3, () => open('/', {}, { signal: controller.signal }).catch(() => {}));
    const closed = once(await asked, 'close');
    await (stage === 'head' ? arrived() : release().then(() => calls));
    controller.abort();
    await closed;
    expect((await asked).writableEnded).toBe(false);
  });

  test('a request waits no longer than collapseTimeout', async () => {
    const origin = await startOrigin((_req, _res, count) => (count > 1 ? FRESH : undefined));
    const { text } = await before(origin, { collapseTimeout: 20 });
    expect(await Promise.any([text(), text()])).toBe('2');
  });

  test('a body that breaks off fails for every reader', async () => {
    const { open, release, asked } = await setUp((_req, res) => void res.writeHead(200, FRESH).write('a'));
    const calls = times(3, () => open());
    await release();
    const texts = Promise.allSettled((await calls).map((response) => response.text()));
    (await asked).destroy();
    expect((await texts).map(({ status }) => status)).toEqual(['rejected', 'rejected', 'rejected']);
  });

  test.each([
    ['within maxEntrySize', 2 ** 25, false, 1],
    ['past maxEntrySize', 2 ** 16, false, 2],
    ['past maxEntrySize, and changed since', 2 ** 16, true, 2],
  ])('a stalled reader holds up no other, %s', async (_, maxEntrySize, changes, requests) => {
    const content = randomBytes(2 * 2 ** 20);
    const { open, release, asked, origin } = await setUp(
      (_req, res, count) => {
        res.writeHead(200, FRESH).write(changes ? `${count}` : 'a');
        if (count > 1) res.end(content);
      },
      { maxEntrySize },
    );
    const calls = times(2, () => open());
    await release();
    const [stalled, fast] = await calls;
    const body = stalled.body[Symbol.asyncIterator]();
    await body.next();
    (await asked).end(content);
    expect(content.equals((await fast.bytes()).subarray(1))).toBe(true);
    const rest = async () => {
      const chunks = [];
      for await (const chunk of { [Symbol.asyncIterator]: () => body }) chunks.push(chunk);
      return content.equals(Buffer.concat(chunks));
    };
    expect(await rest().catch(() => 'failed')).toBe(changes ? 'failed' : true);
    expect(origin.requests).toHaveLength(requests);
  });
});
