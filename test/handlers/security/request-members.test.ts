import { basicLogin, formLogin, forwarded, security, sessions } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';

const find = (name) => ({ name, roles: [] });
const users = { find, login: (name, password) => (password === 'secret' ? find(name) : undefined) };

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('authenticate() challenges on an open path, and loginMethod() tells what worked', async () => {
    const handler = async (request, response) => {
      if (request.path === '/in') await request.login('bo', 'secret');
      const user = await request.authenticate(response);
      if (user) response.end(`${user.name} ${(await request.loginMethod()).name}`);
    };
    const { request } = await serve(
      sessions({}, security({ users, login: [basicLogin(), formLogin()], constraints: [] }, handler)),
    );
    expect(await request()).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': expect.stringMatching(/^Basic/) },
    });
    expect((await request('/a', { headers: { accept: 'text/html' } })).headers.location).toBe('/login?next=%2Fa');
    expect((await request('/', { headers: { authorization: `Basic ${btoa('ada:secret')}` } })).text).toBe('ada basic');
    const { text, headers } = await request('/in');
    expect([text, (await request('/', { headers: { cookie: headers['set-cookie'][0] } })).text]).toEqual([
      'bo form',
      'bo form',
    ]);
  });

  test('requestedSessionId() outlasts its session', async () => {
    const { request } = await serve(
      sessions({}, async (request, response) => {
        const session = await request.session();
        if (request.path === '/start') session.set('a', 1);
        if (request.path === '/end') await session.invalidate();
        response.json([request.requestedSessionId(), session.id]);
      }),
    );
    const started = await request('/start');
    const cookie = started.headers['set-cookie'][0].split(';')[0];
    const id = cookie.split('=')[1];
    const ask = async (path) => JSON.parse((await request(path, { headers: { cookie } })).text);
    expect([JSON.parse(started.text)[0], await ask('/'), await ask('/end'), await ask('/')]).toEqual([
      null,
      [id, id],
      [id, null],
      [id, null],
    ]);
  });

  test('a connection has attributes and counts its requests, behind forwarded() too', async () => {
    const handler = forwarded(
      { trustedProxies: ['loopback'], headers: 'X-Forwarded' },
      ({ connection, path }, response) => {
        response.json([connection.requestCount, connection.attributes.get('last')]);
        connection.attributes.set('last', path);
      },
    );
    const { request } = await serve(handler);
    const answers = [
      await request('/a'),
      await request('/b', { headers: { 'x-forwarded-for': '192.0.2.1' } }),
      await request(),
    ];
    expect(answers.map(({ text }) => text)).toEqual(['[1,null]', '[2,"/a"]', '[3,"/b"]']);
  });
});
