import { inspect } from 'node:util';
import { fetch as ownFetch } from 'pierhead/fetch';
import { describe, expect, test } from 'vitest';
import { startServer } from '../support/servers.js';

describe.each([
  ["Node's fetch", fetch],
  ['pierhead/fetch', ownFetch],
])('the headers from %s', (_, fetch) => {
  async function fetchHeaders() {
    const server = await startServer((_request, response) => {
      response.headers.put('X-One', '1').put('X-Two', ['a', 'b']).put('Set-Cookie', ['a=1', 'b=2']).put('X-Empty', '');
      response.end();
    });
    return (await fetch(server.url)).headers;
  }

  test('answer look-ups', async () => {
    const headers = await fetchHeaders();
    const names = ['x-ONE', 'x-two', 'x-empty', 'x-none', 7];
    expect(names.map((name) => headers.get(name))).toEqual(['1', 'a, b', '', null, null]);
    expect(names.map((name) => headers.has(name))).toEqual([true, true, true, false, false]);
    expect(headers.getSetCookie()).toEqual(['a=1', 'b=2']);
    expect(() => headers.get('no name')).toThrow(TypeError);
    expect(() => headers.get()).toThrow(TypeError);
  });

  test('are Headers to the other classes', async () => {
    const headers = await fetchHeaders();
    const copies = [
      new Headers(headers),
      new Response('', { headers }).headers,
      new Request('http://a', { headers }).headers,
    ];
    expect(copies.map((copy) => copy.get('x-two'))).toEqual(['a, b', 'a, b', 'a, b']);
    expect([headers instanceof Headers, `${headers}`]).toEqual([true, '[object Headers]']);
    expect(Object.fromEntries(headers)).toMatchObject({ 'x-one': '1' });
    expect(inspect(headers)).toMatch(/x-one/i);
  });

  test('cannot be changed, not even from forEach', async () => {
    const headers = await fetchHeaders();
    for (const method of ['set', 'append', 'delete']) expect(() => headers[method]('x-one', '2')).toThrow('immutable');
    expect(() => headers.forEach((_value, name, all) => void all.delete(name))).toThrow('immutable');
  });
});
