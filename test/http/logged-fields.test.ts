import { inspect } from 'node:util';
import { HttpField, HttpFields } from 'pierhead/http';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';

const SECRET_NAMES = ['Authorization', 'Proxy-Authorization', 'cookie', 'Set-Cookie', 'X-API-Key'];

describe.each(SECRET_NAMES)('the value of %s', (name) => {
  const fields = HttpFields.from({ [name]: ['hunter2', 'hunter3'], Accept: 'text/html' });

  test('is hidden by JSON.stringify', () => {
    expect(JSON.parse(JSON.stringify(fields))).toEqual({
      [name.toLowerCase()]: ['<hidden>', '<hidden>'],
      accept: 'text/html',
    });
    expect(JSON.stringify([HttpFields.build(fields), [...fields]])).not.toContain('hunter');
    expect(JSON.stringify(new HttpField(name, 'hunter2'))).toBe(JSON.stringify({ name, value: '<hidden>' }));
  });

  test('is given by toObject()', () => {
    expect(fields.toObject()[name.toLowerCase()]).toEqual(['hunter2', 'hunter3']);
  });
});

test.each(PROTOCOLS)("a server's request and response are logged without secrets over $name", async ({ serve }) => {
  const logged = [];
  const { request } = await serve((request, response) => {
    response.headers.put('Set-Cookie', 'id=hunter2');
    for (const each of [request, response]) logged.push(JSON.stringify(each), inspect(each));
    response.end(request.headers.get('authorization'));
  });
  const { text, headers } = await request('/', { headers: { authorization: 'Bearer hunter2', cookie: 'id=hunter2' } });
  expect([text, headers['set-cookie']]).toEqual(['Bearer hunter2', ['id=hunter2']]);
  expect(logged.map((line) => [line.includes('<hidden>'), line.includes('hunter2')])).toEqual(
    Array(4).fill([true, false]),
  );
});
