import { router, validate } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { PROTOCOLS } from '../../support/protocols.js';

const show = (request, response) => response.json(request.valid);
const query = z.object({ page: z.coerce.number().default(1), tags: z.array(z.string()).optional() });
const order = z.object({ items: z.array(z.object({ count: z.number() })) });

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test("the handler gets each schema's output, from nested checks too", async () => {
    const { request } = await serve(validate({ query }, validate({ json: order }, show)));
    const { text } = await request('/?page=2&tags[]=a', { body: '{"items":[{"count":1,"admin":true}]}' });
    expect(JSON.parse(text)).toEqual({ query: { page: 2, tags: ['a'] }, json: { items: [{ count: 1 }] } });
  });

  test('params and headers are checked too', async () => {
    const params = z.object({ org: z.string(), id: z.coerce.number() });
    const headers = z.object({ 'x-count': z.coerce.number(), cookie: z.string().optional() });
    const { request } = await serve(router().mount('/:org', router().get('/:id', validate({ params, headers }, show))));
    const { text } = await request('/a/7', { headers: { 'X-Count': '2', cookie: ['a=1', 'b=2'] } });
    expect(JSON.parse(text)).toEqual({ params: { org: 'a', id: 7 }, headers: { 'x-count': 2, cookie: 'a=1; b=2' } });
    expect((await request('/a/x')).text).toMatch(/^400 .*\nparams\.id: .*\nheaders\.x-count: /);
  });

  test("a schema for params outside a route is the application's error, not the client's", async () => {
    const errors = [];
    const handler = validate({ params: z.object({}) }, show);
    const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
    expect([(await request()).status, errors]).toEqual([500, [expect.stringContaining('outside any route')]]);
  });

  test('a form may repeat a name, and its schema may be asynchronous', async () => {
    const form = query.refine(async ({ tags }) => tags.length === 2, 'Give two tags');
    const { request } = await serve(validate({ form }, show));
    const post = (body) => request('/', { body, headers: { 'content-type': 'application/x-www-form-urlencoded' } });
    expect(JSON.parse((await post('tags=a&tags=b&__proto__=x')).text)).toEqual({ form: { page: 1, tags: ['a', 'b'] } });
    expect((await post('tags[]=a')).text).toBe('400 Bad Request\nform: Give two tags\n');
  });

  test('the 400 lists the problems of all parts', async () => {
    const { request } = await serve(validate({ query, json: order }, show));
    const { status, text } = await request('/?page=x', {
      body: '{"items":[{}]}',
      headers: { accept: 'application/json' },
    });
    expect([status, JSON.parse(text).errors]).toEqual([
      400,
      [
        { in: 'query', path: ['page'], message: expect.stringContaining('number') },
        { in: 'json', path: ['items', 0, 'count'], message: expect.stringContaining('number') },
      ],
    ]);
    expect(await request('/', { body: '{' })).toMatchObject({ status: 400, text: expect.stringContaining('not JSON') });
  });

  test("the list is bounded, and a client's keys stay text", async () => {
    const { request } = await serve(validate({ json: z.record(z.string(), z.number()) }, show));
    const keys = Array.from({ length: 1000 }, (_, index) => `<b>${index}${'k'.repeat(500)}`);
    const body = JSON.stringify(Object.fromEntries(keys.map((key) => [key, ''])));
    const { text } = await request('/', { body, headers: { accept: 'text/html' } });
    expect([text.includes('<b>'), text.match(/json\./g).length, text.length < 40_000]).toEqual([false, 100, true]);
  });
});

test.each([
  [{}, 'needs a schema'],
  [{ json: {} }, 'a Standard Schema'],
  [{ json: order, form: query }, 'not both'],
])('bad schemas are refused: %#', (schemas, message) => expect(() => validate(schemas, show)).toThrow(message));
