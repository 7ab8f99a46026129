import { posix } from 'node:path';
import { basicLogin, cors, security } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { basic, users } from '../handlers/security/users.js';
import { connectRaw } from '../support/raw-client.js';
import { CALLING, SERVING, startOrigin } from './cells.js';

const SPELLINGS = [
  ...['/admin/users', '/Admin/users', '/ADMIN/', '/admin', '/%41dmin/users', '//admin/users', '/admin;x/users'],
  ...['/admin%2Fusers', '/admin\\users', '/open/../admin/users', '/open/%2e%2e/Admin/users', '/./admin/users'],
  ...['/report', '/report/', '/REPORT', '/Report/?a', '/report;x', '/report//', '/%72eport/', '/report/.'],
];

/** Reads a path as loosely as all of Express, nginx and a servlet container together. */
async function lenientApp({ target }) {
  const decoded = decodeURIComponent(target.split('?')[0]).toLowerCase();
  const path = posix.normalize(decoded.replaceAll('\\', '/').replace(/;[^/]*/g, ''));
  const isSecret = /^\/(?:admin(?:\/|$)|report\/?$)/.test(path);
  return { headers: { 'access-control-allow-origin': '*' }, body: isSecret ? 'secret' : 'open' };
}

const constraints = ['/admin/*', '/report'].map((path) => ({ path, allow: ['admin'] }));
const guard = (next) => security({ users, login: basicLogin({ realm: 'Harbour' }), constraints }, next);

describe.each(SERVING)('$title', ({ start, wire }) => {
  test('no spelling of a guarded path gets through without a login', async () => {
    const { ask } = await start(lenientApp, { guard });
    const passed = [];
    for (const target of SPELLINGS) {
      expect((await lenientApp({ target })).body).toBe('secret');
      const { status } = await ask(target);
      if (status !== 401 && status !== 400) passed.push(`${target}: ${status}`);
    }
    expect(passed).toEqual([]);
    expect((await ask('/reports')).text).toBe('open');
    expect((await ask('/report', { headers: basic('ada:a') })).text).toBe('secret');
  });

  test('the CORS policy decides, whatever the app says', async () => {
    const origin = 'https://shop.test';
    const { ask } = await start(lenientApp, { guard: (next) => cors({ origins: [origin], credentials: true }, next) });
    const allowedFor = async (origin) =>
      (await ask('/', { headers: { origin } })).headers['access-control-allow-origin'];
    expect(await allowedFor(origin)).toBe(origin);
    expect(await allowedFor('https://other.test')).toBeUndefined();
  });

  if (wire.protocol === 'http/1.1' && !wire.tls) {
    test('an offer of h2c opens no tunnel past a guard in front', async () => {
      const { server } = await start(lenientApp);
      const client = await connectRaw(server.port);
      const offer = 'Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk';
      await client.send(`GET / HTTP/1.1\r\nHost: a\r\n${offer}\r\n\r\n`);
      expect(await client.waitFor('\r\n')).toMatch(/^HTTP\/1.1 200 /);
    });
  }
});

describe.each(CALLING)('$title', ({ start, wire }) => {
  async function redirectingTo(other, clientOptions) {
    const { url } = await startOrigin(other, wire);
    return start(async () => ({ status: 307, headers: { location: `${url}/admin` }, body: '' }), { clientOptions });
  }

  test('a redirect takes no credentials to another origin', async () => {
    const { ask } = await redirectingTo(
      async ({ headers }) => ({ body: JSON.stringify(headers) }),
      ({ url }) => ({ baseUrl: url, headers: { 'x-api-key': 'secret' } }),
    );
    const { status, text } = await ask('/', { headers: { authorization: 'Bearer secret', cookie: 'id=secret' } });
    expect(status).toBe(200);
    expect(text).toContain('user-agent');
    expect(text).not.toContain('secret');
  });

  test('a redirect does not bypass an interceptor that guards a path', async () => {
    let wasReached = false;
    const refusal = new Error('Not that path');
    const refuseAdmin = (request, next) => (request.target === '/admin' ? Promise.reject(refusal) : next(request));
    const { ask } = await redirectingTo(
      async () => {
        wasReached = true;
        return { body: 'secret' };
      },
      () => ({ networkInterceptors: [refuseAdmin] }),
    );
    const error = await ask('/').catch((error) => error);
    expect([error, error.cause]).toContain(refusal);
    expect(wasReached).toBe(false);
  });
});
