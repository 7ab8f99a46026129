// The server makes a request's fields only when they are asked for. Every way of asking must give the same.
import { deepStrictEqual } from 'node:assert';
import { inspect } from 'node:util';
import { HttpField, HttpFields } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

const USUAL = ['Host: a', 'ACCEPT: text/html', 'X-Berth:7', 'accept: */*', 'x-berth: 8', 'X-Empty:'];
const MANY = Array.from({ length: 100 }, (_, index) => `X-${index}: ${index}`);

/** Resolves to the fields, once another request has used the read buffer. */
async function fieldsOf(lines, options = {}) {
  const first = deferred();
  const handler = (request, response) => {
    first.resolve(request.headers);
    response.end();
  };
  const client = await connectRaw((await startServer({ handler, ...options })).port);
  await client.send(['GET / HTTP/1.1', ...lines, '', ''].join('\r\n'));
  await client.responses(1);
  await fetch(`http://127.0.0.1:${client.socket.remotePort}/`, { headers: { padding: 'x'.repeat(2000) } });
  return first;
}

describe.each([
  ['usual lines', USUAL],
  ['a tab among them', USUAL.toSpliced(3, 0, 'X-Tab: a\tb')],
  ['a hundred more', [...USUAL.slice(0, 3), ...MANY, ...USUAL.slice(3)]],
])('with %s', (_, lines) => {
  test('look-ups give the same before and after the fields are listed', async () => {
    const fields = await fieldsOf(lines);
    const lookUp = () => [
      fields.get('Accept'),
      fields.getLast('X-BERTH'),
      fields.getAll('x-berth'),
      fields.getCSV('accept'),
      fields.get('x-empty'),
      fields.get('x-birth'),
      fields.contains('Cookie'),
    ];
    const expected = ['text/html', '8', ['7', '8'], ['text/html', '*/*'], '', undefined, false];
    expect(lookUp()).toEqual(expected);
    expect([...fields].map(({ lowerCaseName }) => lowerCaseName)).toEqual(
      lines.map((line) => line.split(':')[0].toLowerCase()),
    );
    expect(lookUp()).toEqual(expected);
    expect(fields.getField('host')).toBe(fields.at(0));
  });
});

test('an ignored Transfer-Encoding is dropped, and the fields around it stay', async () => {
  const lines = ['Host: a', 'X-Before: 1', 'Transfer-Encoding:', 'X-After: 2', 'Connection: close'];
  const fields = await fieldsOf(lines, { compliance: 'SERVER_DEFAULT,EMPTY_TRANSFER_ENCODING' });
  expect(fields.names).toEqual(['Host', 'X-Before', 'X-After', 'Connection']);
});

test('a header that keeps getting one value gives equal fields, and another value is still checked', () => {
  for (const name of ['Content-Type', 'Content-Type', 'Content-Type', 'content-type']) {
    deepStrictEqual(HttpFields.build().put(name, 'text/plain').at(0), new HttpField(name, 'text/plain'));
  }
  expect(() => HttpFields.build().put('Content-Type', 'text/plain\r\nX: y')).toThrow('U+000D');
});

test('a logger sees neither secrets nor what handlers have added', async () => {
  const server = await startServer((request, response) => {
    request.password = 'secret';
    response.json([JSON.stringify(request), inspect(request, { depth: 9 })]);
  });
  const headers = { authorization: 'Bearer secret', cookie: 'id=secret', 'x-shown': 'berth' };
  for (const shown of await (await fetch(`${server.url}/dock?token=secret`, { headers })).json()) {
    expect(shown).toMatch(/\/dock.*berth/s);
    expect(shown).not.toContain('secret');
  }
});
