import { statistics } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { eventually, varied } from './handlers.js';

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
