import { buffer } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { PEERS } from './peers.js';

async function mirror(request, response) {
  const body = await buffer(request);
  response.writeHead(200, { 'content-type': request.headers['content-type'] }).end(body);
}

function formOf(entries) {
  const form = new FormData();
  for (const [name, value] of entries) form.append(name, value);
  return form;
}

describe.each(PEERS)('with $name', ({ serve }) => {
  const FORM = 'application/x-www-form-urlencoded';
  const MULTIPART = /^multipart\/form-data; boundary=\S+$/;

  test.each([
    ['application/json', { body: formOf([['a', '1']]) }, MULTIPART],
    ['multipart/form-data', { body: formOf([['a', '1']]) }, MULTIPART],
    ['application/json', { body: new URLSearchParams('a=1') }, `${FORM};charset=UTF-8`],
    [FORM, { body: new URLSearchParams('a=1') }, FORM],
    ['application/json', { body: new Blob(['a'], { type: 'image/png' }) }, 'image/png'],
    [FORM, { json: 1 }, 'application/json'],
    ['application/vnd.api+json', { json: 1 }, 'application/vnd.api+json'],
    ['application/xml', { body: '<a/>' }, 'application/xml'],
    ['application/xml', { body: new Blob(['<a/>']) }, 'application/xml'],
    ['text/html', { body: Buffer.from('a') }, 'text/html'],
    ['text/html', { json: 1, headers: { 'content-type': 'text/plain' } }, 'text/plain'],
    ['text/html', { body: formOf([]), headers: { 'content-type': 'multipart/form-data' } }, MULTIPART],
  ])('a client whose Content-Type is %s sends %o as %s', async (type, options, expected) => {
    const { request } = await serve(mirror, { headers: { 'Content-Type': type } });
    const sent = (await request('/', { method: 'POST', ...options })).headers.get('content-type');
    expect(sent).toEqual(typeof expected === 'string' ? expected : expect.stringMatching(expected));
  });

  test("a form has the bytes that Node's fetch would send", async () => {
    const names = ['a\\b', 'a\\\\b', '=?utf-8?B?YQ==?=', '\ufeffa', 'é"\n', 'a%22', ' '];
    const body = formOf(
      names.flatMap((name) => [
        [name, name],
        [name, new File([name], name)],
      ]),
    );
    const withoutBoundary = async (message) =>
      Buffer.from(await (message.bytes?.() ?? message.arrayBuffer()))
        .toString('latin1')
        .replaceAll(message.headers.get('content-type').split('=')[1], '')
        .trimEnd();
    const response = await (await serve(mirror)).request('/', { method: 'POST', body });
    expect(await withoutBoundary(response)).toBe(await withoutBoundary(new Response(body)));
  });

  const stored = gzipSync('rope '.repeat(100));
  function ranges({ headers }, response) {
    const [, start, end] = /(\d+)-(\d+)/.exec(headers.range) ?? [];
    if (start === undefined) return response.writeHead(200, { 'content-encoding': 'gzip' }).end(stored);
    const fields = { 'content-encoding': 'gzip', 'content-range': `bytes ${start}-${end}/${stored.length}` };
    return response.writeHead(206, fields).end(stored.subarray(Number(start), Number(end) + 1));
  }

  test.each([
    [0, 9],
    [10, 19],
    [0, stored.length - 1],
  ])('the range %i-%i of an object that is stored as gzip comes as it was sent', async (start, end) => {
    const response = await (await serve(ranges)).request('/', { headers: { range: `bytes=${start}-${end}` } });
    expect(Buffer.from(await response.bytes())).toEqual(stored.subarray(start, end + 1));
  });

  test('a range keeps its coding through an interceptor, and a whole answer to a range is decoded', async () => {
    const copying = async (request, next) => {
      const response = await next(request);
      return response.with({ body: await response.bytes() });
    };
    const { request, text } = await serve(ranges, { interceptors: [copying] });
    expect((await request('/', { headers: { range: 'bytes=0-9' } })).headers.get('content-encoding')).toBe('gzip');
    expect(await text('/', { headers: { range: 'other' } })).toBe('rope '.repeat(100));
  });
});
