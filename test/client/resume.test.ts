import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { createFetch } from 'pierhead/fetch';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';
import { code, H2C, HTTP1, makeClient } from './peers.js';

const TEXT = randomBytes(30_000).toString('hex');
const BODY = Buffer.from(TEXT);
const OLD = 'Sat, 01 Jan 2000 00:00:00 GMT';
const retry = { delay: 1 };

/**
 * Serves ranges of `body`, and goes silent in each of the first `cuts` responses after a quarter of the whole. It
 * ignores If-Range. `change` may alter an answer to a range request. Give `onDownloadProgress` to the client, so that
 * the connection breaks once that quarter has been read.
 */
function flaky({ body = BODY, fields = { etag: '"1"' }, cuts = 1, change = (answer) => answer } = {}) {
  const [seen, progress] = [[], []];
  const quarter = Math.floor(body.length / 4);
  let cut;
  function handler(request, response) {
    seen.push([request.headers.range, request.headers['if-range']]);
    const [, first = '0', last] = /(\d+)-(\d+)?/.exec(request.headers.range) ?? [];
    const bytes = body.subarray(Number(first), Number(last ?? body.length - 1) + 1);
    const range = `bytes ${first}-${Number(first) + bytes.length - 1}/${body.length}`;
    const partial = { status: 206, bytes, headers: { ...fields, 'content-range': range } };
    const whole = { status: 200, bytes, headers: { ...fields, 'content-length': body.length } };
    const answer = request.headers.range ? change(partial, seen.length) : whole;
    response.writeHead(answer.status, answer.headers);
    if (seen.length > cuts) return response.end(answer.bytes);
    cut = () => response.destroy(new Error('Cut off'));
    response.write(answer.bytes.subarray(0, quarter));
  }
  function onDownloadProgress({ transferred, total }) {
    progress.push([transferred, total]);
    if (transferred % quarter === 0 && transferred / quarter <= cuts) cut();
  }
  return { seen, progress, handler, onDownloadProgress };
}

describe.each([HTTP1, H2C])('a body that is cut off, with $name', ({ serve }) => {
  async function start(serverOptions, clientOptions) {
    const server = flaky(serverOptions);
    const { onDownloadProgress } = server;
    return { ...server, ...(await serve(server.handler, { retry, onDownloadProgress, ...clientOptions })) };
  }

  test('goes on from where it stopped, and its progress never goes back', async () => {
    const { text, seen, progress } = await start({ cuts: 2 }, { pool: { maxConnections: 1 } });
    expect(await text()).toBe(TEXT);
    expect(seen.slice(1)).toEqual([
      ['bytes=15000-', '"1"'],
      ['bytes=30000-', '"1"'],
    ]);
    expect(progress.map(([transferred]) => transferred)).toEqual(progress.map(([each]) => each).sort((a, b) => a - b));
    expect(progress.at(-1)[0]).toBe(BODY.length);
  });

  test('is resumed in its coded bytes, by an old date, and inside a range of the caller', async () => {
    const coded = await start({ body: gzipSync(BODY), fields: { etag: '"1"', 'content-encoding': 'gzip' } });
    const dated = await start({ fields: { 'last-modified': OLD } });
    const ranged = await start();
    expect([await coded.text(), await dated.text()]).toEqual([TEXT, TEXT]);
    expect(await ranged.text('/', { headers: { range: 'bytes=10-40009' } })).toBe(TEXT.slice(10, 40_010));
    expect([dated.seen[1], ranged.seen[1]]).toEqual([
      ['bytes=15000-', OLD],
      ['bytes=15010-40009', '"1"'],
    ]);
  });

  test.each([
    ['no validator', { fields: {} }],
    ['a weak ETag', { fields: { etag: 'W/"1"', 'last-modified': OLD } }],
    ['a date of this second', { fields: { 'last-modified': OLD, date: OLD } }],
    ['Accept-Ranges: none', { fields: { etag: '"1"', 'accept-ranges': 'none' } }],
    ['no retry', {}, { retry: false }],
    ['a POST', {}, { method: 'POST', idempotent: true }],
  ])('is not asked for again with %s', async (_, serverOptions, options) => {
    const { text, seen } = await start(serverOptions);
    expect([await code(text('/', options)), seen.length]).toEqual([expect.stringMatching(/^ERR_/), 1]);
  });

  const withFields = (fields) => (answer) => ({ ...answer, headers: { ...answer.headers, ...fields } });
  test.each([
    ['the whole of a new version', () => ({ status: 200, bytes: BODY, headers: { etag: '"2"' } })],
    ['a part of a new version', withFields({ etag: '"2"' })],
    ['a part without a validator', ({ headers: { etag, ...headers }, ...answer }) => ({ ...answer, headers })],
    ['a part in another coding', withFields({ 'content-encoding': 'gzip' })],
    ['a part of another size', withFields({ 'content-range': 'bytes 15000-60000/60001' })],
    ['a part from another place', withFields({ 'content-range': 'bytes 0-59999/60000' })],
    ['a part that is shorter than it says', (answer) => ({ ...answer, bytes: answer.bytes.subarray(1) })],
    ['a refusal', () => ({ status: 416, bytes: '', headers: {} })],
  ])('is never joined with %s', async (_, change) => {
    expect(await code((await start({ change })).text())).toBe('ERR_RESPONSE_TRUNCATED');
  });

  test('shares the limit of retry, and outlasts a 503 on the way', async () => {
    const busy = await start({ change: (answer, count) => (count === 2 ? { status: 503, bytes: '' } : answer) });
    expect(await busy.text()).toBe(TEXT);
    const { text, seen } = await start({ cuts: 3 });
    expect([await code(text()), seen.length]).toEqual([expect.stringMatching(/^ERR_/), 3]);
  });

  test('is not asked for once its reader has cancelled', async () => {
    const waiting = deferred();
    const { request, seen, client } = await start({}, { retry: { delay: 20_000, onRetry: waiting.resolve } });
    const response = await request();
    const text = code(response.text());
    await waiting;
    response.body.cancel();
    await client.close();
    expect([await text, seen.length]).toEqual(['ERR_BODY_CANCELLED', 1]);
  });

  test('is whole for fetch, for the reverse proxy, and behind an interceptor that copies responses', async () => {
    const fetched = await start();
    expect(await (await createFetch(fetched.client)(fetched.url)).text()).toBe(TEXT);
    const { client, url } = await start();
    const proxy = await startServer(reverseProxy({ client, upstreams: [url] }));
    expect(await (await makeClient().request(proxy.url)).text()).toBe(TEXT);
    const networkInterceptors = [async (request, next) => (await next(request)).with({ headers: { via: 'test' } })];
    expect(await (await start({}, { networkInterceptors })).text()).toBe(TEXT);
  });
});
