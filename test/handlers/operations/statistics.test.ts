import { requestLog, router, statistics } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { eventually, varied } from './handlers.js';

test('statistics and the JSON log go by the route', async () => {
  const routes = [];
  const output = (line) => routes.push(JSON.parse(line).route);
  const handler = statistics(router().get('/a/:id', ({ params }, response) => response.sendError(Number(params.id))));
  const { request } = await PROTOCOLS[0].serve(requestLog({ format: 'json', output }, handler));
  for (const path of ['/a/403', '/a/503', '/b']) await request(path);
  await eventually(() => routes).toEqual(['/a/:id', '/a/:id', undefined]);
  const responses = { '1xx': 0, '2xx': 0, '3xx': 0, '4xx': 1, '5xx': 1 };
  expect(handler.snapshot().routes).toEqual({ '/a/:id': expect.objectContaining({ requests: 2, responses }) });
});

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('statistics counts each exchange once', async () => {
    const handler = statistics(varied);
    const { request } = await serve({ handler, onError() {} });
    for (const path of ['/thrown', '/missing', '/resumed', '/broken']) await request(path).catch(() => {});
    await request('/', { body: 'abc' });
    const responses = { '2xx': 2, '3xx': 0, '4xx': 1, '5xx': 1 };
    await eventually(() => handler.snapshot()).toMatchObject({
      requests: 5,
      active: 0,
      failed: 1,
      responses,
      bytesRead: 3,
      bytesWritten: 57,
    });
    const { total, mean, max } = handler.snapshot().duration;
    expect([mean > 0, mean <= max, max < total]).toEqual([true, true, true]);
    handler.reset();
    expect(handler.snapshot()).toMatchObject({ requests: 0, maxActive: 0, duration: { max: 0 } });
  });
});
