// A connection makes a message's fields only when someone asks. Nothing may show that.
import assert from 'node:assert';
import { HttpField, HttpFields } from 'pierhead';
import { expect, test } from 'vitest';
import { connectRaw } from '../support/raw-client.js';
import { startServer } from '../support/servers.js';

/** The headers of a request with each of these blocks of lines, sent one after another. */
async function receive(...blocks) {
  const received = [];
  const server = await startServer((request, response) => {
    received.push(request.headers);
    response.end();
  });
  const client = await connectRaw(server.port);
  await client.send(blocks.map((lines) => `GET / HTTP/1.1\r\nHost: a\r\n${lines}\r\n\r\n`).join(''));
  await client.responses(blocks.length);
  return received;
}

test('deep equality compares the fields', async () => {
  const [first, second, third] = await receive('Accept: x', 'Accept: x', 'Accept: x');
  assert.deepStrictEqual(first, HttpFields.from({ Host: 'a', Accept: 'x' }));
  assert.notDeepStrictEqual(second, HttpFields.from({ Host: 'a', Accept: 'y' }));
  expect(third).toEqual(HttpFields.from({ Host: 'a', Accept: 'x' }));
});

test('a name that differs a little from the one last seen in its place is read as itself', async () => {
  const names = ['Accept-Encodinh', 'Accept-Encoding2', 'Accept', 'Bccept-Encoding', 'Accept_Encoding'];
  const received = await receive(...names.flatMap((name) => ['Accept-Encoding: 1', `${name}: 2`]));
  expect(received.map((fields) => fields.names[1])).toEqual(names.flatMap((name) => ['Accept-Encoding', name]));
});

test.each([
  ['add', (fields) => fields.add('accept', 'z').add('X-New', '3')],
  ['put of a new name', (fields) => fields.put('X-New', '3').put('x-new', '4')],
  ['put of a name that came', (fields) => fields.add('Accept', 'z').put('ACCEPT', 'only')],
  ['remove', (fields) => fields.add('X-New', '3').remove('x-own')],
  ['ensureField', (fields) => fields.ensureField(new HttpField('Accept', 'y, w'))],
  ['addAll to an empty builder', (fields) => HttpFields.build().addAll(fields)],
  ['clear', (fields) => fields.clear().add('X-New', '3')],
])('a builder that starts from received fields is right after %s, and leaves them alone', async (_, change) => {
  const [received] = await receive('accept: x\r\nX-Own: 1\r\nAccept:y\r\nReferer: /a\r\nReferer: /b');
  const pairs = Object.entries({ Host: 'a', Accept: 'x', 'X-Own': '1' });
  const model = HttpFields.from([...pairs, ['Accept', 'y'], ['Referer', '/a'], ['Referer', '/b']]);
  const view = (fields) => [
    fields.size,
    ...['Accept', 'x-own', 'X-New', 'Referer'].map((name) => [fields.get(name), fields.getAll(name)]),
    ...['y', 'z'].map((member) => fields.contains('Accept', member)),
    `${fields}`,
  ];
  expect(view(change(HttpFields.build(received)))).toEqual(view(change(HttpFields.build(model))));
  expect(view(received)).toEqual(view(model));
});

test('a very long value is checked to its last character', () => {
  const value = 'x'.repeat(50_000_000);
  expect(new HttpField('X', value).value.length).toBe(value.length);
  expect(() => new HttpField('X', `${value.slice(0, 1_000_000)}\n`)).toThrow('U+000A (at index 1000000)');
});
